"""Running a table's query on a database, without being able to change it."""

import math
import re
import socket
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy import URL, Connection, CursorResult, Engine, NullPool, exc

from transforms.sources.attempts import RAISE_TIMEOUT, TRY_LATER, Failure, Terms, retrying
from transforms.sources.query_text import single_select
from transforms.sources.rows import write_rows

_BATCH_CELLS = 50_000
_GRACE_SECONDS = 2.0  # for PostgreSQL to cancel a slow statement by itself, before its connection is cut
_READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
}
_PACKAGE_OF_MODULE = {"MySQLdb": "mysqlclient", "psycopg2": "psycopg2-binary", "mysql": "mysql-connector-python"}

_QUERY_CANCELLED = "57014"
# A lost connection, a shutdown, too many connections, and a conflict with a replica's recovery or another transaction.
_TRANSIENT_STATES = ("08", "57P", "53300", "40")
# An error while connecting has no SQLSTATE, so its words are all there is.
_LOGIN_REFUSED = re.compile(r"authentication|password|access denied|login failed|pg_hba|does not exist", re.IGNORECASE)
_UNREACHABLE = re.compile(
    r"refused|reset|timed out|timeout|closed|unreachable|no route|resolve|translate host|can't connect|lost connection"
    r"|starting up|shutting down|recovery|not yet accepting|too many|connection slots|EOF detected",
    re.IGNORECASE,
)


def run_query(address: str, query: str, study_folder: Path, target: Path, terms: Terms) -> None:
    """Write all the rows of a query to a Parquet file, or raise a Failure. A further attempt starts from row one."""
    statement = single_select(query)
    engine = _engine(address, study_folder, terms)
    try:
        retrying(partial(_run_once, engine, statement, target, terms), terms)
    finally:
        engine.dispose()


def _engine(address: str, study_folder: Path, terms: Terms) -> Engine:
    try:
        url = sqlalchemy.make_url(address)
    except (exc.ArgumentError, ValueError):
        remedy = "Write it as postgresql://user:${PASSWORD}@host/name, or as sqlite:///file.db."
        raise Failure("is not a database URL", remedy) from None
    if url.get_backend_name() == "sqlite":
        connect = partial(_connect_to_sqlite, _sqlite_file(url, study_folder), terms)
        return sqlalchemy.create_engine("sqlite://", creator=connect, poolclass=NullPool)
    # An application's own URL often names asyncpg, which cannot be called from here.
    if url.drivername in ("postgres", "postgresql", "postgresql+asyncpg"):
        url = url.set(drivername="postgresql+psycopg")
    try:
        return sqlalchemy.create_engine(url, poolclass=NullPool, connect_args=_timeouts(url, terms))
    except exc.NoSuchModuleError:
        remedy = f"Check its spelling, or install the SQLAlchemy dialect for {url.get_backend_name()} beside hubplan."
        raise Failure(f"has the scheme {url.drivername}, which is not known", remedy) from None
    except ImportError as error:
        module = (error.name or url.get_driver_name()).partition(".")[0]
        remedy = f"Install it beside hubplan, as with `pip install {_PACKAGE_OF_MODULE.get(module, module)}`."
        raise Failure("needs a driver that is not installed", remedy) from None


def _sqlite_file(url: URL, study_folder: Path) -> Path:
    name = url.database or ""
    if "uri" in url.query:
        name = name.removeprefix("file:")
    path = study_folder / Path(name).expanduser()
    if not path.is_file():
        remedy = "After sqlite:/// comes a path that starts at the study's folder, or an absolute one."
        raise Failure("names a file that does not exist", remedy)
    return path.resolve()


def _connect_to_sqlite(path: Path, terms: Terms) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=terms.connect_seconds)


def _timeouts(url: URL, terms: Terms) -> dict[str, int]:
    """Return the driver's own arguments for time-outs, but for those that the URL sets."""
    connect = math.ceil(terms.connect_seconds)
    read = math.ceil(terms.query_seconds)
    by_driver = {
        "psycopg": {"connect_timeout": connect},
        "psycopg2": {"connect_timeout": connect},
        "pymysql": {"connect_timeout": connect, "read_timeout": read},
        "mysqldb": {"connect_timeout": connect, "read_timeout": read},
        "pymssql": {"login_timeout": connect, "timeout": read},
        "pyodbc": {"timeout": connect},
    }
    return {key: seconds for key, seconds in by_driver.get(url.get_driver_name(), {}).items() if key not in url.query}


def _run_once(engine: Engine, statement: str, target: Path, terms: Terms) -> None:
    try:
        connection = engine.connect()
    except exc.DBAPIError as error:
        raise _failure_to_connect(error) from None
    try:
        # Nothing is ever committed: closing the connection rolls its transaction back.
        with connection:
            with _deadline(connection, terms):
                result = _start(connection, statement, terms)
            with result:
                write_rows(list(result.keys()), _batches(connection, result, terms), target, terms)
    except exc.DBAPIError as error:
        raise _failure_of_query(error) from None


def _start(connection: Connection, statement: str, terms: Terms) -> CursorResult[Any]:
    """Begin a read-only transaction, and send the statement as it is, so that % and : are not taken for parameters."""
    dialect = connection.dialect.name
    if dialect in _READ_ONLY:
        connection.exec_driver_sql(_READ_ONLY[dialect])
    if dialect == "postgresql":
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = {math.ceil(terms.query_seconds * 1000)}")
        # The driver parses time stamps with zones only in this style.
        connection.exec_driver_sql("SET LOCAL DateStyle = ISO")
    return connection.exec_driver_sql(statement, execution_options={"stream_results": True, "no_parameters": True})


def _batches(connection: Connection, result: CursorResult[Any], terms: Terms) -> Iterator[Sequence[Any]]:
    batch_rows = math.ceil(_BATCH_CELLS / len(result.keys()))
    while True:
        with _deadline(connection, terms):
            rows = result.fetchmany(batch_rows)
        if not rows:
            return
        yield rows


@contextmanager
def _deadline(connection: Connection, terms: Terms) -> Iterator[None]:
    """Break off a call that takes too long. Neither libpq nor SQLite has a time-out for reading."""
    driver_connection: Any = connection.connection.driver_connection
    if isinstance(driver_connection, sqlite3.Connection):
        timer = threading.Timer(terms.query_seconds, driver_connection.interrupt)
    elif connection.dialect.driver in ("psycopg", "psycopg2"):
        timer = threading.Timer(terms.query_seconds + _GRACE_SECONDS, _shut_down, [driver_connection.fileno()])
    else:
        yield
        return
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _shut_down(descriptor: int) -> None:
    """Wake the thread that waits on a socket, and leave the closing of it to its owner."""
    with suppress(OSError):
        borrowed = socket.socket(fileno=descriptor)
        try:
            borrowed.shutdown(socket.SHUT_RDWR)
        finally:
            borrowed.detach()


def _failure_to_connect(error: exc.DBAPIError) -> Failure:
    detail = str(error.orig)
    if _UNREACHABLE.search(detail) and not _LOGIN_REFUSED.search(detail):
        return Failure("could not be reached", TRY_LATER, detail, transient=True)
    return Failure("refused the connection", "Check the user, the password and the database's name.", detail)


def _failure_of_query(error: exc.DBAPIError) -> Failure:
    detail = str(error.orig)
    state = getattr(error.orig, "sqlstate", None) or getattr(error.orig, "pgcode", None) or ""
    sqlite_state = getattr(error.orig, "sqlite_errorname", "")
    if state == _QUERY_CANCELLED or sqlite_state == "SQLITE_INTERRUPT":
        return Failure("timed out", RAISE_TIMEOUT, transient=True)
    if sqlite_state.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return Failure("is locked by another program", RAISE_TIMEOUT, transient=True)
    if sqlite_state in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
        return Failure("is not a sound SQLite file", "Check the path, or copy the file again.", detail)
    if error.connection_invalidated or state.startswith(_TRANSIENT_STATES):
        return Failure("broke off before the last row", RAISE_TIMEOUT, detail, transient=True)
    return Failure("did not accept the query", "Correct `query`. It must be a SELECT that only reads.", detail)
