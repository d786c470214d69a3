"""Whatever a file holds, reading it ends in a value or an InputError."""

import json
import random
from contextlib import suppress

import numpy as np
import pytest

from tests.files import as_text
from tests.seeds import with_seeds
from tests.studies import inputs_of
from tests.transforms.reading.test_routers import NODES, osrm, valhalla
from transforms.common.findings import InputError
from transforms.reading import log_files
from transforms.reading.dates import NoDate, days_of

WORDS = ["origin", "Destination", "parcels", "km", "area", "population", "Total", "from", "to", "Year", "date", "code"]
WORDS += ["A", "B", "C", "", "", "2020", "2021", "(miles)", "万人", "Estimate", "*", "#1/3", "@1,2", "@", "no road"]
PIECES = [*"0123456789" * 2, *".,-/: eE+%°'\"TZ²۱٫", "Jun", "2024", "1402", " p", "\n", "\0", "9" * 400, "W", "inf"]
KEYS = [
    "",
    "",
    "",
    "year: 2020",
    "order: nodes",
    "origins: top",
    "other_nodes: skip",
    "layout: matrix",
    "header_row: 2",
]
KEYS += ["where: {area: Total}", "scale: 2", "order: [A, B]"]
TABLES = {
    "demand": [["origin", "destination", "parcels"], ["A", "B", 3], ["B", "C", 4], ["C", "A", 5]],
    "distances": [["", "A", "B", "C"], ["A", 0, 160, 270], ["B", 160, 0, 165], ["C", 270, 165, 0]],
    "population": [["area", "2020", "2021"], ["A", 500, 600], ["B", 700, 800], ["C", 900, 1000]],
    "nodes": [["node", "lat", "lon"], ["A", 50, 8], ["B", 51, 9], ["C", 52, 8]],
    "zones": [["zone", "node"], ["01*", "A"], ["02134", "B"]],
}
LOG = [
    ["date", "origin", "destination", "parcels", "kg"],
    *([f"2024-03-0{k}", "A", "BC"[k % 2], k, 2] for k in (1, 2, 3)),
]


def scribble(rng):
    return "".join(rng.choices(PIECES, k=rng.choice([1, 2, 3, 5, 10])))


def spoiled(rng, rows):
    rows = [list(row) for row in rows]
    for _ in range(rng.choice([1, 1, 2, 4, 8])):
        row, how = rng.choice(rows), rng.random()
        if how < 0.6 and row:
            row[rng.randrange(len(row))] = rng.choice(WORDS) if rng.random() < 0.5 else scribble(rng)
        elif how < 0.75:
            rows.insert(rng.randrange(len(rows)), rng.choice([list(row), rng.choices(WORDS, k=rng.randrange(6))]))
        elif how < 0.9:
            at = rng.randrange(4)
            for each in rows:
                each.insert(at, rng.choice(WORDS))
        else:
            del row[-1:]
    return as_text(rows, rng.choice(",;\t"))


def read(folder, **files):
    with suppress(InputError):
        dataset = inputs_of(folder, **{"nodes": NODES} | files).dataset
        assert np.isfinite(dataset.demand).all() and (dataset.demand >= 0).all() and (dataset.km >= 0).all()


@with_seeds(20, quick=1)
def test_headers_and_numbers(tmp_path, seed):
    rng = random.Random(seed)
    for name, rows in [*TABLES.items(), ("demand", TABLES["distances"])] * 2:
        keys = f"tables: {{{name}: {{{rng.choice(KEYS)}}}}}"
        read(tmp_path / str(rng.random()), study=keys, **{name: spoiled(rng, rows)})


@with_seeds(12, quick=0)
def test_logs(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(log_files, "_STREAMED_FROM", seed % 2 * 1000)
    for _ in range(12):
        keys = rng.choice(["", "per_day: p50", "columns: {weight_kg: kg}", "other_nodes: skip", "where: {kg: 2}"])
        keys = f"tables: {{demand: {{combine: {rng.choice(['sum', 'count'])}, {keys}}}}}"
        read(tmp_path, study=keys, demand=spoiled(rng, LOG), commodities="commodity,weight_kg,share\nx,1,1\n")


@pytest.mark.parametrize("calendar", [None, "solar-hijri"])
def test_dates(calendar):
    rng, found = random.Random(0), 0
    for _ in range(20_000):
        parts = [rng.choice([scribble(rng), str(rng.randrange(40)), str(rng.randrange(2500))]) for _ in range(3)]
        with suppress(NoDate):
            found += all(1900 <= day.year < 2200 for day in days_of(rng.choice("-/ ").join(parts), calendar).values())
    assert found > 100


def _spoil(rng, value):
    keys = list(value) if isinstance(value, dict) else range(len(value))
    key = rng.choice(keys)
    if isinstance(value[key], dict | list) and value[key] and rng.random() < 0.7:
        _spoil(rng, value[key])
    elif rng.random() < 0.3:
        del value[key]
    else:
        value[key] = rng.choice([None, [], {}, "x", -1, 1e308, 10**400, True, [[]], [None], float("nan"), 0, "12"])


@with_seeds(12, quick=1)
def test_routers_answers(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(12):
        _spoil(rng, answer := json.loads(rng.choice([osrm(), valhalla()])))
        text = json.dumps(answer)[: None if rng.random() < 0.9 else rng.randrange(1, 200)]
        read(tmp_path, study=f"tables: {{distances: {{{rng.choice(KEYS[:5])}}}}}", distances_json=text)
