"""A study as one workbook, with a sheet a table."""

from pathlib import Path

import pandas as pd

from transforms.common import sizes
from transforms.common.findings import Findings
from transforms.deriving.inputs import read_inputs
from transforms.reading.workspace import Rows, Workspace
from transforms.starters.copy import own_settings
from transforms.starters.guidance import with_guidance
from transforms.study.keys import Source
from transforms.study.loading import load_study
from transforms.validation.parsing import parse_numbers
from transforms.validation.validate import raw_rows

_STILL_APPLY = {"scale", "base_year", "other_nodes", "aliases", "per"}  # the others say how to read the old files

Sheets = dict[str, pd.DataFrame]


def _sheet_as_found(rows: Rows, source: Source) -> pd.DataFrame:
    """Return the table as it was found, so that its corrections still fit, but with numbers as numbers."""
    frame = rows.frame
    number_columns = [column for column in rows.table.columns if column.is_number]
    unscaled = source.model_copy(update={"scale": 1.0})
    cells = frame[[name for name in frame if not name.startswith("_")]].astype(object)
    for name, numbers in parse_numbers(rows, number_columns, unscaled, Findings()).items():
        cells[name] = cells[name].where(pd.isna(numbers), numbers)
    was_matrix = rows.table.is_pairs and len(frame) > 0 and (frame["_column"] != "").all()
    if was_matrix:
        row_labels = [name for name in ("commodity", "origin") if name in frame and (frame[name] != "").any()]
        matrix = cells.set_index([*row_labels, "destination"])[rows.table.value].unstack(sort=False)
        cells = matrix.reset_index(allow_duplicates=True)
    sizes.SHEET_ROWS.check(len(cells), rows.place())
    return cells


def _sheet_as_derived(workspace: Workspace, table: str) -> pd.DataFrame:
    """Return the table as the model sees it."""
    cells = workspace.frame(f"FROM inputs.{table} ORDER BY ALL").astype(object).replace(float("inf"), "no road")
    sizes.SHEET_ROWS.check(len(cells), workspace.parts[table][0].place)
    return cells


def _tables_to_derive(workspace: Workspace) -> set[str]:
    """Return the tables that no sheet can hold as found: logs, routers' answers and matrices without labels."""
    return {
        table
        for table, parts in workspace.parts.items()
        if any(part.labels not in ("names", "doubtful") for part in parts)
    }


def _sheets(workspace: Workspace, derived: set[str]) -> Sheets:
    sheets = {}
    for table in workspace.parts:
        if table in derived:
            sheets[table] = _sheet_as_derived(workspace, table)
        elif table != "zones" or "demand" not in derived:  # derived demand is by node, and needs no zones
            sheets[table] = _sheet_as_found(raw_rows(workspace, table), workspace.study.sources.get(table, Source()))
    return sheets


def study_as_workbook(source: str | Path, folder: Path) -> tuple[Sheets, str]:
    """Return the sheets of the study `source`, and the text of the study.yaml that goes with them in `folder`."""
    study = load_study(source)
    workspace = read_inputs(study).workspace
    derived = _tables_to_derive(workspace)
    tables_block = {}
    for table, table_source in study.sources.items():
        keys = table_source.model_dump(include=_STILL_APPLY, exclude_unset=True)  # `scale: 1` settles a doubt
        if keys and table not in derived:
            tables_block[table] = keys
    if "distances" in workspace.extracts:
        tables_block["distances"] = {"scale": 1}  # or routes that lead far round would be taken for another unit
    sheets = with_guidance(_sheets(workspace, derived), workspace)
    return sheets, own_settings(study, folder, tables=tables_block)
