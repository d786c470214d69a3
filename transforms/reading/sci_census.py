"""Table 1 of the census, as the Statistical Centre of Iran publishes it: a workbook a province, a sheet a county."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, Place, refusal
from transforms.common.names import DIGITS, fold
from transforms.reading.body import Part
from transforms.reading.files import File
from transforms.reading.workbooks import load_sheet, open_workbook, sheet_names

_ALL_AGES = fold("تمامی سنین")


def read_census(file: File, findings: Findings) -> Iterator[Part]:
    """Yield a part of one row for each county, with its printed total.

    Summing the ages would count everyone twice, since the age bands stand among them.
    """
    if not file.is_workbook:
        raise refusal(Place(file.name), "This is not a census workbook.", "Remove `layout: sci-census`.")
    workbook = open_workbook(file.data, Place(file.name))
    for name in sheet_names(workbook):
        place = Place(file.name, name)
        rows = load_sheet(file.data, workbook, place).to_python(skip_empty_area=False, nrows=30)
        found = _total_row(rows)
        if found is None:
            if any(cell != "" for row in rows for cell in row):
                findings.error(place, "There is no total for all ages (تمامی سنین).", "Use the census's table 1.")
            continue
        row, (people, *sexes) = found
        if len(sexes) == 2 and all(isinstance(cell, int | float) for cell in (people, *sexes)) and sum(sexes) != people:
            message = f"Men and women sum to {sum(sexes):,.0f}, not to the printed total of {people:,.0f}."
            findings.warning(place.at(row), message, "The printed total is used.")
        code = re.search(r"\d{4}", name.translate(DIGITS))
        county = {
            "area": re.sub(r"\d{4}", "", name).strip(" -_()"),
            "population": f"{people:.0f}" if isinstance(people, float) else str(people),
            "code": code[0] if code else "",
        }
        yield Part(place, pd.DataFrame([county]).assign(_row=np.int32(row), _typed=np.int16(0)))


def _total_row(rows: list[list[Any]]) -> tuple[int, list[Any]] | None:
    """Find the row for all ages. Return its number, and the cells for everyone, for men and for women."""
    for number, row in enumerate(rows, start=1):
        for position, cell in enumerate(row[:-1]):
            if isinstance(cell, str) and fold(cell) == _ALL_AGES:
                return number, row[position + 1 : position + 4]
    return None
