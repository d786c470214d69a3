"""Tables with origins down the side and destinations across the top."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, quoted, refusal, setting, some
from transforms.common.names import fold, fold_code, fold_header
from transforms.common.schema import Table
from transforms.reading.body import Part, Total, data_rows, is_total
from transforms.reading.grid import Grid, letter
from transforms.reading.matrix_forms import doubt_about_direction
from transforms.reading.numbers import DASHES, NO_FIGURE, looks_numeric
from transforms.reading.units import check_header, check_titles
from transforms.study.keys import Source

_SIDE_COLUMNS = 5
_CODE_HEADER = re.compile("code$|^id$|^no$")
_OTHER_END = {"origin": "destination", "destination": "origin"}


def find_corner(grid: Grid, source: Source) -> tuple[int, int] | None:
    """The row of destinations and the column of origins: those that share the most names."""
    rows = [row for row in list(grid.head)[:40] if source.header_row in (None, row)]
    best, corner = (0, False), None
    for column in grid.cells.columns[:_SIDE_COLUMNS]:
        side = grid.cells[column].head(20_000).drop_duplicates(keep="last")
        last_row = {fold_code(text): row for row, text in side.items() if text}
        for row in rows:
            across = [text for at, text in grid.head[row].items() if at > column]
            shared = {key for key in map(fold_code, across) if last_row.get(key, 0) > row}
            named = not all(map(looks_numeric, shared))
            distinct = len(set(across)) >= 0.8 * len(across)
            merit = (len(shared) if named or 2 * len(shared) > len(across) else 0, named)
            if (
                distinct
                and merit[0]
                and (merit[1], merit[0]) > (best[1], best[0])
                and _figures_below(grid, row, column)
            ):
                best, corner = merit, (row, column)
    if corner is None or (best[0] < 2 and len(grid.head[corner[0]]) > 3):
        corner = _plain_corner(grid, rows, source) or corner
    return corner


def _figures_below(grid: Grid, row: int, column: int) -> bool:
    texts = [text for later, cells in grid.head.items() if later > row for at, text in cells.items() if at > column]
    return 3 * sum(map(looks_numeric, texts[:2000])) >= len(texts[:2000]) > 0


def _plain_corner(grid: Grid, rows: list[int], source: Source) -> tuple[int, int] | None:
    """For a matrix whose origins and destinations differ, or are spelled differently."""
    for row, later in zip(grid.head, list(grid.head)[1:], strict=False):
        words = [at for at, text in grid.head[later].items() if not looks_numeric(text) and text not in NO_FIGURE]
        column = words[-1] if words else min(grid.head[later])
        across = [at for at in grid.head[row] if at > column]
        sure = source.layout == "matrix" or (len(across) > 1 and (column not in grid.head[row] or len(words) <= 1))
        if row in rows and across and sure and max(grid.head[later]) > column:
            return row, column
    return None


def read_matrix(grid: Grid, corner: tuple[int, int], table: Table, source: Source, findings: Findings) -> Part:
    top, side = corner
    header, twins = _twin_labels(grid, top, side)
    titles = {at: text for row in header for at, text in grid.head[row].items()}
    check_titles(grid, min(header), table, source, findings)
    corner_text = titles.get(side, "")
    check_header(corner_text, grid.place.at(top, letter(side)), table.column(table.value), table, source, findings)
    wanted = fold_header(source.columns.get("commodity", "commodity"))
    commodity = next((at for at, text in titles.items() if fold_header(text) == wanted and at != side), None)
    if commodity is not None and "commodity" not in table.names:
        raise refusal(grid.place.at(top), f"{table.name} cannot differ by commodity.", "Remove that column.")
    codes = [at for at in titles if at == side + 1 and _CODE_HEADER.search(fold_header(titles[at]))]
    origins = set(map(fold, grid.cells.loc[top + 1 :, side].unique()))
    beside = {commodity, *twins, *(at for at in codes if fold(titles[at]) not in origins)}
    across = {at: text for at, text in grid.head[top].items() if at > side and at not in beside}
    labels = [at for at in grid.cells.columns if at <= side or at == commodity]
    body, totals = data_rows(grid, header, labels, list(across), source, findings)
    body = _without_unlabelled_sums(grid, body, side, across, findings)
    for at in body.columns:
        if at > min(across, default=at) and at not in across and at not in beside and (body[at] != "").any():
            row = body.index[body[at] != ""][0]
            remedy = "Name the column, or remove the cell; a separator inside a number has this effect."
            findings.error(
                grid.place.at(row, letter(at)),
                f"{quoted(body.at[row, at])} has no destination above it.",
                remedy,
            )
    dropped = {at: text for at, text in across.items() if is_total(text) or fold(text) in map(fold, source.skip)}
    dropped |= {at: text for at, text in across.items() if fold(text) not in origins and _is_remarks(body[at])}
    across = {at: text for at, text in across.items() if at not in dropped}
    unused = [
        titles.get(at, letter(at)) for at in body.columns if at < min(across, default=0) and at not in (side, commodity)
    ]
    if unused or dropped:
        findings.notice(grid.place.at(top), f"Columns not used: {some([*unused, *dropped.values()])}.")

    def each_row(values: object) -> object:
        return pd.Series(values).array.take(np.tile(np.arange(len(body)), len(across)))

    def each_column(values: list[str]) -> object:
        return pd.array(values, dtype="str").take(np.repeat(np.arange(len(across)), len(body)))

    if not across:
        raise refusal(grid.place.at(top), "The matrix has no destinations.", "Name them across the top.")
    rows = pd.DataFrame(
        {
            "origin": each_row(body[side]),
            "destination": each_column(list(across.values())),
            table.value: pd.concat([body[at] for at in across], ignore_index=True),
            "_row": each_row(body.index.to_numpy(np.int32)),
            "_column": each_column(list(across.values())),
            "_typed": np.int16(0),
        }
    )
    if commodity is not None:
        rows["commodity"] = each_row(body[commodity])
    elif "commodity" in table.names and not table.column("commodity").optional and "commodity" not in source.values:
        remedy = f'Add one before the origins, or give `values: {{commodity: "*"}}` under `tables: {table.name}:`.'
        raise refusal(grid.place.at(top), "The matrix has no column 'commodity'.", remedy)
    if grid.typed is not None:
        typed = grid.typed.loc[body.index, list(across)].to_numpy(np.int16).ravel(order="F")
        rows["_typed"] = typed << table.names.index(table.value)
    dashes = rows[table.value].isin(DASHES)
    itself = rows[table.value].isin(NO_FIGURE) & (rows["origin"] == rows["destination"])
    if count := int((dashes & ~itself).sum()):
        findings.notice(grid.place, f"Read {counted(count, 'cell')} with a dash as empty.")
    rows = rows[(rows[table.value] != "") & ~dashes & ~itself].sort_values("_row", kind="stable")
    sums = [
        Total(grid.place.at(row, name), totals.at[row, at], "destination", name)
        for at, name in across.items()
        for row in totals.index
    ]
    for at in (at for at, name in dropped.items() if is_total(name)):
        sums += [
            Total(grid.place.at(row, dropped[at]), text, "origin", body.at[row, side]) for row, text in body[at].items()
        ]
    part = Part(grid.place, rows, {"origin": corner_text or letter(side)}, grid.separator, tuple(sums))
    if _differs_by_direction(rows, table):
        if source.origins is None and (doubt := doubt_about_direction(grid, header, side)):
            remedy = f"Give {setting(table.name, 'origins: top', 'origins: side')}."
            raise refusal(doubt[0], f"{doubt[1]}, so the origins may be across the top.", remedy)
        where = "across the top" if source.origins == "top" else "down the side"
        findings.choice(grid.place.at(top), f"Took the origins {where}.", "`origins` changes that.")
    return _turned(part) if source.origins == "top" else part


def _differs_by_direction(rows: pd.DataFrame, table: Table) -> bool:
    """A distance or a cost that is given one way only holds both ways."""
    cells = rows[[name for name in table.names if name in rows]].astype("str")
    if table.value != "parcels":
        pairs = cells.merge(cells.rename(columns=_OTHER_END), on=[name for name in cells if name != table.value])
        return bool((pairs[f"{table.value}_x"] != pairs[f"{table.value}_y"]).any())
    return len(cells.merge(cells.rename(columns=_OTHER_END))) < len(cells)


def _turned(part: Part) -> Part:
    totals = tuple(replace(total, end=_OTHER_END[total.end]) for total in part.totals)
    headers = {_OTHER_END[end]: title for end, title in part.headers.items()}
    return replace(part, rows=part.rows.rename(columns=_OTHER_END), headers=headers, totals=totals)


def _twin_labels(grid: Grid, top: int, side: int) -> tuple[list[int], list[int]]:
    """The header's rows, and the extra side columns, of a matrix that is labelled both by name and by code."""
    header = [top]
    twins: list[int] = []
    neighbours = [row for row in grid.head if abs(row - top) == 1]
    for row in neighbours:
        for column in grid.cells.columns[:_SIDE_COLUMNS].drop(side, errors="ignore"):
            below = grid.cells.loc[max(row, top) + 1 :].head(20_000)
            code_of = dict(zip(below[side].map(fold), below[column].map(fold_code), strict=True))
            pairs = [
                (fold(text), fold_code(grid.head[row].get(at, "")))
                for at, text in grid.head[top].items()
                if at > max(side, column)
            ]
            pairs = [(name, code) for name, code in pairs if name in code_of]
            is_destination = fold(grid.head[top].get(column, "")) in {
                fold(grid.head[row].get(side, "-")),
                *code_of,
            } - {""}
            if len(pairs) > 1 and not is_destination and all(code and code_of[name] == code for name, code in pairs):
                header, twins = sorted({*header, row}), [*twins, column]
    return header, twins


def _without_unlabelled_sums(
    grid: Grid, body: pd.DataFrame, side: int, across: dict[int, str], findings: Findings
) -> pd.DataFrame:
    """Rows with neither an origin nor a cell under a destination, such as a stray sum in the corner."""
    stray = body.index[(body[[side, *across]] == "").all(axis=1)]
    if len(stray):
        findings.notice(grid.place.at(stray[0]), f"Skipped {counted(len(stray), 'row')} outside the matrix.")
    return body.drop(stray)


def _is_remarks(texts: pd.Series) -> bool:
    filled = [text for text in texts.unique() if text and text not in NO_FIGURE]
    return bool(filled) and not any(character.isdigit() for text in filled for character in text)
