"""Turn the text of one table into typed values and proper names, and check them."""

from collections.abc import Mapping
from dataclasses import replace

from transforms.common.findings import Findings, counted, some
from transforms.common.names import Names
from transforms.common.schema import EVERY
from transforms.reading.matrix_forms import needs_order
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.checks import check_rows
from transforms.validation.parsing import parse_numbers, proper_names


def clean_table(
    rows: Rows, known: Mapping[str, Names], source: Source, findings: Findings, uses_payloads: bool
) -> Rows:
    """Return the table parsed, with its faults in `findings`.

    `known` has the names of the kinds "node" and "commodity", as far as they are known yet.
    """
    table = rows.table
    if "node" in known:
        if source.other_nodes == "skip":
            rows = _among_nodes(rows, known["node"], findings)
        elif _lacks_labels(rows, known["node"]):
            findings.items += [replace(found, table=table.name) for found in needs_order(rows.place(), table).findings]
            return rows
    if table.is_pairs:
        rows = _without_empty_diagonal(rows)

    number_columns = [column for column in table.columns if column.is_number]
    frame = rows.frame.assign(**parse_numbers(rows, number_columns, source, findings, uses_payloads))
    allowed: dict[str, Names] = {}
    for column in table.columns:
        names = Names(column.choices) if column.choices else known.get(column.kind)
        if names:
            allowed[column.name] = names
        texts = frame[column.name]
        if column.kind == "text" and not column.choices:
            frame[column.name] = texts.str.normalize("NFC")  # macOS stores accents apart
        elif names or column.kind in ("node", "commodity"):
            if column.optional and column.may_be_every:
                texts = texts.replace(EVERY, "")
            frame[column.name] = proper_names(texts, names or Names())
    if table.name == "commodities" and "commodity" in known:
        frame["commodity"] = proper_names(frame["commodity"], known["commodity"]).astype("str")

    parsed = replace(rows, frame=frame)
    check_rows(parsed, rows.frame, allowed, findings)
    return parsed


def _lacks_labels(rows: Rows, nodes: Names) -> bool:
    """Tell whether the figures that were taken as the labels of a matrix turn out not to be nodes."""
    is_doubtful = any(part.labels == "doubtful" for part in rows.parts)
    return is_doubtful and not all(map(nodes.find, rows.frame["origin"].unique()))


def _without_empty_diagonal(rows: Rows) -> Rows:
    """Drop the empty cells from a place to itself. That road is never used, and some tools mark it with -1."""
    frame = rows.frame
    texts = frame[rows.table.value]
    is_empty = texts == ""
    if rows.table.column(rows.table.value).may_be_no_road:
        is_empty |= texts.str.startswith(("-", "−"))
    dropped = is_empty & (frame["origin"] == frame["destination"])
    return replace(rows, frame=frame[~dropped]) if dropped.any() else rows


def _among_nodes(rows: Rows, nodes: Names, findings: Findings) -> Rows:
    """Drop the rows that name a place which is not a node."""
    places = rows.frame[[column.name for column in rows.table.columns if column.kind == "node"]]
    texts = dict.fromkeys(text for column in places for text in places[column].unique())
    others = [text for text in texts if text not in ("", EVERY) and nodes.find(text) is None]
    if others:
        findings.notice(rows.place(), f"Skipped {counted(len(others), 'place')} not among the nodes: {some(others)}.")
    return replace(rows, frame=rows.frame[~places.isin(others).any(axis=1)])
