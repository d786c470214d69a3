"""What a report shows of how a log's places were given their nodes."""

from typing import Any

import duckdb

_MOST_UNPLACED = 20
_BANDS_KM = (10, 25, 50, 100)


def places_summary(database: duckdb.DuckDBPyConnection) -> dict[str, Any] | None:
    """Sum up `inputs.places`, or return None for a run without it. Each parcel counts at both of its ends."""
    ((ends, placed_ends, mean_km, most_km),) = database.execute("""
        SELECT sum(parcels), sum(parcels) FILTER (node NOT NULL),
               sum(parcels * km) FILTER (node NOT NULL) / sum(parcels) FILTER (node NOT NULL),
               max(km) FILTER (node NOT NULL)
        FROM inputs.places""").fetchall()
    if not placed_ends:
        return None
    bands = " ".join(f"WHEN km <= {km} THEN 'Up to {km} km'" for km in _BANDS_KM)
    queries = {
        "methods": "SELECT found_by, sum(parcels) FROM inputs.places WHERE node NOT NULL GROUP BY 1 ORDER BY 2 DESC",
        "distances": f"""
            SELECT CASE {bands} ELSE 'Over {_BANDS_KM[-1]} km' END, sum(parcels)
            FROM inputs.places WHERE node NOT NULL GROUP BY 1 ORDER BY min(km)""",
        "unplaced": f"""
            SELECT concat_ws(', ', label, nullif(town, label), region), parcels, doubt
            FROM inputs.places WHERE node IS NULL ORDER BY parcels DESC, 1 LIMIT {_MOST_UNPLACED}""",
    }
    figures = {"ends": ends, "placed_ends": placed_ends, "mean_km": mean_km, "most_km": most_km}
    return figures | {name: database.execute(query).fetchall() for name, query in queries.items()}
