"""The local files of a study: those that `tables:` names, and those that are found in its folder."""

import glob
from pathlib import Path

from transforms.common.findings import Place, quoted, refusal
from transforms.common.names import suggest
from transforms.common.opening import PASSING_FAULTS, without_path
from transforms.common.secrets import expand, shown
from transforms.common.urls import VARIABLE
from transforms.sources.naming import is_litter, matched_part, name_of_match

WORKBOOK = "study.xlsx"
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsm", ".ods", ".parquet")
ROUTED_TABLES = ("distances", "drive_hours")  # each may also be found as NAME.json
_PATHS_START = "Paths start at the study's folder."


def may_be_table(name: str) -> bool:
    """Tell whether a file in the study's folder is of a kind that is taken for the table that it is named after."""
    return Path(name).suffix.lower() in (*TABLE_SUFFIXES, ".txt", ".zip") and not is_litter(name)


def local_paths(folder: Path, written: str, setting: Place) -> dict[Path, str]:
    """Return each file that one path or pattern of study.yaml names, with the name to report it under."""
    pattern = expand(written, setting)
    try:
        if "\\" in pattern and not _located(folder, pattern).exists():
            # It was written on Windows.
            pattern = pattern.replace("\\", "/")
            written = written.replace("\\", "/")
        path = _located(folder, pattern)
        paths = {path.resolve(): shown(written)} if path.exists() else _matches(folder, pattern, written)
        if paths:
            return paths
        message = f"There is no file {quoted(written)}."
        remedy = _remedy_for_missing(path, written)
    except (OSError, RuntimeError, ValueError) as error:
        # The error's own text repeats the path, with the variables' values.
        reason = getattr(error, "strerror", None) or "it is not a valid path"
        message = f"The file {quoted(written)} cannot be looked for ({reason})."
        remedy = "Check its path and permissions."
        if isinstance(error, OSError) and error.errno in PASSING_FAULTS:
            raise without_path(error, shown(written)) from None
    raise refusal(setting, message, remedy)


def _located(folder: Path, pattern: str) -> Path:
    return folder / Path(pattern).expanduser()


def _matches(folder: Path, pattern: str, written: str) -> dict[Path, str]:
    pattern = str(Path(pattern).expanduser())
    matches = [name for name in sorted(glob.glob(pattern, root_dir=folder, recursive=True)) if not is_litter(name)]
    if not VARIABLE.search(written):
        return {(folder / match).resolve(): match for match in matches}
    return {
        (folder / match).resolve(): name_of_match(written, matched_part(pattern, match), number)
        for number, match in enumerate(matches, 1)
    }


def _remedy_for_missing(path: Path, written: str) -> str:
    if VARIABLE.search(written):
        # The name of a similar file would give the value away.
        return f"Check the value of {', '.join(VARIABLE.findall(written))}. {_PATHS_START}"
    beside = sorted(entry.name for entry in path.parent.iterdir()) if path.parent.is_dir() else []
    return f"{suggest(path.name, beside)} {_PATHS_START}".strip()
