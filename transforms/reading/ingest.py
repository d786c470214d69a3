"""Load each table of a study into the schema `raw`, as text, with its file, sheet and row."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, InputError, Place, quoted, refusal, some
from transforms.common.names import fold_header, nearest
from transforms.common.opening import read_bytes
from transforms.common.schema import TABLES, Table
from transforms.common.secrets import expand
from transforms.reading.body import Part
from transforms.reading.table import read_table
from transforms.reading.workbooks import open_workbook, sheet_names
from transforms.reading.workspace import Workspace
from transforms.sources.fetching import paths_of, secrets_kept_out
from transforms.sources.local import ROUTED_TABLES, WORKBOOK, may_be_table
from transforms.study.keys import Source
from transforms.study.study import Study

_EXTRACT_MARK = b"\n\tOSMHeader"  # near the start of every .osm.pbf file
_EXTRACT_KEYS = ("file", "timeout", "scale", "within_km", "no_route", "other_nodes")


def ingest(workspace: Workspace) -> None:
    """Read every table but logs and maps. Errors, those of fetching too, are left among the workspace's findings."""
    study = workspace.study
    workspace.findings.items.extend(workspace.fetched.errors)
    present = _present(study, workspace.findings.about("study"))
    for table in TABLES.values():
        findings = workspace.findings.about(table.name)
        if not findings.has_errors(table.name):
            with findings.collecting():
                source = _source(study, table, present)
                if source:
                    _ingest_table(workspace, table, source, findings)
        if findings.has_errors(table.name):
            workspace.parts.setdefault(table.name, [])


def _ingest_table(workspace: Workspace, table: Table, source: Source, findings: Findings) -> None:
    if source.combine:
        # A log is summed once the nodes are known.
        workspace.logs[table.name] = source
        workspace.parts[table.name] = []
        return
    setting = workspace.study.document.place("tables", table.name)
    paths = paths_of(workspace.study, table.name, source, workspace.fetched)
    if any(_is_extract(path, name) for path, name in paths.items()):
        _check_extracts(table, paths, source, setting)
        # The routes are found once the nodes are known.
        workspace.extracts[table.name] = paths
        workspace.parts[table.name] = []
        return
    with secrets_kept_out(findings, source, workspace.fetched):
        store_raw(workspace, table, read_table(paths, table, source, setting, findings))


def _is_extract(path: Path, name: str) -> bool:
    """Tell whether a file is an extract of OpenStreetMap, by its first bytes or, since it may be damaged, its name."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return _EXTRACT_MARK in file.read(16) or name.lower().endswith(".osm.pbf")
    except OSError:  # the reader of tables says what is wrong
        return False


def _check_extracts(table: Table, paths: dict[Path, str], source: Source, setting: Place) -> None:
    """Refuse extracts for a table that they cannot give, beside other files, or with keys that would be ignored."""
    if table.name not in ROUTED_TABLES:
        message = f"An extract of OpenStreetMap gives distances and drive_hours, and not {table.name}."
        raise refusal(setting, message, "Name a file that holds this table.")
    others = [name for path, name in paths.items() if not _is_extract(path, name)]
    if others:
        message = f"An extract of OpenStreetMap gives every pair, so {some(others)} cannot be read beside it."
        raise refusal(setting, message, "Name only extracts. A table `corrections` can change single pairs.")
    unused = [f"`{key}`" for key in sorted(source.model_fields_set) if key not in _EXTRACT_KEYS]
    if unused:
        raise refusal(setting, f"An extract of OpenStreetMap has no use for {some(unused)}.", "Remove that.")


def _present(study: Study, findings: Findings) -> list[Place]:
    """List the files and sheets in the study's folder that could be tables."""
    places = []
    for path in sorted(study.folder.iterdir()):
        if path.name.lower() == WORKBOOK:
            with findings.collecting():
                workbook = open_workbook(read_bytes(path, Place(path.name)), Place(path.name))
                places += [Place(path.name, sheet) for sheet in sheet_names(workbook)]
        elif may_be_table(path.name):
            places.append(Place(path.name))
    _report_unread(study, places, findings)
    return places


def _report_unread(study: Study, places: list[Place], findings: Findings) -> None:
    """Report each file or sheet that looks like a table and that nothing reads, lest a typo drop a rule."""
    patterns = [(file, source.sheet) for source in study.sources.values() for file in _patterns(source)]
    for place in places:
        path = study.folder / place.file
        if any(_fits(path, file) and (not place.sheet or sheet in (place.sheet, "*")) for file, sheet in patterns):
            continue
        title = _title(place)
        table = next((table for table in TABLES if fold_header(table) == fold_header(title)), None)
        if table is None:
            if close := nearest(title, TABLES):
                findings.warning(place, "This is not read.", f"If it is the table {quoted(close)}, give it that name.")
        elif table in study.sources and study.sources[table].locations:
            findings.notice(place, f"This is not used, since `tables:` points {table} elsewhere.")


def _patterns(source: Source) -> list[str]:
    """List the paths and patterns that a source reads, with their variables replaced."""
    if not source.locations:
        return [WORKBOOK]
    patterns = []
    for written in source.file:
        with suppress(InputError):  # an unset variable is reported with its table
            patterns.append(expand(written, Place()))
    return patterns


def _fits(path: Path, pattern: str) -> bool:
    return bool(pattern.strip("./")) and path.absolute().match(pattern)


def _title(place: Place) -> str:
    return place.sheet or place.file.rpartition(".")[0]


def _source(study: Study, table: Table, present: list[Place]) -> Source | None:
    """Say where a table is: where the study points, or else in the file or sheet of its name. None if it is absent."""
    source = study.sources.get(table.name, Source())
    if source.locations:
        return source
    found = [place for place in present if fold_header(_title(place)) == fold_header(table.name)]
    if table.name in ROUTED_TABLES and not found and (study.folder / f"{table.name}.json").exists():
        found = [Place(f"{table.name}.json")]
    if source.sheet and not found:
        found = [Place(place.file, source.sheet) for place in present if place.sheet][:1]
    if len(found) > 1:
        remedy = f"Remove all but one, or pick one with `file` under `tables: {table.name}:`."
        raise refusal(Place(), f"The table {table.name} is given more than once: {some(found)}.", remedy)
    if found:
        return source.model_copy(update={"file": (found[0].file,), "sheet": source.sheet or found[0].sheet or None})
    if table.name in ("nodes", "hubs") or table.name in study.sources:
        columns = ", ".join(column.name for column in table.columns if not column.optional)
        remedy = f"Add {table.name}.csv with the columns {columns}, or give its `file` under `tables:`."
        raise refusal(Place(study.document.file), f"The table {table.name} is missing.", remedy)
    return None


def store_raw(workspace: Workspace, table: Table, parts: list[Part]) -> None:
    """Store the rows of all parts as one table of `raw`, and keep the parts, without their rows, in the workspace.

    The column `_part` has the index of each row's part. Columns that the table does not use are stored too.
    """
    workspace.parts[table.name] = [replace(part, rows=part.rows.iloc[:0].copy()) for part in parts]
    if not parts:
        return
    frame = pd.concat([part.rows for part in parts], ignore_index=True)
    unused = [name for name in frame.columns if name not in table.names and not name.startswith("_")]
    texts = frame.reindex(columns=[*table.names, *unused, "_column"]).astype("str").fillna("")
    part_of_row = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part.rows) for part in parts])
    texts["_file"] = pd.Categorical([part.place.file for part in parts]).take(part_of_row)
    texts["_sheet"] = pd.Categorical([part.place.sheet for part in parts]).take(part_of_row)
    workspace.store(f"raw.{table.name}", texts.assign(_row=frame["_row"], _part=part_of_row, _typed=frame["_typed"]))
