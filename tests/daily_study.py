"""A small carrier whose log is exported anew each day, for tests of the refresh."""

import random
from datetime import date, timedelta

from tests.studies import write_study

TOWNS = ("Ashby", "Brook", "Corby", "Dalton", "Eden")
LOG_HEADER = "origin,destination,parcels,date,kg\n"
SETTINGS = """name: daily
costs: {per_tonne_hour: 5}
parameters: {allocation: single, shared_trucks: true}
tables:
  demand: {file: orders.csv, combine: sum, per_day: mean, columns: {weight_kg: kg}}
"""
TABLES = {
    "nodes": "node,lat,lon\nAshby,52.0,8.0\nBrook,52.3,8.9\nCorby,51.2,9.4\nDalton,50.1,9.0\nEden,49.8,10.1\n",
    "population": "area,population\nAshby,90000\nBrook,40000\nCorby,70000\nDalton,60000\nEden,20000\n",
    "commodities": "commodity,weight_kg,share\nsmall,3,0.7\nlarge,14,0.3\n",
    "hubs": "node,tier,level,capacity,handling_cost,fixed_cost\n*,small,S,1200,0.10,150\n*,small,L,2600,0.08,260\n"
    "Ashby,central,M,2400,0.06,500\nAshby,central,L,4000,0.05,700\nCorby,central,M,2400,0.06,450\n"
    "Corby,central,L,4000,0.05,650.00\n",
    "vehicles": "vehicle,commodity,leg,payload,cost_per_trip,cost_per_km\nvan,*,collect,1200,40,0.6\n"
    "van,*,deliver,1200,40,0.6\nlorry,*,up,9000,90,1.3\nlorry,*,down,9000,90,1.3\nlorry,*,backbone,9000,90,1.3\n",
}


def orders(last_day=date(2026, 3, 31), days=30, volume=1.0, weight=1.0):
    """Forty orders a day, oldest first, as (origin, destination, parcels, date, kg). A day's are always the same."""
    rows = []
    for day in (last_day - timedelta(days=back) for back in reversed(range(days))):
        rng = random.Random(day.toordinal())
        for _ in range(40):
            parcels = round(rng.randint(20, 80) * volume)
            kg = round(parcels * rng.choice((2, 3, 4, 13)) * weight, 1)
            rows.append((*rng.sample(TOWNS, 2), parcels, day.isoformat(), kg))
    return rows


def log_of(rows):
    return LOG_HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows)


def write_daily_study(folder, **changes):
    """The study, with files changed as for `write_study`. A table that is None is removed."""
    files = {"study": SETTINGS, "demand": None, "costs": None, "orders": log_of(orders()), **TABLES, **changes}
    for name, content in changes.items():
        if content is None:
            (folder / f"{name}.csv").unlink(missing_ok=True)
    return write_study(folder, **files)
