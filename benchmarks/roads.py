"""Roads from OpenStreetMap: how near their km are to OSRM's, and the time and memory for a large network."""

import io
import os
from pathlib import Path

import duckdb
import numpy as np
import osmium
import pandas as pd

from benchmarks.instances import SHARED
from benchmarks.measure import HUBPLAN, Measured, measure, show
from warehouse.query import literal

_REAL = SHARED / "data" / "roads"
_PLACES = 400
_SIDE, _QUICK_SIDE = 1000, 202  # junctions along a side of the grid; less one, a multiple of _LINKS_A_WAY
_LINKS_A_WAY = 3
_DEGREES_APART = 0.007  # from one junction to the next
_SOUTH, _WEST = 47, 6


def _study(folder: Path, nodes: pd.DataFrame, extract: Path) -> Path:
    folder.mkdir()
    nodes.assign(population=1000).to_csv(folder / "nodes.csv", index=False)
    (folder / "commodities.csv").write_text("commodity,weight_kg,share\nparcel,5,1\n")
    (folder / "hubs.csv").write_text("node,tier,level,capacity,fixed_cost\n*,central,only,,1000\n")
    rules = "demand: {total_parcels: 1000}\ncosts: {per_tonne_hour: 10}\n"
    (folder / "study.yaml").write_text(f"{rules}tables:\n  distances: {extract}\n  drive_hours: {extract}\n")
    return folder


def _hubplan(*arguments: str | Path, folder: Path) -> Measured:
    """Run hubplan with a cache of the suite's own, which starts empty."""
    return measure(HUBPLAN, *arguments, folder=folder, env=os.environ | {"XDG_CACHE_HOME": str(folder / "cache")})


def _against_osrm(folder: Path) -> None:
    study = _study(folder / "huai", pd.read_csv(_REAL / "huai_towns.csv"), _REAL / "huai.osm.pbf")
    shown = _hubplan("show", study, "distances", folder=folder)
    osrm = pd.read_csv(_REAL / "huai_osrm.csv").query("km > 30")
    pairs = osrm.merge(pd.read_csv(io.StringIO(shown.out)), "left", ["origin", "destination"], suffixes=("_osrm", ""))
    excess = pairs["km"] / pairs["km_osrm"] - 1
    show(
        f"Of {len(pairs):,} pairs over 30 km, within 12% of OSRM's km",
        100 * (excess.abs() <= 0.12).mean(),
        "%",
        least=90,
    )
    show("The median pair's difference from OSRM's km", 100 * abs(excess.median()), "%", most=2)


def _write_grid(path: Path, side: int) -> int:
    """Write a crooked grid of roads as an extract, and return its number of nodes.

    Two nodes lie between one junction and the next. Every junction has four arms, so that the search cannot bypass any,
    which makes the grid harder than a real map. The text format OPL is a quick way to hand osmium millions of objects.
    """
    width = 3 * (side - 1) + 1  # in nodes
    step = _DEGREES_APART / 3
    nodes = f"""
        SELECT format('n{{}} x{{:.7f}} y{{:.7f}}', k + 1,
                      {_WEST} + (k % {width} + hash(k, 1) % 60 / 100) * {1.5 * step},
                      {_SOUTH} + (k // {width} + hash(k, 2) % 60 / 100) * {step})
        FROM range({width * width}) t(k) WHERE k % {width} % 3 = 0 OR k // {width} % 3 = 0"""
    ways_a_line = (side - 1) // _LINKS_A_WAY
    ways = f"""
        SELECT format('w{{}} T{{}} N{{}}', k + 1, tags, array_to_string(
            ['n' || (1 + 3 * line * across + (first + n) * along) FOR n IN range({3 * _LINKS_A_WAY + 1})], ','))
        FROM (SELECT k, k // {ways_a_line} % {side} AS line, k % {ways_a_line} * {3 * _LINKS_A_WAY} AS first,
                     if(k < {side * ways_a_line}, 1, {width}) AS along, {width + 1} - along AS across,
                     CASE WHEN line % 50 = 0 THEN 'highway=trunk' WHEN line % 10 = 0 THEN 'highway=primary'
                          WHEN line % 10 = 3 THEN 'highway=tertiary,oneway=yes'
                          WHEN line % 10 = 7 THEN 'highway=tertiary,oneway=-1'
                          WHEN line % 2 = 0 THEN 'highway=secondary' ELSE 'highway=tertiary' END AS tags
              FROM range({2 * side * ways_a_line}) t(k))"""
    text = path.with_name("grid.opl")
    with osmium.SimpleWriter(path) as writer, duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        for query in (nodes, ways):
            database.execute(f"COPY ({query}) TO {literal(str(text))} (FORMAT csv, HEADER false, QUOTE '')")
            osmium.apply(str(text), writer)
    text.unlink()
    return width**2 - (width - side) ** 2


def _on_a_grid(folder: Path, side: int) -> None:
    extract = folder / "grid.osm.pbf"
    node_count = _write_grid(extract, side)
    north, east = np.random.default_rng(0).uniform(0, (side - 1) * _DEGREES_APART, (2, _PLACES))
    places = pd.DataFrame(
        {"node": [f"Town {k}" for k in range(_PLACES)], "lat": _SOUTH + north, "lon": _WEST + 1.5 * east}
    )
    study = _study(folder / "grid", places, extract)

    before = os.times()
    check = _hubplan("check", study, folder=folder)
    after = os.times()
    processor_seconds = after.children_user + after.children_system - before.children_user - before.children_system
    show(f"{_PLACES} places on {node_count:,} road nodes: `hubplan check`", check.seconds, "s", most=300)
    show("Its processor time", processor_seconds, "s")
    show("Its peak memory", check.peak_gb, "GB", most=4)
    show("The same again, from the cache", _hubplan("check", study, folder=folder).seconds, "s")


def run(folder: Path, quick: bool) -> None:
    """Compare a real extract with OSRM, and time a generated one. A quick run generates a smaller one."""
    if _REAL.is_dir():
        _against_osrm(folder)
    _on_a_grid(folder, _QUICK_SIDE if quick else _SIDE)
