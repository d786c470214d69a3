"""A study as one workbook, with a sheet a table."""

from collections.abc import Iterator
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

_STILL_APPLY = {"scale", "base_year", "other_nodes", "aliases"}  # the other keys say how to read the old files

Sheets = dict[str, pd.DataFrame]


def _sheet(rows: Rows, source: Source) -> pd.DataFrame:
    """The table as it was found, so that its corrections still fit, but with numbers as numbers."""
    table, frame = rows.table, rows.frame
    columns = [column for column in table.columns if column.is_number]
    numbers = parse_numbers(rows, columns, source.model_copy(update={"scale": 1.0}), Findings())
    cells = frame[[name for name in frame if not name.startswith("_")]].astype(object)
    for name, values in numbers.items():
        cells[name] = cells[name].where(pd.isna(values), values)
    if len(frame) and (frame["_column"] != "").all():
        side = [name for name in ("commodity", "origin") if name in frame and (frame[name] != "").any()]
        matrix = cells.set_index([*side, "destination"])[table.value].unstack(sort=False)
        cells = matrix.reset_index(allow_duplicates=True)
    sizes.SHEET_ROWS.check(len(cells), rows.place())
    return cells


def _worked_out(workspace: Workspace) -> set[str]:
    """Logs, routers' answers and matrices without labels, which go into the workbook as the model sees them."""
    return {
        name for name, parts in workspace.parts.items() if any(p.labels not in ("names", "doubtful") for p in parts)
    }


def _sheets(workspace: Workspace) -> Iterator[tuple[str, pd.DataFrame]]:
    for name in workspace.parts:
        if name in _worked_out(workspace):
            cells = workspace.frame(f"FROM inputs.{name} ORDER BY ALL").astype(object).replace(float("inf"), "no road")
            sizes.SHEET_ROWS.check(len(cells), workspace.parts[name][0].place)
            yield name, cells
        elif name != "zones" or "demand" not in _worked_out(workspace):
            yield name, _sheet(raw_rows(workspace, name), workspace.study.sources.get(name, Source()))


def study_as_workbook(source: str | Path, folder: Path) -> tuple[Sheets, str]:
    """The sheets, and the study.yaml that goes with them in a folder."""
    study = load_study(source)
    workspace = read_inputs(study).workspace
    kept = {
        name: table.model_dump(include=_STILL_APPLY, exclude_defaults=True) for name, table in study.sources.items()
    }
    tables = {name: keys for name, keys in kept.items() if keys and name not in _worked_out(workspace)}
    return with_guidance(dict(_sheets(workspace)), workspace), own_settings(study, folder, tables=tables)
