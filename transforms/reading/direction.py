"""Which side of a matrix has the origins: whether that matters, and what the labels say about it."""

import re
from dataclasses import replace

import pandas as pd

from transforms.common.findings import Place, quoted, some
from transforms.common.names import fold
from transforms.common.schema import Table
from transforms.reading.body import Part
from transforms.reading.grid import Grid, letter

_ORIGINS = (
    r"from|origins?|orig|senders?|von|herkunft\w*|quelle|start|origine|origen|origem|départ|desde|van|herkomst|"
    r"nereden|çıkış|откуда|отправ\w*|مبد[اأ]ء?|出发\w*|始发\w*|发货\w*|発地|出発\w*"
)
_DESTINATIONS = (
    r"to|dest|destinations?|receivers?|nach|ziel\w*|destino|destinazione|arrivée|hasta|naar|bestemming|nereye|varış|"
    r"куда|назначени\w*|مقصد|目的\w*|到达\w*|收货\w*|着地|到着\w*"
)
_END = re.compile(rf"\b(?:(?P<origin>{_ORIGINS})|(?P<destination>{_DESTINATIONS}))\b", re.IGNORECASE)
_OTHER_END = {"origin": "destination", "destination": "origin"}


def differs_by_direction(rows: pd.DataFrame, table: Table) -> bool:
    """Tell whether swapping origins and destinations would change the table.

    A distance or a cost that is given one way only holds both ways. Parcels do not.
    """
    cells = rows[[name for name in table.names if name in rows]].astype("str")
    swapped = cells.rename(columns=_OTHER_END)
    if table.value == "parcels":
        return len(cells.merge(swapped)) < len(cells)
    both_ways = cells.merge(swapped, on=[name for name in cells if name != table.value])
    return bool((both_ways[f"{table.value}_x"] != both_ways[f"{table.value}_y"]).any())


def turned(part: Part) -> Part:
    """Swap the origins and the destinations of a matrix that has been read."""
    totals = tuple(replace(total, end=_OTHER_END[total.end]) for total in part.totals)
    headers = {_OTHER_END[end]: title for end, title in part.headers.items()}
    return replace(part, rows=part.rows.rename(columns=_OTHER_END), headers=headers, totals=totals)


def doubt_about_direction(grid: Grid, header_rows: list[int], side: int) -> tuple[Place, str] | None:
    """Return the place and the reason, if the origins may be across the top.

    That is so if a label says it, or if both sides have labels that are not understood.
    """
    top = min(header_rows)
    rows_above = [cells for row, cells in grid.head.items() if 0 < top - row <= 2]
    rows_beside = [cells for row, cells in grid.head.items() if row >= top]
    top_label = _only_text({text for cells in rows_above for position, text in cells.items() if position > side})
    side_label = _only_text({text for cells in rows_beside for position, text in cells.items() if position < side})
    corner = grid.head[max(header_rows)].get(side, "") or grid.head[top].get(side, "")

    if end_named(corner) == "destination" and end_named(side_label) != "origin":
        return grid.place.at(top, letter(side)), f"The corner says {quoted(corner)}"
    is_short_label = len(_END.findall(top_label)) == 1 and len(top_label.split()) < 5  # as against a title
    if end_named(side_label) == "destination" or (end_named(top_label) == "origin" and is_short_label):
        labels = [quoted(label) for label in (top_label, side_label) if label]
        return grid.place.at(top), f"The sides are labelled {some(labels, joint=' and ')}"
    is_understood = any(map(end_named, (top_label, side_label, corner)))
    labels_differ = top_label and side_label and fold(top_label) != fold(side_label)
    if labels_differ and not is_understood and not any(map(str.isdigit, top_label + side_label)):
        return grid.place.at(top), f"The top is labelled {quoted(top_label)} and the side {quoted(side_label)}"
    return None


def _only_text(texts: set[str]) -> str:
    return next(iter(texts)) if len(texts) == 1 else ""


def end_named(text: str) -> str | None:
    """Return "origin" or "destination", whichever the text has a word for first."""
    found = _END.search(text.replace("_", " "))
    return found.lastgroup if found else None
