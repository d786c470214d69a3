"""Matrices that must be cut down, labelled or turned before they can be read."""

import re
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from transforms.common.findings import Findings, InputError, Place, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold, fold_header
from transforms.common.schema import Table
from transforms.reading.grid import Grid, filled, letter
from transforms.reading.header import year_in
from transforms.reading.numbers import NO_FIGURE, looks_numeric
from transforms.study.keys import Source

POSITION = "#"  # before a number, the label of the node in that row of `nodes`
_ORIGINS = (
    r"from|origins?|orig|senders?|von|herkunft\w*|quelle|start|origine|origen|origem|départ|desde|van|herkomst|"
    r"nereden|çıkış|откуда|отправ\w*|مبد[اأ]ء?|出发\w*|始发\w*|发货\w*|発地|出発\w*"
)
_DESTINATIONS = (
    r"to|dest|destinations?|receivers?|nach|ziel\w*|destino|destinazione|arrivée|hasta|naar|bestemming|nereye|varış|"
    r"куда|назначени\w*|مقصد|目的\w*|到达\w*|收货\w*|着地|到着\w*"
)
_END = re.compile(rf"\b(?:(?P<origin>{_ORIGINS})|(?P<destination>{_DESTINATIONS}))\b", re.IGNORECASE)


def is_unlabelled(grid: Grid) -> bool:
    """A square of figures alone. It may still have numbered nodes as its labels."""
    cells = [text for cells in grid.head.values() for text in cells.values()]
    square = (
        grid.cells.shape[0] == grid.cells.shape[1] > 1 and len(next(iter(grid.head.values()))) >= len(grid.cells) - 1
    )
    return square and all(looks_numeric(text) or text in NO_FIGURE for text in cells)


def needs_order(place: Place, table: Table) -> InputError:
    remedy = f"If they are those of the nodes table, in its order, give {setting(table.name, 'order: nodes')}."
    return refusal(place, "Nothing says which places its rows and columns are.", f"{remedy} `order` also takes a list.")


def labels_in_order(source: Source, shape: tuple[int, ...], place: Place) -> list[list[str]]:
    """Of the origins, and of the destinations."""
    assert source.order is not None
    found = []
    for count, given, end in zip(
        shape, (source.order.origins, source.order.destinations), ("rows", "columns"), strict=True
    ):
        found.append([f"{POSITION}{k + 1}/{count}" for k in range(count)] if given == ("nodes",) else list(given))
        if len(found[-1]) != count:
            raise refusal(
                place, f"It has {count:,} {end}, and `order` names {len(given):,}.", "Name one place for each."
            )
    return found


def labelled(grid: Grid, source: Source) -> Grid:
    """With the labels of `order` in a row 0 and a column -1."""
    origins, destinations = labels_in_order(source, grid.cells.shape, grid.place)
    if source.origins == "top":
        origins, destinations = labels_in_order(source, grid.cells.shape[::-1], grid.place)[::-1]
    cells = pd.concat([pd.DataFrame([destinations], [0], grid.cells.columns, dtype="str"), grid.cells])
    cells.insert(0, -1, pd.array(["", *origins], dtype="str"))
    return replace(grid, cells=cells)


def _repeated(cells: dict[int, str], last: int) -> tuple[int, list[str]] | None:
    """Where a few headings start to repeat up to the last column, and those headings."""
    texts = [cells.get(at, "") for at in range(last + 1)]
    for start, period in ((start, period) for start in range(1, 5) for period in range(2, 9)):
        group, rest = texts[start : start + period], texts[start:]
        named = all(text and text not in NO_FIGURE and (year_in(text) or not looks_numeric(text)) for text in group)
        if named and len(set(group)) == period and len(rest) > period and rest == group * (len(rest) // period):
            return start, group
    return None


def one_column_a_place(grid: Grid, table: Table, source: Source, findings: Findings) -> Grid:
    """Where each place heads several columns, such as an estimate and its margin, keep the one that is asked for."""
    rows = list(grid.head)[:40]
    for above, row in pairwise(rows):
        if not (found := _repeated(grid.head[row], int(grid.cells.columns[-1]))):
            continue
        (start, group), wanted = found, source.columns.get(table.value, "")
        blocks = [range(at, at + len(group)) for at in range(start, grid.cells.columns[-1] + 1, len(group))]
        places = [{grid.head[above].get(at, "") for at in block} - {""} for block in blocks]
        if any(len(names) != 1 for names in places):
            continue
        chosen = [
            k
            for k, text in enumerate(group)
            if fold_header(text) == fold_header(wanted) or (source.year and year_in(text) == source.year)
        ]
        if len(chosen) != 1:
            lines = [f"columns: {{{table.value}: {in_yaml(text)}}}" for text in group[:3]]
            message = f"Each place has several columns: {some([quoted(text) for text in group])}."
            raise refusal(grid.place.at(row), message, f"Pick one: {setting(table.name, *lines)}.")
        findings.choice(grid.place.at(row), f"Took the columns {quoted(group[chosen[0]])} as {table.value}.")
        kept = [block[chosen[0]] for block in blocks]
        cells = grid.cells[[at for at in grid.cells.columns if at < start or at in kept]].drop(row)
        cells.loc[above, kept] = [names.pop() for names in places]
        return replace(grid, cells=cells, year=year_in(group[chosen[0]]))
    return grid


def one_year(grid: Grid, corner: tuple[int, int], table: Table, source: Source, findings: Findings) -> Grid:
    """Of matrices under one another, the one that is asked for. Its year stands beside or above its first row."""
    (top, side), cells = corner, grid.cells
    across, left = cells.columns[cells.columns > side], cells.columns[cells.columns < side]
    heading = (cells[across] == cells.loc[top, across]).all(axis=1) | ((cells != "").sum(axis=1) == 1)
    lead = [*left, side] if heading.any() else left
    years = {
        row: year
        for row, texts in cells.loc[heading | (cells[left] != "").any(axis=1), [*lead, *across[:1]]]
        .to_dict("index")
        .items()
        for at, text in filled(texts).items()
        if ((at < side and re.fullmatch(r"\D*\d{4}\D*", text)) or (heading[row] and text != cells.at[top, across[0]]))
        and (year := year_in(text))
    }
    body = cells.index > top
    year = pd.Series(years, dtype=float).reindex(cells.index).ffill()
    data = body & ~heading
    known, stacked = sorted({int(k) for k in year[data].dropna()}), cells.loc[data, side].duplicated().any()
    if source.year is None and not (len(known) > 1 and stacked):
        return grid
    if source.year == grid.year and grid.year:
        return grid
    if source.year not in known:
        if not known:
            raise refusal(grid.place, f"No part of the matrix is for the year {source.year}.", "Remove `year`.")
        remedy = f"Pick one with `year`, as in {setting(table.name, f'year: {known[-1]}')}."
        raise refusal(grid.place, f"There is a matrix for each year; the years are {some(known, 30)}.", remedy)
    findings.choice(grid.place, f"Took the matrix for {source.year}, of {some(known, 30)}.")
    return replace(grid, cells=cells[~body | (data & (year == source.year))])


def _end_named(text: str) -> str | None:
    found = _END.search(text.replace("_", " "))
    return found and found.lastgroup


def doubt_about_direction(grid: Grid, header: list[int], side: int) -> tuple[Place, str] | None:
    """A label that puts the origins on top, or a pair of labels on the two sides that are not understood."""
    top = min(header)
    above = [text for row in grid.head if 0 < top - row <= 2 for at, text in grid.head[row].items() if at > side]
    beside = [text for row in grid.head if row >= top for at, text in grid.head[row].items() if at < side]
    over, by = (texts[0] if len(set(texts)) == 1 else "" for texts in (above, beside))
    corner = grid.head[max(header)].get(side, "") or grid.head[top].get(side, "")
    if _end_named(corner) == "destination" and _end_named(by) != "origin":
        return grid.place.at(top, letter(side)), f"The corner says {quoted(corner)}"
    if _end_named(by) == "destination" or (
        _end_named(over) == "origin" and len(_END.findall(over)) == 1 and len(over.split()) < 5
    ):
        return grid.place.at(
            top
        ), f"The sides are labelled {some([quoted(text) for text in (over, by) if text], joint=' and ')}"
    understood = _end_named(over) or _end_named(by) or _end_named(corner)
    if over and by and fold(over) != fold(by) and not understood and not any(map(str.isdigit, over + by)):
        return grid.place.at(top), f"The top is labelled {quoted(over)} and the side {quoted(by)}"
    return None
