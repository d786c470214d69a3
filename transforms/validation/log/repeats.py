"""Shipments that a log has more than once: as several scans, or in exports that overlap."""

import math
from collections import Counter
from datetime import date
from typing import NamedTuple

import duckdb
import pyarrow as pa

from model.problem.arrays import Flags
from transforms.common.findings import Findings, Place, counted, in_yaml, quoted, setting, some
from transforms.reading.log_batches import Batch

_ROWS_A_PASS = 3_000_000  # among which repeats are looked for at once, which bounds the memory
_MOST_SAMPLED = 300_000  # rows
_MOST_SCANS = 15  # of one shipment, on average
_LEAST_AGREEMENT = 0.9  # the share of a column's repeated values whose rows all have one origin and one destination


def drop_repeats(database: duckdb.DuckDBPyConnection, first_day: int) -> Counter[str]:
    """Create the view `log_rows` from `log_file`, with only the earliest row of each shipment, from `first_day` on.

    Return how many rows that leaves out, by the reason. Rows without a shipment's number are no repeats.
    """
    ((row_count,),) = database.execute("SELECT count(*) FROM log_file").fetchall()
    passes = math.ceil(row_count / _ROWS_A_PASS)
    database.execute("CREATE OR REPLACE TEMP TABLE log_repeats (position BIGINT)")
    for remainder in range(passes):
        database.execute(f"""
            INSERT INTO log_repeats
            SELECT position FROM log_file
            WHERE shipment <> '' AND hash(shipment) % {passes} = {remainder}
            QUALIFY row_number() OVER (PARTITION BY shipment ORDER BY day, second, position) > 1""")
    database.execute(f"""
        CREATE OR REPLACE TEMP VIEW log_rows AS
        FROM log_file ANTI JOIN log_repeats USING (position) WHERE day >= {first_day}""")
    query = f"SELECT count(*) FROM log_file SEMI JOIN log_repeats USING (position) WHERE day >= {first_day}"
    ((repeat_count,),) = database.execute(query).fetchall()
    return Counter({"repeating an earlier one, as `distinct` asks": repeat_count})


class Repeats(NamedTuple):
    """A column whose repeats seem to be the same shipment again, and the share of the rows that repeat it."""

    title: str
    share: float

    def warn(self, place: Place, findings: Findings) -> None:
        message = f"{self.share:.1%} of the rows repeat an earlier row's {quoted(self.title)}, with the same origin "
        message += "and destination. They all count."
        remedy = "If they are further scans of one shipment, or exports overlap, count each once with "
        findings.warning(place, message, f"{remedy}{setting('demand', f'distinct: {in_yaml(self.title)}')}.")


class IdentifierSample:
    """All rows of some of the values in each column that may hold a tracking number.

    The values are picked by their hashes, so a value's repeats are seen however far apart they are. The share of the
    values that is kept falls as the log grows.
    """

    def __init__(self, database: duckdb.DuckDBPyConnection) -> None:
        self._database = database
        self._one_in = 1
        self._size = 0
        database.execute("""
            CREATE OR REPLACE TEMP TABLE log_identifiers (
                title VARCHAR, value UBIGINT, origin INTEGER, destination INTEGER
            )""")

    def add(self, batch: Batch, rows: pa.Table, kept: Flags) -> None:
        """Sample a batch. `rows` are its rows as numbers."""
        for name, texts in batch.texts.items():
            if name.startswith("identifier "):
                self._database.register(
                    "batch", rows.select(["origin", "destination"]).append_column("text", texts).filter(kept)
                )
                inserted = self._database.execute(
                    "INSERT INTO log_identifiers SELECT ?, hash(text), origin, destination FROM batch "
                    f"WHERE text <> '' AND hash(text) % {self._one_in} = 0",
                    [batch.titles[name]],
                )
                self._size += inserted.fetchall()[0][0]
                self._database.unregister("batch")
        while self._size > _MOST_SAMPLED and self._one_in < 2**40:
            self._one_in *= 4
            deleted = self._database.execute(f"DELETE FROM log_identifiers WHERE value % {self._one_in} <> 0")
            self._size -= deleted.fetchall()[0][0]

    def repeats(self) -> Repeats | None:
        """Find the column, if any, whose repeats are the same shipment again.

        A customer's number repeats with other ends, and a route's number is the same for all rows of one pair.
        """
        suspects = self._database.execute(f"""
            WITH by_value AS (
                SELECT title, count(*) AS rows, count(DISTINCT (origin, destination)) = 1 AS has_one_pair,
                       min((origin, destination)) AS pair
                FROM log_identifiers
                GROUP BY title, value
            )
            SELECT title, sum(rows - 1) / sum(rows) AS share
            FROM by_value
            GROUP BY title
            HAVING avg(has_one_pair::INTEGER) FILTER (rows > 1) >= {_LEAST_AGREEMENT}
               AND (count(DISTINCT pair) < count(*) OR avg(rows) < {_MOST_SCANS})
            ORDER BY share DESC, title""").fetchall()
        return Repeats(*suspects[0]) if suspects else None


def warn_of_shared_days(
    database: duckdb.DuckDBPyConnection, file_names: list[str], place: Place, findings: Findings
) -> None:
    """Warn of the days for which two files have the very same rows."""
    if len(file_names) < 2:
        return
    shared = database.execute("""
        SELECT day, list(file ORDER BY file)
        FROM (SELECT day, file, sum(hash(origin, destination, parcels, weight_kg, commodity)) AS content
              FROM log_rows
              GROUP BY ALL)
        GROUP BY day, content
        HAVING count(*) > 1
        ORDER BY day""").fetchall()
    if shared:
        first_day, files = shared[0]
        names = some([file_names[file] for file in files], joint=" and ")
        message = f"The files overlap on {counted(len(shared), 'day')}, whose rows count twice: "
        message += f"{names} have the same rows for {date.fromordinal(first_day)}."
        remedy = "Export days that do not overlap, or name a tracking number with `distinct` under `tables: demand:`."
        findings.warning(place, message, remedy)
