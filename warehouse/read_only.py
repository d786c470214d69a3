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
    """Return the error for a query that would write."""
    return WarehouseError("Only queries that read are allowed. To save an answer, use `hubplan sql --output FILE`.")


def is_locked_out(error: duckdb.Error) -> bool:
    """Return whether a query failed on one of the settings that `execute_reading` locks."""
    return any(words in str(error) for words in _LOCKED)


def execute_reading(database: duckdb.DuckDBPyConnection, query: str) -> duckdb.DuckDBPyConnection:
    """Lock the database's settings and execute a user's query, or raise WarehouseError if it could write a file."""
    # The lock also stops the functions that turn on profiling and logging to a file.
    database.execute("SET allow_persistent_secrets = false; SET lock_configuration = true")
    statements = database.extract_statements(query)
    if not statements or not all(_only_reads(database, statement) for statement in statements):
        raise refusal()
    if _UNSEEN in query.lower() or _hides_a_copy(database, query):
        raise refusal()
    return database.execute(query)


def _parsed(database: duckdb.DuckDBPyConnection, text: bytes) -> list[duckdb.Statement]:
    """Return the statements in a text, or none if it does not parse."""
    try:
        return database.extract_statements(text.decode())
    except duckdb.ParserException:
        return []


def _only_reads(database: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> bool:
    try:
        kind = statement.type.name
    except ValueError:  # one that is too new to have a name in Python
        return False
    if kind != "EXPLAIN":
        return kind in _READING
    # EXPLAIN ANALYZE runs what it explains, which is the longest rest of the text that parses.
    text = statement.query.encode()
    for offset, _ in duckdb.tokenize(statement.query)[1:]:
        if explained := _parsed(database, text[offset:]):
            return _only_reads(database, explained[0])
    return False


def _hides_a_copy(database: duckdb.DuckDBPyConnection, query: str) -> bool:
    """Return whether a COPY stands inside a statement of another type.

    Where the word is only a name, the query still parses once the word is put in quotes.
    """
    text = query.encode()
    for offset, kind in reversed(duckdb.tokenize(query)):
        if kind == duckdb.token_type.keyword and re.match(rb"(?i)copy\b", text[offset : offset + 5]):
            text = text[:offset] + b'"copy"' + text[offset + 4 :]
    return not _parsed(database, text)
