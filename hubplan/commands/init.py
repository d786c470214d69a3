"""The command `hubplan init`, which makes a new study for the user to edit."""

import shutil
import tempfile
from pathlib import Path

from hubplan.terminal import answer, warn
from report.sheets import workbook_bytes
from transforms.common.findings import Place, refusal
from transforms.common.shell import for_the_shell
from transforms.sources.local import WORKBOOK
from transforms.starters.copy import copy_study, new_folder
from transforms.starters.gazetteer import country_study
from transforms.starters.workbook import study_as_workbook
from transforms.study.folders import study_file


def init_command(folder: Path, source: str | None, excel: bool, country: str | None, places: int | None) -> None:
    """Make a study in `folder`, as a copy of the study `source` or from the largest `places` of a country.

    With `excel`, its tables are the sheets of one workbook.
    """
    if country is not None and source is not None:
        raise refusal(Place("--country"), "A study starts from a country or from another study.", "Remove --from.")
    if country is None and places is not None:
        raise refusal(Place("--places"), "This needs a country.", "Add --country, with a code such as TR.")
    with tempfile.TemporaryDirectory() as scratch:
        if country is not None:
            source = str(Path(scratch) / f"{folder.resolve().name}.draft")
            country_study(country, places or 50, Path(source))
        make_copy = _copy_as_workbook if excel else copy_study
        make_copy(source or "north-iran", folder)
    path = for_the_shell(str(folder))
    answer(f"Made {folder}: {', '.join(sorted(entry.name for entry in folder.iterdir()))}")
    answer(f"Edit them, then run `hubplan check {path}` and `hubplan run {path}`.")
    if source is None:
        answer("This is the paper's case. To start with a carrier's rules, use --from iran-carrier or --country XX.")


def _copy_as_workbook(source: str, folder: Path) -> None:
    with new_folder(folder):
        sheets, settings = study_as_workbook(source, folder)
        tables = ((name, list(cells), cells.itertuples(index=False)) for name, cells in sheets.items())
        (folder / WORKBOOK).write_bytes(workbook_bytes(tables, warn))
        (folder / "study.yaml").write_text(settings, "utf-8")
        for path in study_file(source).parent.iterdir():
            if path.suffix.lower() in (".md", ".geojson") and path.is_file():
                shutil.copyfile(path, folder / path.name)
