"""A DataFrame as an Arrow table that is laid out as a file of the same table would be."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from transforms.common.findings import Place, refusal, setting
from transforms.common.names import fold_header
from transforms.common.schema import Table
from transforms.reading.direction import doubt_about_direction
from transforms.reading.grid import Grid
from transforms.reading.numbers import looks_numeric


def is_frame(value: object) -> bool:
    """Tell whether a value holds a table's cells. Those of Polars and Arrow have the method `to_pandas`."""
    if isinstance(value, np.ndarray):
        return value.ndim == 2
    return isinstance(value, pd.DataFrame | pd.Series) or hasattr(value, "to_pandas")


def as_arrow(given: Any, table: Table, place: Place, has_direction: bool) -> pa.Table:
    """Convert a frame, with its index as the first columns if that holds labels. Raises InputError.

    `has_direction` is whether the key `origins` says which side of a matrix has the origins.
    """
    frame = _as_frame(given, table)
    if frame.columns.nlevels > 1:
        message = f"Its columns have {frame.columns.nlevels} levels of labels."
        raise refusal(place, message, "Keep one level, as with `droplevel(0, axis=1)`.")
    if table.is_pairs and not has_direction:
        _check_direction(frame, table, place)
    is_bare_matrix = table.is_pairs and _only_counts(frame.index) and _only_counts(frame.columns)
    columns = [] if is_bare_matrix else _index_columns(frame, table)
    for label, cells in frame.items():
        columns.append(("" if is_bare_matrix else _text(label), cells))
    arrays = [_as_array(cells, table) for _, cells in columns]
    return pa.Table.from_arrays(arrays, [header for header, _ in columns])


def _as_frame(given: Any, table: Table) -> pd.DataFrame:
    if hasattr(given, "to_pandas"):
        given = given.to_pandas()
    if isinstance(given, pd.Series) and given.name is None:  # as `groupby(...).size()` and `stack()` give
        holds_figures = table.is_pairs or types.is_numeric_dtype(given)
        return given.to_frame(table.value if holds_figures else table.names[0])
    return pd.DataFrame(given)


def _only_counts(labels: pd.Index) -> bool:
    """Tell whether an axis has the labels 0, 1, 2, ... that pandas gives to one without any."""
    return labels.name is None and isinstance(labels, pd.RangeIndex) and labels.equals(pd.RangeIndex(len(labels)))


def _check_direction(frame: pd.DataFrame, table: Table, place: Place) -> None:
    """Refuse a pivoted matrix whose axes are named as if the origins were across the top.

    Parquet has no place for the name of the columns' axis, so the reader is shown the two names here.
    """
    if frame.columns.name is None or frame.equals(frame.T):
        return
    labels = [["", "", _text(frame.columns.name)], [_text(frame.index.name), "", ""]]
    doubt = doubt_about_direction(Grid(place, pd.DataFrame(labels, [1, 2], dtype="str")), header_rows=[2], side=1)
    if doubt:
        _, reason = doubt
        remedy = f"Give {setting(table.name, 'origins: top', 'origins: side')}."
        raise refusal(place, f"{reason}, so the origins may be across the top.", remedy)


def _index_columns(frame: pd.DataFrame, table: Table) -> list[tuple[str, pd.Series]]:
    """Return the levels of the index that hold labels, each with its header."""
    is_matrix_of_codes = table.is_pairs and all(looks_numeric(_text(label)) for label in frame.columns)
    columns = []
    for position, name in enumerate(frame.index.names):
        labels = pd.Series(frame.index.get_level_values(position))
        is_row_number = name is None and types.is_integer_dtype(labels) and not _is_stacked(frame, table)
        is_column_too = name in frame.columns and labels.equals(frame[name].reset_index(drop=True))
        if is_column_too or (is_row_number and not is_matrix_of_codes):
            continue
        columns.append((_implied_header(frame, position, table) if name is None else _text(name), labels))
    return columns


def _is_stacked(frame: pd.DataFrame, table: Table) -> bool:
    """Tell whether the frame is one column of figures, with the pairs as its index."""
    return table.is_pairs and frame.index.nlevels == 2 and len(frame.columns) == 1


def _implied_header(frame: pd.DataFrame, position: int, table: Table) -> str:
    """Name a level of the index after the table's column in the same position, unless the frame has that column."""
    is_side_of_matrix = table.is_pairs and not _is_stacked(frame, table)
    if is_side_of_matrix or position >= len(table.columns):
        return ""
    column = table.columns[position]
    headers = {fold_header(_text(label)) for label in (*frame.index.names, *frame.columns)}
    spellings = {fold_header(spelling) for spelling in (column.name, *column.synonyms)}
    return "" if headers & spellings else column.name


def _as_array(cells: pd.Series, table: Table) -> pa.Array:
    """Keep numbers, texts and times in their own types, and write anything else as text. What is missing is null."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        labels = _as_array(pd.Series(cells.cat.categories), table)
        codes = cells.cat.codes.to_numpy()
        return labels.take(pa.array(codes, mask=codes < 0))
    if isinstance(cells.dtype, pd.SparseDtype):
        cells = cells.sparse.to_dense()
    if types.is_timedelta64_dtype(cells) and table.value == "hours":
        cells = cells / pd.Timedelta(hours=1)
    # Arrow would give a duration or a period as a bare count, which the reader would take for a figure.
    is_plain = cells.dtype.kind in "biufM" or types.infer_dtype(cells) in ("string", "empty")
    if is_plain:
        return pa.array(cells, from_pandas=True)
    return pa.array([_text(cell) for cell in cells], pa.large_string())


def _text(value: object) -> str:
    """Write a label, or one cell of a column that mixes types."""
    if types.is_scalar(value) and pd.isna(value):
        return ""
    text = str(value)
    if types.is_number(value):
        # As text, 1.234 could also be a thousand and more, and 1.2340 cannot.
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text.removesuffix(".0")
    return text
