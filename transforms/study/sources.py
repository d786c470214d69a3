"""The block `tables:`, which says where each table is and how to read it."""

from collections.abc import Iterator
from functools import partial

from transforms.common.findings import Findings, Place, quoted
from transforms.common.names import suggest
from transforms.common.schema import LOG_COLUMNS, TABLES
from transforms.study.blocks import PlaceOfKey, block_at, checked
from transforms.study.keys import Source
from transforms.study.yaml_text import Document

_Fault = tuple[str, str, str]  # a key, a message and a remedy

_LOG_KEYS = (
    "combine",
    "dates",
    "per_day",
    "date_order",
    "calendar",
    "exclude",
    "skip_empty",
    "distinct",
    "weight_unit",
    "weekdays",
)


def _misplaced_keys(table: str, source: Source) -> Iterator[_Fault]:
    """Yield the keys that would change nothing for this table."""
    if source.aliases and table != "nodes":
        yield "aliases", "Only nodes have aliases.", "Move this under `nodes:`."
    if source.per and table != "hubs":
        yield "per", "Only hubs have figures for another length of time.", "Remove it."
    yield from _log_faults(table, source)
    if not TABLES[table].is_pairs:
        for key in ("order", "within_km", "no_route"):
            if key in source.model_fields_set:
                yield key, "Only tables of pairs have this.", "Remove it."


def _log_faults(table: str, source: Source) -> Iterator[_Fault]:
    """Yield the keys of a shipment log on a table that is none, and the keys of other tables on a log."""
    given = source.model_fields_set
    log_keys = [key for key in _LOG_KEYS if key in given]
    if table != "demand":
        for key in log_keys:
            yield key, "Only demand can be a log.", "Remove this."
    elif source.combine:
        for key in ("layout", "origins", "order", "year"):
            if key in given and getattr(source, key) != "long":  # a log's layout is long anyway
                yield key, "This does not apply to a log.", "Remove it; `dates` and `where` pick rows."
    elif log_keys or any(column.name in source.columns for column in LOG_COLUMNS):
        key = log_keys[0] if log_keys else "columns"
        yield key, "This is for a log of shipments.", "Add `combine: sum`, or `combine: count`."


def _database_faults(source: Source) -> Iterator[_Fault]:
    """Yield the keys that are missing or out of place beside `database` and `query`, with messages and remedies."""
    given = source.model_fields_set
    if not source.database:
        if given & {"database", "query"}:
            yield "database", "The database's URL is missing.", "Add one, as in `database: sqlite:///orders.db`."
        return
    if not source.query:
        yield "database", "A database needs a query.", "Add one, as in `query: SELECT * FROM orders`."
    if source.file:
        yield "file", "A table comes from a file or from a database, and not from both.", "Remove one of them."
    for key in ("member", "sheet", "encoding", "separator"):
        if key in given:
            yield key, "This does not apply to a database.", "Remove it."


def _place_of(document: Document, table: str, *keys: str) -> Place:
    return document.place("tables", table, *(key for key in keys if key))


def _check_column_names(table: str, source: Source, place: PlaceOfKey, findings: Findings) -> None:
    known = list(TABLES[table].names)
    if table == "demand":
        known += [column.name for column in LOG_COLUMNS]
    for key, columns in (("columns", source.columns), ("values", source.values)):
        for column in set(columns) - set(known):
            findings.error(place(key, column), f"{table} has no column {quoted(column)}.", suggest(column, known))


def sources_in(document: Document, findings: Findings) -> dict[str, Source]:
    """Return the source of each table that is listed under `tables:`, and add their faults to `findings`."""
    sources = {}
    for table, entry in block_at(document, findings, "tables").items():
        place = partial(_place_of, document, table)
        if table not in TABLES:
            findings.error(place(), f"{quoted(table)} is not a table.", suggest(table, TABLES))
            continue
        table_findings = findings.about(table)
        source = checked(Source, entry or {}, place, table_findings)
        if source is None:
            continue
        sources[table] = source
        for key, message, remedy in (*_misplaced_keys(table, source), *_database_faults(source)):
            table_findings.error(place(key), message, remedy)
        _check_column_names(table, source, place, table_findings)
    return sources
