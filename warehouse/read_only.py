"""Keeping a user's query from writing files.

DuckDB's settings close most ways. Those that would close the rest also stop a query from reading the user's own files,
so its parser is asked about them.
"""

import re

import duckdb

from warehouse.store import WarehouseError

_READING = ("SELECT", "CREATE", "MULTI")  # CREATE is in memory, and PIVOT counts as several statements
_UNSEEN = "json_execute_serialized_sql"  # runs a statement that the parser never sees
_LOCKED = ("the configuration has been locked", "Persistent secrets are disabled")


def refusal() -> WarehouseError:
    return WarehouseError("Only queries that read are allowed. To save an answer, use `hubplan sql --output FILE`.")


def is_locked_out(error: duckdb.Error) -> bool:
    return any(words in str(error) for words in _LOCKED)


def execute_reading(database: duckdb.DuckDBPyConnection, query: str) -> duckdb.DuckDBPyConnection:
    # The lock also stops the functions that turn on profiling and logging to a file.
    database.execute("SET allow_persistent_secrets = false; SET lock_configuration = true")
    statements = database.extract_statements(query)
    if not statements or not all(_reads(database, statement) for statement in statements):
        raise refusal()
    if _UNSEEN in query.lower() or _copies(database, query):
        raise refusal()
    return database.execute(query)


def _parsed(database: duckdb.DuckDBPyConnection, text: bytes) -> list[duckdb.Statement]:
    try:
        return database.extract_statements(text.decode())
    except duckdb.ParserException:
        return []


def _reads(database: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> bool:
    try:
        kind = statement.type.name
    except ValueError:  # one that is too new to have a name in Python
        return False
    if kind != "EXPLAIN":
        return kind in _READING
    # EXPLAIN ANALYZE runs what it explains, which is the longest rest of the text that parses.
    text = statement.query.encode()
    rests = (_parsed(database, text[at:]) for at, _ in duckdb.tokenize(statement.query)[1:])
    return any(_reads(database, inner) for inner in next(filter(None, rests), [])[:1])


def _copies(database: duckdb.DuckDBPyConnection, query: str) -> bool:
    """COPY can hide inside a statement of another type. Where the word is only a name, it parses in quotes too."""
    text = query.encode()
    for at, kind in reversed(duckdb.tokenize(query)):
        if kind == duckdb.token_type.keyword and re.match(rb"(?i)copy\b", text[at : at + 5]):
            text = text[:at] + b'"copy"' + text[at + 4 :]
    return not _parsed(database, text)
