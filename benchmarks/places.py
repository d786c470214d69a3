"""Logs that are generated from the German and US postcodes, placed by `init --log` and held against the truth."""

import io
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.instances import SHARED
from benchmarks.measure import HUBPLAN, measure, show
from transforms.common.findings import Place
from transforms.places.countries import country_named
from transforms.places.gazetteer import Gazetteer, gazetteer_of
from transforms.places.geometry import km_between
from warehouse.query import literal

_ROWS = 100_000
_WRONG_KM = 50
_LARGE_POSTCODES = 10_000
# Each trial's name, the arguments of `placed_and_wrong`, and the least percentage that should be placed.
_TRIALS = (
    ("postcodes, by row", "postcode", "row", True, 99.5),
    ("towns and the file, by codes", "town", "codes", True, 90),
    ("towns alone, by people", "town", "people", False, 90),
    ("towns alone, by codes", "town", "codes", False, 90),
)
_VILLAGE_PEOPLE = 250
_COLUMNS = {1: "code", 2: "town", 3: "region", 9: "lat", 10: "lon"}


def postcode_file(country: str) -> Path:
    """Return GeoNames' postal code file of a country."""
    return SHARED / "data" / "postcodes" / f"{country}.txt"


@cache
def addresses(country: str) -> pd.DataFrame:
    """Return the rows of a country's postal code file, with three weights for how often each turns up in a log.

    By `row`, a hamlet is as busy as a part of a city. By `codes`, a row weighs the number of its town's postcodes, up
    to 20. By `people`, a town's rows share its population, which is 250 for one that the gazetteer lacks.
    """
    rows = pd.read_csv(postcode_file(country), sep="\t", header=None, dtype=str, keep_default_na=False)
    rows = rows[list(_COLUMNS)].rename(columns=_COLUMNS).query("lat != '' and region != ''")
    rows = rows.astype({"lat": float, "lon": float}).reset_index(drop=True)
    code_count = rows.groupby(["town", "region"])["code"].transform("nunique")
    gazetteer = gazetteer_of(country_named(country, Place()))
    people = [_people_of(gazetteer, *row) for row in rows[["town", "lat", "lon"]].itertuples(index=False)]
    return rows.assign(row=1, codes=code_count.clip(upper=20), people=people / code_count)


def _people_of(gazetteer: Gazetteer, name: str, lat: float, lon: float) -> int:
    for town, _ in gazetteer.candidates(name):
        if town.name == name and km_between(town.point, (lat, lon)) <= _WRONG_KM:
            return max(town.people, _VILLAGE_PEOPLE)
    return _VILLAGE_PEOPLE


def placed_and_wrong(folder: Path, country: str, by: str, weights: str, has_file: bool) -> tuple[float, float]:
    """Return the share of a log's parcels that is placed, and the share with an end over 50 km from the truth.

    The log has only each end's postcode, or only its town and region, as `by` says. `weights` names a column of
    `addresses`. `has_file` gives the postal code file to `init`.
    """
    rows = addresses(country)
    parts = ["code"] if by == "postcode" else ["town", "region"]
    ends = [rows.sample(_ROWS, replace=True, weights=weights, random_state=seed, ignore_index=True) for seed in (0, 1)]
    name = f"{country}-{by}-{weights}-{has_file}"
    log = pd.concat([end[parts].add_prefix(f"{side}_") for side, end in zip(("from", "to"), ends, strict=True)], axis=1)
    log.to_csv(folder / f"{name}.csv", index=False)
    flags = ["--postcodes", str(postcode_file(country))] if has_file else []
    measure(HUBPLAN, "init", name, "--log", f"{name}.csv", "--country", country, *flags, folder=folder)
    shown = measure(HUBPLAN, "show", name, "places", folder=folder).out
    places = pd.read_csv(io.StringIO(shown), dtype={"label": str}, keep_default_na=False, na_values=[""])

    keys = ["label"] if by == "postcode" else ["label", "region"]
    found = [end.merge(places, "left", left_on=parts, right_on=keys, suffixes=("", "_found")) for end in ends]
    is_placed = np.logical_and.reduce([end["node"].notna() for end in found])
    km = np.maximum.reduce([km_between(end[["lat", "lon"]], end[["lat_found", "lon_found"]]) for end in found])
    return float(is_placed.mean()), float((is_placed & (km > _WRONG_KM)).mean())


def _large_study(folder: Path, row_count: int) -> Path:
    """Write a study of a year of orders among 10,000 US postcodes, with times, customers and weights."""
    codes = addresses("US").drop_duplicates("code").sample(_LARGE_POSTCODES, random_state=0, ignore_index=True)
    folder.mkdir()
    codes[["code", "lat", "lon"]].head(400).assign(code="Town " + codes["code"]).to_csv(
        folder / "nodes.csv", header=["node", "lat", "lon"], index=False
    )
    query = f"""
        SELECT 'P' || k AS id, TIMESTAMP '2024-01-01' + to_seconds(k * 31536000 // {row_count}) AS date,
               'Customer ' || hash(k) % 99999 AS customer,
               getvariable('codes')[(hash(k, 1) % {_LARGE_POSTCODES})::INTEGER + 1] AS origin,
               getvariable('codes')[(hash(k, 2) % {_LARGE_POSTCODES})::INTEGER + 1] AS destination,
               1 + hash(k, 3) % 3 AS parcels, 1 + hash(k, 4) % 2000 / 100 AS kg
        FROM range({row_count}) t(k)"""
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        database.execute(f"SET VARIABLE codes = [{', '.join(map(literal, codes['code']))}]")
        database.execute(f"COPY ({query}) TO {literal(str(folder / 'demand.csv'))}")
    (folder / "commodities.csv").write_text("commodity,weight_kg,share\nlight,2,0.6\nmedium,6,0.3\nheavy,12,0.1\n")
    (folder / "hubs.csv").write_text("node,tier,level,capacity,fixed_cost\n*,central,only,,1000\n")
    (folder / "study.yaml").write_text(
        "costs: {per_tonne_hour: 10}\n"
        f"places: {{country: US, postcodes: {literal(str(postcode_file('US')))}, within_km: 5000}}\n"
        "tables: {demand: {combine: sum, per_day: p95, columns: {weight_kg: kg}, other_nodes: skip}}\n"
    )
    return folder


def time_large_log(folder: Path, row_count: int) -> None:
    """Measure `hubplan check` on a log of so many rows."""
    check = measure(HUBPLAN, "check", _large_study(folder / "large", row_count), folder=folder)
    show(f"A log of {row_count:,} rows over {_LARGE_POSTCODES:,} postcodes, placed", check.seconds, "s", most=45)
    show("Its peak memory", check.peak_gb, "GB", most=2)


def run(folder: Path, quick: bool) -> None:
    """Place a log of each kind for each country, and time a large one. A quick run times a tenth of it."""
    for country in ("DE", "US"):
        for what, by, weights, has_file, least in _TRIALS:
            placed, wrong = placed_and_wrong(folder, country, by, weights, has_file)
            what = f"{country}, {what}"
            show(f"{what}: parcels placed", 100 * placed, "%", least=least)
            show(f"{what}: over {_WRONG_KM} km from the truth", 100 * wrong, "%", most=0.5)
    time_large_log(folder, 2_000_000 if quick else 20_000_000)
