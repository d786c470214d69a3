"""The sums of a log's rows: by end, by day and by pair of nodes."""

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Place, refusal
from transforms.reading.workspace import Rows
from transforms.validation.log.period import working_day_sql
from transforms.validation.log.reader import NO_COMMODITY, Log

_BY_SHARE = -1  # in place of a commodity's position, for a row without a weight
# Each row with the positions of its two nodes, which are NULL for an end that has none.
_PLACED_ROWS = """
    SELECT log_rows.* REPLACE (source.node AS origin, target.node AS destination),
           source.node IS NOT NULL AND target.node IS NOT NULL AS is_placed
    FROM log_rows
    LEFT JOIN log_nodes source ON source.end_number = log_rows.origin
    LEFT JOIN log_nodes target ON target.end_number = log_rows.destination"""


def parcels_by_end(log: Log) -> tuple[Floats, Floats]:
    """Return what each end sends and receives in the whole log, and what it sends to itself.

    Both are NaN for an end whose rows were all left out.
    """
    sums = log.frame(
        """
        SELECT end_number, fsum(parcels) AS parcels, fsum(local) AS local
        FROM (SELECT origin AS end_number, parcels, if(origin = destination, parcels, 0) AS local FROM log_rows
              UNION ALL
              SELECT destination, parcels, 0 FROM log_rows)
        GROUP BY ALL""",
    )
    by_number = sums.set_index("end_number").reindex(range(len(log.ends)))
    return by_number["parcels"].to_numpy(float), by_number["local"].to_numpy(float)


def parcels_by_day(log: Log) -> pd.DataFrame:
    """Return the `day` and the `parcels` of each day that has any, as the dates are written."""
    return log.frame("SELECT day, fsum(parcels) AS parcels FROM log_rows GROUP BY ALL HAVING sum(parcels) > 0")


class NodeSums:
    """The sums of a log whose ends have their nodes. `node_of_end` has None for an end whose rows do not count."""

    def __init__(self, log: Log, node_of_end: list[str | None]) -> None:
        self._log = log
        positions, self._nodes = pd.factorize(pd.array(node_of_end, dtype="str"))
        placed = np.flatnonzero(positions >= 0)
        self._placed = pd.DataFrame({"end_number": placed, "node": positions[placed]}, dtype=np.int32)

    def days(self) -> pd.DataFrame:
        """Return a row for each working day on which the log has parcels, placed or not.

        `all_rows` and `all_parcels` count every row. The other sums are of the rows that are placed, and
        `weighed_parcels` is of those among them that have a weight.
        """
        log = self._log
        day = working_day_sql(log.source.weekdays) if log.is_dated else "0"
        return self._query(f"""
            SELECT {day} AS day,
                   count(*) AS all_rows,
                   fsum(parcels) AS all_parcels,
                   count(*) FILTER (is_placed) AS rows,
                   fsum(if(is_placed, parcels, 0)) AS parcels,
                   fsum(if(is_placed AND weight_kg IS NOT NULL, parcels, 0)) AS weighed_parcels,
                   fsum(if(is_placed, coalesce(weight_kg, 0), 0)) AS weight_kg
            FROM ({_PLACED_ROWS})
            GROUP BY 1
            ORDER BY 1""")

    def pairs(self, commodities: Rows | None, setting: Place) -> pd.DataFrame:
        """Return the `parcels` of each `origin`, `destination` and `commodity`, which are names.

        A row without a commodity takes the one that is nearest to its weight a parcel or, without a weight, is split
        by the commodities' shares. `setting` is where the study speaks of the log.
        """
        names = list(self._log.commodities)
        by_weight = "NULL"
        if self._log.database.execute(f"FROM log_rows WHERE commodity = {NO_COMMODITY} LIMIT 1").fetchall():
            if commodities is None:
                remedy = "Add a commodities table with weight_kg."
                raise refusal(setting, "Weights need commodities to choose among.", remedy)
            ordered = commodities.frame.sort_values(["weight_kg", "commodity"]).drop_duplicates("weight_kg")
            by_weight = _nearest_in_weight_sql(ordered["weight_kg"], first_position=len(names))
            names += list(ordered["commodity"])
        sums = self._query(f"""
            SELECT origin, destination, if(commodity = {NO_COMMODITY}, {by_weight}, commodity) AS commodity,
                   fsum(parcels) AS parcels
            FROM ({_PLACED_ROWS})
            WHERE is_placed AND parcels > 0
            GROUP BY 1, 2, 3
            ORDER BY ALL""")
        is_unweighed = (sums["commodity"] == _BY_SHARE).to_numpy()
        sums["origin"] = self._nodes.take(sums["origin"].to_numpy())
        sums["destination"] = self._nodes.take(sums["destination"].to_numpy())
        sums["commodity"] = pd.array(names, dtype="str").take(sums["commodity"].to_numpy(), allow_fill=True)
        if commodities is None or not is_unweighed.any():
            return sums
        return pd.concat([sums[~is_unweighed], _split_by_share(sums[is_unweighed], commodities)], ignore_index=True)

    def _query(self, query: str) -> pd.DataFrame:
        database = self._log.database
        database.register("log_nodes", self._placed)
        try:
            return self._log.frame(query)
        finally:
            database.unregister("log_nodes")


def _nearest_in_weight_sql(weights_kg: pd.Series, first_position: int) -> str:
    """Return an SQL expression for the position of the nearest of some rising weights. A tie goes to the lighter."""
    halfway = weights_kg.rolling(2).mean().to_numpy()[1:] * (1 + 1e-12)
    cases = [f"WHEN weight_kg IS NULL THEN {_BY_SHARE}"]
    for position, limit in enumerate(halfway.tolist(), first_position):
        cases.append(f"WHEN weight_kg / parcels <= {limit!r}::DOUBLE THEN {position}")
    return f"CASE {' '.join(cases)} ELSE {first_position + len(halfway)} END"


def _split_by_share(sums: pd.DataFrame, commodities: Rows) -> pd.DataFrame:
    shares = commodities.frame[["commodity", "share"]]
    if not shares["share"].sum() > 0:
        message = "Rows of the log that have no weight are split by share, and every share is 0."
        raise refusal(commodities.place(column="share"), message, "Give shares that sum to 1.")
    split = sums.drop(columns="commodity").merge(shares[shares["share"] > 0], how="cross")
    split["parcels"] *= split.pop("share") / shares["share"].sum()
    return split
