"""The first sheet of a workbook: the results in a manager's words."""

import json
from collections.abc import Iterator
from typing import Any

import duckdb

from report.changes import NEARLY_FULL

_PICKED = "$only::VARCHAR IS NULL OR scenario = $only"
_SUMMARY = f"""
    SELECT study AS "Study", scenario AS "Scenario",
           CASE status WHEN 'optimal' THEN 'Proved best' WHEN 'infeasible' THEN 'Cannot be served'
                WHEN 'feasible' THEN 'Best found'
                    || coalesce(', within ' || ceil(1e4 * gap) / 100 || '% of the best', '')
                ELSE 'No answer' END AS "Result",
           round(total_cost, 2) AS "Cost", round(saving, 2) AS "Saving on today",
           round(100 * saving / nullif(baseline_cost, 0), 1) AS "Saving, %",
           nullif(concat_ws(' per ', currency, period), '') AS "Money in",
           central AS "Central hubs", small_hubs AS "Small hubs", trucks AS "Truck trips",
           round(truck_km) AS "Truck-km", round(100 * fill, 1) AS "Fill, %",
           round(mean_hours, 1) AS "Mean delivery, hours",
           {{changes}} nearly_full AS "Hubs at least {NEARLY_FULL:.0%} full",
           nullif(concat_ws(' ', description, message, 'Today''s network breaks rules: ' || baseline_breaks), '')
               AS "Notes"
    FROM scenarios JOIN (SELECT study, scenario, position FROM solves) USING (study, scenario)
    JOIN (SELECT study, currency, period FROM runs) USING (study)
    LEFT JOIN (SELECT study, scenario, string_agg(node, ', ' ORDER BY node) FILTER (tier = 'central') AS central,
                      string_agg(node, ', ' ORDER BY node) FILTER (load >= {NEARLY_FULL} * capacity) AS nearly_full
               FROM hubs GROUP BY ALL) USING (study, scenario)
    {{join}} WHERE {_PICKED} ORDER BY study, position"""
_CHANGES = """LEFT JOIN (
    SELECT study, scenario, string_agg(node, ', ' ORDER BY node) FILTER (a.tier IS NULL) AS opened,
           string_agg(node, ', ' ORDER BY node) FILTER (b.tier IS NULL) AS closed,
           string_agg(node, ', ' ORDER BY node) FILTER (a.tier <> b.tier OR a.level <> b.level) AS resized
    FROM today.hubs a FULL JOIN hubs b USING (study, scenario, node)
    SEMI JOIN (FROM scenarios WHERE saving IS NOT NULL) USING (study, scenario) GROUP BY ALL) USING (study, scenario)"""


def summary(database: duckdb.DuckDBPyConnection, only: str | None, has_today: bool) -> tuple[list[str], list[Any]]:
    """Its header and its rows, without the columns that no scenario has."""
    changes = 'opened AS "Open", closed AS "Close", resized AS "Resize",'
    result = database.execute(_SUMMARY.format(changes=changes * has_today, join=_CHANGES * has_today), {"only": only})
    header, rows = [column for column, *_ in result.description], result.fetchall()
    kept = [k for k in range(len(header)) if any(row[k] is not None for row in rows)]
    return [header[k] for k in kept], [[row[k] for k in kept] for row in rows]


def assumptions(database: duckdb.DuckDBPyConnection) -> Iterator[tuple[str, str]]:
    for study, listed in database.execute("SELECT study, assumptions FROM runs WHERE assumptions NOT NULL").fetchall():
        yield from ((study, text) for text in json.loads(listed))
