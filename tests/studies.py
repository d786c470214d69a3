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
        known = suffix in ("tsv", "xlsx", "xls", "zip", "parquet", "txt", "geojson")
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
