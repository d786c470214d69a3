"""The different origins and destinations in a log, each with a number."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa

from model.problem.arrays import Flags, Floats, Ints
from transforms.common import sizes
from transforms.common.findings import Findings, Place, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold
from transforms.common.schema import END_PARTS, ENDS
from transforms.places.ends import End
from transforms.reading.log_batches import Batch
from transforms.reading.numbers import from_degrees, read_numbers
from transforms.study.keys import Source
from transforms.validation.log.distinct import Distinct, distinct, is_empty

_TEXT_PARTS = ("", "_town", "_region", "_country")
_MOST_EXACT_ENDS = 200_000  # beyond so many, coordinates are rounded, so that each doorstep is no end of its own
_ROUNDED_DECIMALS = 2  # which is about a km


class EndNumbers:
    """Numbers the ends of a log as its batches stream by.

    Without `is_placed`, only the parts of an end that the study names count, beside its label.
    """

    def __init__(self, source: Source, is_placed: bool) -> None:
        self.ends: list[End] = []
        self._numbers: dict[tuple[object, ...], int] = {}
        self._values = source.values
        self._named = {*source.columns, *source.values}
        self._is_placed = is_placed
        self._companions: dict[tuple[str, str], dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))

    def number(self, batch: Batch, end: str) -> Ints:
        """Return the number of each row's origin or destination, as `end` says."""
        parts = self._parts(batch, end)
        texts = {part: self._cells(batch, end + part) for part in _TEXT_PARTS if part in parts}
        points = self._coordinates(batch, end) if {"_lat", "_lon"} <= set(parts) else None
        codes = [cells.codes for cells in texts.values()]
        if points is not None:
            codes += [pd.factorize(degrees, use_na_sentinel=False)[0] for degrees in points]
        combination, first_rows = _combinations(codes, len(batch.rows))

        columns: list[list[object]] = []
        for part in _TEXT_PARTS:
            if part in texts:
                columns.append(texts[part].texts.take(texts[part].codes[first_rows]).tolist())
            else:
                columns.append([""] * len(first_rows))
        if points is not None:
            columns += [np.where(np.isnan(degrees), None, degrees)[first_rows].tolist() for degrees in points]
        numbers = np.array([self._number_of(cells) for cells in zip(*columns, strict=True)], dtype=np.int32)
        sizes.LOG_PLACES.check(len(self.ends), batch.place, whole=False)
        return np.asarray(numbers[combination])

    def note_companions(self, batch: Batch, kept: Flags) -> None:
        """Remember what stands beside each name, in the columns that `log_clues` took for regions."""
        for end in ENDS:
            if f"beside {end}" in batch.texts:
                pairs = pa.table({"name": batch.texts[end], "beside": batch.texts[f"beside {end}"]}).filter(kept)
                values = self._companions[end, batch.titles[f"beside {end}"]]
                for pair in pairs.group_by(["name", "beside"]).aggregate([]).to_pylist():
                    if pair["beside"].strip():
                        values[pair["name"].strip()].add(fold(pair["beside"]))

    def warn_of_twins(self, place: Place, findings: Findings) -> None:
        """Warn of the names that stand for several places, if the column beside them is their region."""
        twins = [name for values in self._companions.values() for name in values if len(values[name]) > 1]
        if twins:
            titles = some([quoted(title) for _, title in self._companions], joint=" and ")
            names = some([quoted(name) for name in dict.fromkeys(twins)])
            message = f"{names} may stand for several towns, since {titles} give more than one value beside it."
            columns = ", ".join(f"{end}_region: {in_yaml(title)}" for end, title in self._companions)
            remedy = f"To keep them apart, add {setting('demand', f'columns: {{{columns}}}')}."
            findings.warning(place, message, remedy)

    def _parts(self, batch: Batch, end: str) -> Collection[str]:
        present = [part for part in ("", *END_PARTS) if end + part in batch.texts or end + part in self._values]
        if ("_lat" in present) != ("_lon" in present) and end + "_lat" in self._named:
            raise refusal(batch.place, f"The log has {end}_lat without {end}_lon.", "Name both under `columns`.")
        if self._is_placed or "" not in present:
            return present
        return [part for part in present if not part or end + part in self._named]

    def _cells(self, batch: Batch, column: str) -> Distinct:
        if column in batch.texts:
            return distinct(batch.texts[column])
        return Distinct(pd.Series([self._values[column] or ""], dtype="str"), np.zeros(len(batch.rows), np.int32))

    def _coordinates(self, batch: Batch, end: str) -> Floats:
        """Return the degrees [lat | lon, row]. Both are NaN where either is missing, or is no place on Earth."""
        lat = _degrees(self._cells(batch, f"{end}_lat"), "NS")
        lon = _degrees(self._cells(batch, f"{end}_lon"), "EW")
        is_unset = (lat == 0) & (lon == 0)  # as many systems write a missing place
        points = np.where((np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ~is_unset, [lat, lon], np.nan)
        return points.round(_ROUNDED_DECIMALS) if len(self.ends) > _MOST_EXACT_ENDS else points

    def _number_of(self, cells: tuple[object, ...]) -> int:
        number = self._numbers.setdefault(cells, len(self.ends))
        if number == len(self.ends):
            self.ends.append(End(*cells))  # type: ignore[arg-type]
        return number


def _degrees(cells: Distinct, hemispheres: str) -> Floats:
    """Read a column of angles. None has thousands, so a comma in one is a decimal mark."""
    degrees = read_numbers(cells.texts.str.replace(",", ".", regex=False)).point.copy()
    for code in np.flatnonzero(np.isnan(degrees)):
        if not is_empty(cells.listed[code]):
            degrees[code] = from_degrees(cells.listed[code], hemispheres)
    return np.asarray(degrees[cells.codes])


def _combinations(columns: list[Ints], row_count: int) -> tuple[Ints, Ints]:
    """Number the different combinations of several columns of codes. Return each row's, and a row that has each."""
    combination = np.zeros(row_count, dtype=np.int64)
    for codes in columns:
        combination, _ = pd.factorize(combination * (codes.max(initial=0) + 1) + codes)
    rows = np.zeros(combination.max(initial=-1) + 1, dtype=np.int64)
    rows[combination] = np.arange(row_count)
    return combination, rows
