"""The block `tables:`, which says where each table is and how to read it."""

from collections.abc import Iterator

from transforms.common.findings import Findings, Place, quoted
from transforms.common.names import suggest
from transforms.common.schema import LOG_COLUMNS, TABLES
from transforms.study.blocks import block_at, checked
from transforms.study.keys import Source
from transforms.study.yaml_text import Document


def _misplaced(name: str, source: Source) -> Iterator[tuple[str, str, str]]:
    """Keys that would change nothing for this table, each with a message and a remedy."""
    given = source.model_fields_set
    if source.aliases and name != "nodes":
        yield "aliases", "Only nodes have aliases.", "Move this under `nodes:`."
    of_logs = [key for key in ("combine", "dates", "per_day", "date_order", "calendar") if key in given]
    if name != "demand":
        yield from ((key, "Only demand can be a log.", "Remove this.") for key in of_logs)
    elif not source.combine and (of_logs or {column.name for column in LOG_COLUMNS} & set(source.columns)):
        yield (*of_logs, "columns")[0], "This is for a log of shipments.", "Add `combine: sum`, or `combine: count`."
    elif source.combine:
        unused = [
            key for key in ("layout", "origins", "order", "year") if key in given and getattr(source, key) != "long"
        ]
        yield from (
            (key, "This does not apply to a log.", "Remove it; `dates` and `where` pick rows.") for key in unused
        )
    if not TABLES[name].is_pairs:
        yield from (
            (key, "Only tables of pairs have this.", "Remove it.")
            for key in ("order", "within_km", "no_route")
            if key in given
        )


def _database_faults(source: Source) -> Iterator[tuple[str, str, str]]:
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


def sources_in(document: Document, findings: Findings) -> dict[str, Source]:
    sources = {}
    for name, entry in block_at(document, findings, "tables").items():

        def place(*keys: str, name: str = name) -> Place:
            return document.place("tables", name, *filter(None, keys))

        if name not in TABLES:
            findings.error(place(), f"{quoted(name)} is not a table.", suggest(name, TABLES))
        elif source := checked(Source, entry or {}, place, findings.about(name)):
            sources[name] = source
            for key, message, remedy in (*_misplaced(name, source), *_database_faults(source)):
                findings.about(name).error(place(key), message, remedy)
            names = TABLES[name].names + [column.name for column in LOG_COLUMNS if name == "demand"]
            for key, columns in (("columns", source.columns), ("values", source.values)):
                for column in set(columns) - set(names):
                    remedy = suggest(column, names)
                    findings.about(name).error(place(key, column), f"{name} has no column {quoted(column)}.", remedy)
    return sources
