"""Reading real and large tables, and two real studies from end to end."""

from pathlib import Path

import duckdb

from benchmarks.measure import HUBPLAN, measure, show
from benchmarks.real_studies import iran_counties, turkey_provinces
from warehouse.query import literal

_POSTCODES = 10_000
_NODES = 1291  # with three commodities, all pairs make five million rows
_DEMAND_ROWS = (1_250_000, 2_500_000, 5_000_000)
_LOG_ROWS = (2_000_000, 20_000_000)


def _study(folder: Path, **tables: str) -> Path:
    """Write a study in which each named table is the result of a query."""
    folder.mkdir()
    for name, query in tables.items():
        duckdb.execute(f"SET enable_progress_bar = false; COPY ({query}) TO {literal(str(folder / f'{name}.csv'))}")
    (folder / "commodities.csv").write_text("commodity,weight_kg,share\nlight,20,0.6\nmedium,60,0.3\nheavy,120,0.1\n")
    (folder / "hubs.csv").write_text("node,tier,level,capacity,fixed_cost\n*,central,only,,1000\n")
    (folder / "study.yaml").write_text("costs: {per_tonne_hour: 10}\n")
    return folder


def _large_demand(folder: Path, rows: int) -> Path:
    tables = {
        "nodes": f"""SELECT 'Town ' || k AS node, 25 + hash(k) % 1400 / 100 AS lat, 45 + hash(-k) % 1600 / 100 AS lon
                     FROM range({_NODES}) t(k)""",
        "demand": f"""SELECT 'Town ' || k // {3 * _NODES} AS origin, 'Town ' || k // 3 % {_NODES} AS destination,
                      ['light', 'medium', 'heavy'][k % 3 + 1] AS commodity, 1 + hash(k) % 9000 / 100 AS parcels
                      FROM range({rows}) t(k)""",
    }
    return _study(folder, **tables)


def _large_log(folder: Path, rows: int) -> Path:
    """Write a study with a year of orders among 400 towns, with times, customers and weights."""

    def postcode(salt: int) -> str:
        return f"lpad((hash(k, {salt}) % {_POSTCODES} * 7)::VARCHAR, 5, '0')"

    _study(
        folder,
        nodes="SELECT 'Town ' || k AS node, 25 + k // 20 * 0.7 AS lat, 45 + k % 20 * 0.8 AS lon FROM range(400) t(k)",
        zones=f"SELECT lpad((k * 7)::VARCHAR, 5, '0') AS zone, 'Town ' || k % 400 node FROM range({_POSTCODES}) t(k)",
        demand=f"""SELECT 'P' || k AS id, TIMESTAMP '2024-01-01' + to_seconds(k * 31536000 // {rows}) AS date,
                   'Customer ' || hash(k) % 99999 AS customer, {postcode(1)} AS origin, {postcode(2)} AS destination,
                   1 + hash(k, 3) % 3 AS parcels, 1 + hash(k, 4) % 20000 / 100 AS kg FROM range({rows}) t(k)""",
    )
    with (folder / "study.yaml").open("a") as file:
        file.write("tables: {demand: {combine: sum, per_day: p95, columns: {weight_kg: kg}}}\n")
    return folder


def run(folder: Path, quick: bool) -> None:
    """Time `hubplan check` on real and large files, and two real runs. A quick run checks the smaller files only."""
    counties = iran_counties(folder)
    check = measure(HUBPLAN, "check", counties, folder=folder)
    show("429 counties: `hubplan check`, start to exit", check.seconds, "s", most=10)

    for rows in _DEMAND_ROWS[:1] if quick else _DEMAND_ROWS:
        check = measure(HUBPLAN, "check", _large_demand(folder / str(rows), rows), folder=folder)
        show(f"A demand file of {rows:,} rows: `hubplan check`", check.seconds, "s", most=30)
        show("Its peak memory", check.peak_gb, "GB", most=3)

    for rows in _LOG_ROWS[:1] if quick else _LOG_ROWS:
        check = measure(HUBPLAN, "check", _large_log(folder / f"log{rows}", rows), folder=folder)
        show(f"A log of {rows:,} rows over {_POSTCODES:,} postcodes: `hubplan check`", check.seconds, "s", most=30)
        show("Its peak memory", check.peak_gb, "GB", most=2)

    if quick:
        return
    for study in (counties, turkey_provinces(folder)):
        done = measure(HUBPLAN, "run", study, folder=folder)
        show(f"{study.name}: `hubplan run` with 60 s to solve", done.seconds, "s")
        print(*done.out.splitlines()[:3], sep="\n")
