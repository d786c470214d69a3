"""Small studies written to disk, and the shared material where it is present."""

import csv
import json
from pathlib import Path

import pytest

from transforms.common.findings import InputError
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared, with cases and public data, is absent")

# The only design worth having: a central hub at B. A's 10 parcels for C cost 2 to collect and 3 to deliver,
# and C's 4 for A cost 3 and 2, so the total is 100 + 14 x 5 = 170.
THREE_TOWNS = {
    "study.yaml": "name: towns\n",
    "nodes.csv": "node\nA\nB\nC\n",
    "hubs.csv": "node,tier,level,capacity,fixed_cost\nB,central,only,,100\nA,small,only,50,30\n",
    "demand.csv": "origin,destination,parcels\nA,C,10\nC,A,4\n",
    "costs.csv": "origin,destination,cost\nA,B,2\nB,C,3\nA,C,9\n",
}


def write_study(folder, **changes):
    """THREE_TOWNS with files changed: `study` is study.yaml, `nodes` is nodes.csv, `nodes_tsv` is nodes.tsv."""
    files = dict(THREE_TOWNS)
    for key, content in changes.items():
        stem, _, suffix = key.rpartition("_")
        known = suffix in ("tsv", "xlsx", "xls", "zip", "parquet", "txt", "geojson", "json", "gz")
        files[f"{stem}.{suffix}" if known else "study.yaml" if key == "study" else f"{key}.csv"] = content
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


ODD_NAMES = ("=1+1", "</script><img src=x onerror=alert(1)>", "تهران", "O'Brien {{style}}")
ODD_SCENARIO = "../<b>'x'"


def write_odd_study(folder):
    """Four towns on a line, with no coordinates, served today from the second one alone."""
    a, b, c, d = ODD_NAMES
    scenarios = {
        "plain": {},
        ODD_SCENARIO: {"small_hubs": 2, "central_hubs": 2, "local_sorting": False, "demand_scale": 1.5},
        "collected": {"small_hubs": 1, "capacity_counts": "collected", "fixed_cost_scale": 0.5},
        "crowded": {"small_hubs": 4},
    }
    settings = {"name": "odd", "currency": "<i>", "parameters": {"hub_hours": 2}, "scenarios": scenarios}
    steps = [(x, y, abs(i - j)) for i, x in enumerate(ODD_NAMES) for j, y in enumerate(ODD_NAMES) if i < j]
    return write_study(
        folder,
        study=json.dumps(settings),
        nodes="\n".join(["node", *ODD_NAMES]),
        hubs=f"node,tier,level,capacity,fixed_cost\n*,small,=S,400,30\n{b},central,S,140,900\n{c},central,S,,100\n",
        demand=f"origin,destination,parcels\n{a},{b},30\n{a},{d},100\n{d},{a},20\n{a},{a},5\n",
        costs="origin,destination,cost\n" + "".join(f"{x},{y},{k}\n" for x, y, k in steps),
        distances="origin,destination,km\n" + "".join(f"{x},{y},{100 * k}\n" for x, y, k in steps),
        vehicles="vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km,co2_kg_per_km\n@van,*,*,60,2,0,0.5\n",
        baseline="node,collect_hub,deliver_hub,tier\n"
        + "".join(f"{x},{b},{b},{'central' * (x == b)}\n" for x in ODD_NAMES),
    )


CARRIER = """name: carrier
parameters:
  {allocation: single, trunk_factor: 0.3, shared_trucks: true, round_trips: true, max_hours: 6, min_on_time: 0.15}
scenarios:
  apart: {shared_trucks: false, co2_price: 0.01, capacity_counts: collected, small_hubs: 1}
  one-way: {round_trips: false, allocation: split, small_hubs: 2, local_sorting: false, min_on_time: 0}
  lanes: {direct_lanes: true, direct_factor: 0.1, small_hubs: 3, round_trips: false}
  built: {built: {C: [central, L]}}
  skewed: {description: A sends <b>more, origin_scale: {A: 3}, max_access_km: 200}
"""


def write_carrier_study(folder):
    """Four towns on a line, 100 km apart, with boxes of size 2 and crates of size 5."""
    steps = [(x, y, j - i) for i, x in enumerate("ABCD") for j, y in enumerate("ABCD") if i < j]
    return write_study(
        folder,
        study=CARRIER,
        nodes="node,lat,lon\nA,0,0\nB,0,0.8\nC,0,1.6\nD,0,2.4\n",
        hubs="node,tier,level,capacity,fixed_cost,handling_cost\n*,small,S,900,130,0.5\n"
        "C,central,S,500,40,1\nC,central,L,,90,0.25\n",
        commodities="commodity,weight_kg,share,size\nbox,1,0.5,2\ncrate,1,0.5,5\n",
        demand="origin,destination,commodity,parcels\nA,B,box,30\nA,D,box,66.6666666666667\nA,D,crate,33.3333333333333\nD,A,crate,20\n",
        costs="origin,destination,cost\n" + "".join(f"{x},{y},{k / 10}\n" for x, y, k in steps),
        distances="origin,destination,km\n" + "".join(f"{x},{y},{100 * k}\n" for x, y, k in steps),
        drive_hours="origin,destination,hours\n" + "".join(f"{x},{y},{1 + k}\n" for x, y, k in steps),
        vehicles="vehicle,commodity,leg,payload,cost_per_trip,cost_per_km,co2_kg_per_km\nvan,*,*,110,2,0.02,0.5\n",
    )


def inputs_of(folder, **changes):
    return read_inputs(load_study(write_study(folder, **changes)))


def errors_of(folder, **changes):
    with pytest.raises(InputError) as caught:
        inputs_of(folder, **changes)
    return [str(finding) for finding in caught.value.findings if finding.severity == "error"]


def rows_of(inputs, table, columns="*"):
    return inputs.workspace.database.execute(f"SELECT {columns} FROM ({inputs.query_for(table)})").fetchall()


def said(inputs, severity):
    return "\n".join(str(finding) for finding in inputs.findings if finding.severity == severity)


def expected_cases(prefix):
    if not SHARED.is_dir():
        return []
    with (SHARED / "cases" / "expected.csv").open() as file:
        return [(row["study"], row["total_cost"]) for row in csv.DictReader(file) if row["study"].startswith(prefix)]


def shared_scenarios(prefix):
    """Runs a test on the `instance` and the `cost` of each such scenario in ../shared/cases."""

    def decorate(test):
        rows = []
        if SHARED.is_dir():
            with (SHARED / "cases" / "expected.csv").open() as file:
                rows = [row for row in csv.DictReader(file) if row["study"].startswith(prefix)]

        @pytest.mark.sampled(7)
        @pytest.mark.parametrize("row", rows, ids=[f"{row['study']} {row['scenario']}" for row in rows])
        def on_each(row):
            inputs = read_inputs(load_study(SHARED / "cases" / row["study"]))
            test(inputs.instance(inputs.study.scenario(row["scenario"])), float(row["total_cost"] or "inf"))

        return on_each

    return decorate
