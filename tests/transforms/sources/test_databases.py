import logging
import socket
import sqlite3
import sys
import threading
import tracemalloc
from contextlib import closing, suppress
from dataclasses import replace

import pyarrow.parquet as pq
import pytest

from tests.studies import rows_of
from tests.transforms.sources.reading import FLOWS, everything_kept, failure, flows, read, study_with
from transforms.deriving.inputs import read_inputs
from transforms.sources.fetching import fetch_sources
from transforms.starters.copy import copy_study
from transforms.starters.workbook import study_as_workbook
from transforms.study.loading import load_study

ORDERS = """CREATE TABLE orders (id INTEGER, origin TEXT, destination TEXT, parcels INTEGER);
            INSERT INTO orders VALUES (1, 'A', 'C', 10), (2, 'C', 'A', 4)"""
ALL_ORDERS = "SELECT * FROM orders"


@pytest.fixture
def sqlite(tmp_path):
    """A source whose path starts at `tmp_path`, as the study's folder."""
    with closing(sqlite3.connect(tmp_path / "my orders.db")) as connection:
        connection.executescript(ORDERS)
    return {"database": "sqlite:///my orders.db", "query": ALL_ORDERS}


def fetched_rows(folder, source):
    fetched = fetch_sources(study_with(folder, demand=source), folder)
    assert fetched.errors == []
    (path,) = fetched.files["demand"][0]
    return pq.ParquetFile(path)


@pytest.mark.parametrize(
    "query",
    [
        ALL_ORDERS,
        "-- it's; all\nSELECT * FROM orders WHERE origin NOT LIKE '%s;:x%' AND id % 7 > 0; -- done",
        "WITH o AS (SELECT * FROM orders) SELECT a.id, b.id, a.origin, a.destination, a.parcels"
        " FROM o a JOIN o b USING (id)",
    ],
)
@pytest.mark.parametrize("keys", [{}, {"combine": "sum"}])
def test_a_query_is_read_like_a_file(tmp_path, sqlite, query, keys):
    assert flows(read(tmp_path, demand=sqlite | {"query": query} | keys)) == FLOWS


@pytest.mark.parametrize("keys", [{}, {"combine": "sum"}])
def test_two_columns_of_one_name_are_told_apart_by_letter(tmp_path, sqlite, keys):
    source = sqlite | keys | {"query": "SELECT origin, destination, 1 AS parcels, parcels FROM orders"}
    assert "columns" in failure(tmp_path, demand=source)
    assert flows(read(tmp_path, demand=source | {"columns": {"parcels": "D"}})) == FLOWS


@pytest.mark.parametrize("keys", [{}, {"combine": "sum"}])
def test_a_fraction_is_never_ambiguous(tmp_path, sqlite, keys):
    source = sqlite | keys | {"query": "SELECT 'A' AS origin, 'C' AS destination, 1.234 AS parcels"}
    assert flows(read(tmp_path, demand=source)) == [("A", "C", 1.234)]


def test_an_empty_result(tmp_path, sqlite):
    empty = sqlite | {"query": "SELECT origin, destination, parcels FROM orders WHERE 0"}
    assert "no rows" in failure(tmp_path, demand=empty)
    assert "No row with parcels" in failure(tmp_path, demand=empty | {"combine": "sum"})
    no_limits = {"database": "sqlite:///../my orders.db", "query": "SELECT *, '*' AS commodity FROM orders WHERE 0"}
    assert flows(read(tmp_path / "limits", arc_limits=no_limits)) == FLOWS


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"database": "sqlite:///absent.db"}, "does not exist"),
        ({"database": "sqlite:///nodes.csv"}, "not a sound SQLite file"),
        ({"database": "host=h password=hunter2"}, "password=*** is not a database URL"),
        ({"database": "nosuch://h/d"}, "SQLAlchemy dialect for nosuch"),
        ({"database": "${NO_SUCH_DATABASE}"}, "NO_SUCH_DATABASE is not set"),
        ({"database": None}, "URL is missing"),
        ({"query": None}, "needs a query"),
        ({"file": "a.csv"}, "not from both"),
        ({"query": "SELECT timeout FROM orders"}, "did not accept the query (no such column: timeout)"),
        ({"query": "DELETE FROM orders"}, "not a single SELECT"),
        ({"query": "SELECT 1; DROP TABLE orders"}, "not a single SELECT"),
        ({"query": "WITH x AS (SELECT 1) DELETE FROM orders RETURNING *"}, "readonly"),
        ({"query": "WITH x(n) AS (SELECT 1 UNION ALL SELECT n FROM x) SELECT max(n) FROM x", "timeout": 0.05}, "timed"),
    ],
)
def test_faults_are_explained_and_change_nothing(tmp_path, sqlite, change, words):
    before = (tmp_path / "my orders.db").read_bytes()
    assert words in failure(tmp_path, demand=sqlite | change)
    assert [path.read_bytes() for path in tmp_path.glob("*.db")] == [before]


def test_a_missing_driver_is_named(tmp_path, closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "MySQLdb", None)
    source = {"database": f"mysql+mysqldb://ann:hunter2@{closed_port}/d", "query": ALL_ORDERS}
    assert "pip install mysqlclient" in failure(tmp_path, demand=source)


def test_a_copy_of_a_study_finds_the_same_database(tmp_path, sqlite):
    study_with(tmp_path / "old", demand=sqlite | {"database": "sqlite:///../my orders.db"})
    copy_study(str(tmp_path / "old"), tmp_path / "deeper" / "new")
    assert flows(read_inputs(load_study(tmp_path / "deeper" / "new"))) == FLOWS
    sheets, settings = study_as_workbook(tmp_path / "old", tmp_path / "workbook")
    assert list(sheets["demand"]["parcels"]) == [10, 4]
    assert "sqlite" not in settings


@pytest.mark.slow
def test_a_database_that_is_down(tmp_path, closed_port):
    source = {"database": f"postgresql://ann:hun@ter2@{closed_port}/d", "query": ALL_ORDERS}
    error = failure(tmp_path, demand=source)
    assert "could not be reached, in 3 attempts" in error
    assert "ter2" not in error


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["postgresql", "postgres"])
def test_a_log_in_postgres(tmp_path, postgres, monkeypatch, caplog, scheme):
    postgres.execute("""
        CREATE TABLE orders (customer TEXT, origin TEXT, destination TEXT, parcels NUMERIC, at TIMESTAMPTZ, paid BOOL);
        INSERT INTO orders VALUES ('Mr Private', '01067', 'C', 1.250, '2024-03-01 23:30+00', true),
            (NULL, 'C', '01067', 4, '2024-03-03 10:00+01', true), (NULL, 'C', 'B', NULL, NULL, false)""")
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.DEBUG, "sqlalchemy.engine")
    monkeypatch.setenv("PASSWORD", postgres.password)
    (tmp_path / "zones.csv").write_text("zone,node\n01067,A\n")
    source = {
        "database": postgres.url("${PASSWORD}", scheme) + "?options=-c%20timezone%3DEurope/Berlin",
        "query": "SELECT * FROM orders WHERE origin::text NOT LIKE '%s :x %(y)s' AND $$;$$ <> '';",
        "combine": "sum",
        "where": {"paid": "true"},
        "columns": {"date": "at"},
    }
    inputs = read(tmp_path, demand=source)
    assert flows(inputs) == [("A", "C", 1.25), ("C", "A", 4)]
    assert rows_of(inputs, "log_days", "day::VARCHAR") == [("2024-03-02",), ("2024-03-03",)]
    kept = everything_kept(inputs) + caplog.text
    assert "s3cr" not in kept
    assert "Mr Private" not in kept


@pytest.mark.slow
def test_postgres_types(tmp_path, postgres):
    values = {
        "'01067'": "01067",
        "NULL::numeric": None,
        "12345678901234567890123::numeric": "12345678901234567890123",
        "100.00::numeric": "100",
        "1.234::numeric": 1.234,
        "1e-7::float8": 1e-7,
        "'2024-03-01'::date": "2024-03-01",
        "'2024-03-01 23:30'::timestamp": "2024-03-01T23:30:00",
        "'2024-03-01 23:30-02'::timestamptz": "2024-03-02T01:30:00+00:00",
        "false": "false",
        "'[1]'::jsonb": "[1]",
        "'تهران'::bytea": "تهران",
    }
    table = fetched_rows(tmp_path, {"database": postgres.url(), "query": f"SELECT {', '.join(values)}"}).read()
    assert [column[0].as_py() for column in table.columns] == list(values.values())


@pytest.mark.slow
def test_a_large_result_is_streamed(tmp_path, postgres):
    query = "SELECT repeat('x', 1000), CASE WHEN n = 200000 THEN 0.5 END FROM generate_series(1, 200000) n"
    tracemalloc.start()
    try:
        file = fetched_rows(tmp_path, {"database": postgres.url(), "query": query, "combine": "sum"})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert file.metadata.num_rows == 200_000
    assert file.read(["case"])["case"][-1].as_py() == 0.5
    assert peak < 100_000_000  # all the rows would take twice that


@pytest.mark.slow
@pytest.mark.parametrize(
    "query",
    [
        "WITH gone AS (DELETE FROM orders RETURNING *) SELECT * FROM gone",
        "SELECT wipe()",
        "SELECT set_config('transaction_read_only', 'off', false), wipe()",
        "SELECT 1; COMMIT; DELETE FROM orders",
        "SELECT * INTO copied FROM orders",
        "SELECT nothing FROM orders",
    ],
)
def test_a_query_cannot_write_to_postgres(tmp_path, postgres, query):
    postgres.execute(f"{ORDERS}; CREATE FUNCTION wipe() RETURNS void LANGUAGE sql AS 'DELETE FROM orders'")
    error = failure(tmp_path, demand={"database": postgres.url(), "query": query})
    assert "`query`" in error
    assert "attempts" not in error
    assert postgres.execute("SELECT count(*) FROM orders") == [(2,)]


@pytest.mark.slow
def test_a_wrong_password_is_not_tried_again(tmp_path, postgres, monkeypatch):
    monkeypatch.setenv("DATABASE", postgres.url("hunter2"))
    error = failure(tmp_path, demand={"database": "${DATABASE}", "query": ALL_ORDERS})
    assert "${DATABASE} refused the connection" in error
    assert "password authentication failed" in error
    assert [word for word in ("hunter2", "attempts", postgres.user, str(postgres.port)) if word in error] == []


@pytest.mark.slow
def test_a_slow_query_times_out(tmp_path, postgres):
    source = {"database": postgres.url(), "query": "SELECT pg_sleep(60)", "timeout": 0.2}
    assert "timed out, in 3 attempts" in failure(tmp_path, demand=source)


class Relay:
    """Passes connections on to a database, but drops or freezes the first one after a few batches of rows."""

    def __init__(self, port, freezes):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.sockets = []
        self.freezes = freezes
        threading.Thread(target=self._accept, args=[port], daemon=True).start()

    def _accept(self, port):
        for allowance in (1_500_000, float("inf")):
            client = self.listener.accept()[0]
            server = socket.create_connection(("127.0.0.1", port))
            self.sockets += [client, server]
            threading.Thread(target=self._pass, args=[client, server, float("inf")], daemon=True).start()
            threading.Thread(target=self._pass, args=[server, client, allowance], daemon=True).start()

    def _pass(self, source, target, allowance):
        with suppress(OSError):
            while allowance > 0:
                data = source.recv(65536)
                if not data:
                    return
                target.sendall(data)
                allowance -= len(data)
            if not self.freezes:
                target.shutdown(socket.SHUT_RDWR)

    def close(self):
        for own in (self.listener, *self.sockets):
            own.close()


@pytest.mark.slow
@pytest.mark.parametrize("freezes", [False, True])
def test_no_row_counts_twice_after_a_lost_connection(tmp_path, postgres, freezes):
    query = "SELECT 'A' AS origin, 'C' AS destination, 1, 2, 3, 4, 5, 6, 7, 8 FROM generate_series(1, 50000)"
    with closing(Relay(postgres.port, freezes)) as relay:
        url = replace(postgres, port=relay.listener.getsockname()[1]).url()
        inputs = read(tmp_path, demand={"database": url, "query": query, "combine": "count", "timeout": 3})
    assert flows(inputs) == [("A", "C", 50_000)]
    assert len(relay.sockets) == 4
