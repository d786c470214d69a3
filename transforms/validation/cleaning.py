"""Turn the text of one table into typed values and proper names, and check them."""

from collections.abc import Mapping
from dataclasses import replace

from transforms.common.findings import Findings, counted, quoted, some
from transforms.common.names import Names, nearest
from transforms.common.schema import EVERY
from transforms.reading.header import how_to_name
from transforms.reading.matrix_forms import needs_order
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.checks import check_rows
from transforms.validation.parsing import parse_numbers, proper_names
from transforms.validation.population import without_unused_remarks


def clean_table(
    rows: Rows, known: Mapping[str, Names], source: Source, findings: Findings, uses_payloads: bool
) -> Rows:
    """Return the table parsed, with its faults in `findings`.

    `known` has the names of the kinds "node" and "commodity", as far as they are known yet.
    """
    table = rows.table
    if "node" in known:
        if table.is_pairs and _is_no_matrix(rows, known["node"]):
            _report_no_matrix(rows, source, findings)
            return rows
        if source.other_nodes == "skip":
            rows = _among_nodes(rows, known["node"], findings)
        elif _lacks_labels(rows, known["node"]):
            findings.items += [replace(found, table=table.name) for found in needs_order(rows.place(), table).findings]
            return rows
    if table.is_pairs:
        rows = _without_empty_diagonal(rows)
    if table.name == "population" and "node" in known:
        rows = without_unused_remarks(rows, known["node"], findings)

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


def _is_no_matrix(rows: Rows, nodes: Names) -> bool:
    """Tell whether a table was read as a matrix, and nothing across its top is a node or even like one."""
    if any(part.labels != "names" for part in rows.parts) or (rows.frame["_column"] == "").any():
        return False
    ends = rows.frame[["origin", "destination", "_column"]].drop_duplicates("_column")
    places = [end for *pair, top in ends.itertuples(index=False) for end in pair if end == top]
    if not places or len(places) < len(ends):  # zones have replaced its labels
        return False
    return not any(map(nodes.find, places)) and not any(nearest(place, nodes.spellings, 0.8) for place in places[:20])


def _report_no_matrix(rows: Rows, source: Source, findings: Findings) -> None:
    headings = some([quoted(text) for text in rows.frame["_column"].unique()])
    message = f"This was read as a matrix, but nothing across its top is in the nodes table: {headings}."
    remedy = "If these are places, add them to the nodes' aliases. If they are headers, they are not the usual ones. "
    columns = ["origin", "destination", rows.table.value]
    findings.error(rows.place(), message, remedy + how_to_name(columns, rows.table, source))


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
