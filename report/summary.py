"""The first sheet of a workbook: the results in a manager's words."""

import json
from collections.abc import Iterator
from typing import Any

import duckdb

from report.changes import NEARLY_FULL

# The names of each scenario's central hubs, and of its hubs that are nearly full.
_NAMED_HUBS = f"""
    SELECT study, scenario,
           string_agg(node, ', ' ORDER BY node) FILTER (tier = 'central') AS central,
           string_agg(node, ', ' ORDER BY node) FILTER (load >= {NEARLY_FULL} * capacity) AS nearly_full
    FROM hubs
    GROUP BY ALL"""

# The hubs to open, close and resize, to get from today's network to that of each scenario with a design.
_CHANGES = """
    SELECT study, scenario,
           string_agg(node, ', ' ORDER BY node) FILTER (existing.tier IS NULL) AS opened,
           string_agg(node, ', ' ORDER BY node) FILTER (planned.tier IS NULL) AS closed,
           string_agg(node, ', ' ORDER BY node)
               FILTER (existing.tier <> planned.tier OR existing.level <> planned.level) AS resized
    FROM today.hubs existing
    FULL JOIN hubs planned USING (study, scenario, node)
    SEMI JOIN (FROM scenarios WHERE saving IS NOT NULL) USING (study, scenario)
    GROUP BY ALL"""


def _summary_query(has_today: bool) -> str:
    change_columns = ""
    change_join = ""
    if has_today:
        change_columns = 'opened AS "Open", closed AS "Close", resized AS "Resize",'
        change_join = f"LEFT JOIN ({_CHANGES}) USING (study, scenario)"
    return f"""
        SELECT study AS "Study",
               scenario AS "Scenario",
               CASE status
                   WHEN 'optimal' THEN 'Proved best'
                   WHEN 'infeasible' THEN 'Cannot be served'
                   WHEN 'feasible'
                       THEN 'Best found' || coalesce(', within ' || ceil(1e4 * gap) / 100 || '% of the best', '')
                   ELSE 'No answer'
               END AS "Result",
               round(total_cost, 2) AS "Cost",
               round(saving, 2) AS "Saving on today",
               round(100 * saving / nullif(baseline_cost, 0), 1) AS "Saving, %",
               nullif(concat_ws(' per ', currency, period), '') AS "Money in",
               central AS "Central hubs",
               small_hubs AS "Small hubs",
               trucks AS "Truck trips",
               round(truck_km) AS "Truck-km",
               round(100 * fill, 1) AS "Fill, %",
               round(mean_hours, 1) AS "Mean delivery, hours",
               {change_columns}
               nearly_full AS "Hubs at least {NEARLY_FULL:.0%} full",
               nullif(concat_ws(' ', description, message, 'Today''s network breaks rules: ' || baseline_breaks), '')
                   AS "Notes"
        FROM scenarios
        JOIN (SELECT study, scenario, position FROM solves) USING (study, scenario)
        JOIN (SELECT study, currency, period FROM runs) USING (study)
        LEFT JOIN ({_NAMED_HUBS}) USING (study, scenario)
        {change_join}
        WHERE $only::VARCHAR IS NULL OR scenario = $only
        ORDER BY study, position"""


def summary(database: duckdb.DuckDBPyConnection, only: str | None, has_today: bool) -> tuple[list[str], list[Any]]:
    """Return the sheet's header and rows, without the columns that no scenario has a value in.

    `only` picks one scenario. `has_today` says that a run holds today's network, to which changes can be listed.
    """
    result = database.execute(_summary_query(has_today), {"only": only})
    header = [name for name, *_ in result.description]
    rows = result.fetchall()
    kept = [column for column in range(len(header)) if any(row[column] is not None for row in rows)]
    return [header[column] for column in kept], [[row[column] for column in kept] for row in rows]


def assumptions(database: duckdb.DuckDBPyConnection) -> Iterator[tuple[str, str]]:
    """Yield each assumption that a study lists, after the study's name."""
    for study, listed in database.execute("SELECT study, assumptions FROM runs WHERE assumptions NOT NULL").fetchall():
        for assumption in json.loads(listed):
            yield study, assumption
