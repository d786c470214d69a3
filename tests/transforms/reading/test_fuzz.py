"""Whatever a file holds, reading it ends in a value or an InputError.

A reader that refused everything would meet that too. So each test also requires that some spoiled files are read.
"""

import json
import random

import numpy as np
import pytest

from tests.files import as_text
from tests.seeds import with_seeds
from tests.studies import inputs_of
from tests.transforms.reading.router_answers import NODES, osrm, valhalla
from transforms.common.findings import InputError
from transforms.reading import log_files
from transforms.reading.dates import NoDate, days_of

WORDS = ["origin", "Destination", "parcels", "km", "area", "population", "Total", "from", "to", "Year", "date", "code"]
WORDS += ["A", "B", "C", "", "", "2020", "2021", "(miles)", "万人", "Estimate", "*", "#1/3", "@1,2", "@", "no road"]
PIECES = [*"0123456789" * 2, *".,-/: eE+%°'\"TZ²۱٫", "Jun", "2024", "1402", " p", "\n", "\0", "9" * 400, "W", "inf"]
ROUTER_SETTINGS = ["", "", "", "year: 2020", "order: nodes"]
SETTINGS = [*ROUTER_SETTINGS, "origins: top", "other_nodes: skip", "layout: matrix", "header_row: 2"]
SETTINGS += ["where: {area: Total}", "scale: 2", "order: [A, B]"]
LOG_SETTINGS = ["", "per_day: p50", "columns: {weight_kg: kg}", "other_nodes: skip", "where: {kg: 2}"]
TABLES = {
    "demand": [["origin", "destination", "parcels"], ["A", "B", 3], ["B", "C", 4], ["C", "A", 5]],
    "distances": [["", "A", "B", "C"], ["A", 0, 160, 270], ["B", 160, 0, 165], ["C", 270, 165, 0]],
    "population": [["area", "2020", "2021"], ["A", 500, 600], ["B", 700, 800], ["C", 900, 1000]],
    "nodes": [["node", "lat", "lon"], ["A", 50, 8], ["B", 51, 9], ["C", 52, 8]],
    "zones": [["zone", "node"], ["01*", "A"], ["02134", "B"]],
}
LOG = [
    ["date", "origin", "destination", "parcels", "kg"],
    ["2024-03-01", "A", "C", 1, 2],
    ["2024-03-02", "A", "B", 2, 2],
    ["2024-03-03", "A", "C", 3, 2],
]
MOST_DRAWS = 200


def scribble(rng):
    return "".join(rng.choices(PIECES, k=rng.choice([1, 2, 3, 5, 10])))


def spoiled(rng, rows):
    """The rows as text, after a few cells, rows or columns have been changed, added or cut off."""
    rows = [list(row) for row in rows]
    for _ in range(rng.choice([1, 1, 2, 4, 8])):
        row = rng.choice(rows)
        how = rng.random()
        if how < 0.6 and row:
            row[rng.randrange(len(row))] = rng.choice(WORDS) if rng.random() < 0.5 else scribble(rng)
        elif how < 0.75:
            rows.insert(rng.randrange(len(rows)), rng.choice([list(row), rng.choices(WORDS, k=rng.randrange(6))]))
        elif how < 0.9:
            position = rng.randrange(4)
            for each in rows:
                each.insert(position, rng.choice(WORDS))
        else:
            del row[-1:]
    return as_text(rows, rng.choice(",;\t"))


def spoil_json(rng, value):
    """Delete or replace one member of a JSON value, at any depth, in place."""
    keys = list(value) if isinstance(value, dict) else range(len(value))
    key = rng.choice(keys)
    if isinstance(value[key], dict | list) and value[key] and rng.random() < 0.7:
        spoil_json(rng, value[key])
    elif rng.random() < 0.3:
        del value[key]
    else:
        value[key] = rng.choice([None, [], {}, "x", -1, 1e308, 10**400, True, [[]], [None], float("nan"), 0, "12"])


def read(folder, **files):
    """The study's dataset, which must be sane, or None if the study is refused."""
    try:
        dataset = inputs_of(folder, **{"nodes": NODES} | files).dataset
    except InputError:
        return None
    assert np.isfinite(dataset.demand).all()
    assert (dataset.demand >= 0).all()
    assert (dataset.km >= 0).all()
    return dataset


def fuzz(folder, draw_files, least_draws=12):
    """Read `least_draws` random studies, and then more until one has been accepted. Fail if none ever is.

    Most spoiled files are rightly refused, so a fixed dozen may all be refused by chance.
    """
    is_any_read = False
    for draw in range(MOST_DRAWS):
        if read(folder / str(draw), **draw_files(draw)) is not None:
            is_any_read = True
        if is_any_read and draw + 1 >= least_draws:
            return
    pytest.fail(f"All {MOST_DRAWS} spoiled files were refused.")


@with_seeds(20, quick=1)
def test_headers_and_numbers(tmp_path, seed):
    rng = random.Random(seed)
    tables = [*TABLES.items(), ("demand", TABLES["distances"])]

    def draw_files(draw):
        name, rows = tables[draw % len(tables)]
        study = f"tables: {{{name}: {{{rng.choice(SETTINGS)}}}}}"
        rng.random()  # unused, but without it every seed would give other files
        return {"study": study, name: spoiled(rng, rows)}

    fuzz(tmp_path, draw_files)


@with_seeds(12, quick=0)
def test_logs(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(log_files, "_STREAMED_FROM", 1000 if seed % 2 else 0)

    def draw_files(_):
        setting = rng.choice(LOG_SETTINGS)
        study = f"tables: {{demand: {{combine: {rng.choice(['sum', 'count'])}, {setting}}}}}"
        return {"study": study, "demand": spoiled(rng, LOG), "commodities": "commodity,weight_kg,share\nx,1,1\n"}

    fuzz(tmp_path, draw_files)


@with_seeds(12, quick=1)
def test_routers_answers(tmp_path, seed):
    rng = random.Random(seed)

    def draw_files(_):
        answer = json.loads(rng.choice([osrm(), valhalla()]))
        spoil_json(rng, answer)
        text = json.dumps(answer)
        if rng.random() >= 0.9:
            text = text[: rng.randrange(1, 200)]
        return {"study": f"tables: {{distances: {{{rng.choice(ROUTER_SETTINGS)}}}}}", "distances_json": text}

    fuzz(tmp_path, draw_files)


@pytest.mark.parametrize("calendar", [None, "solar-hijri"])
def test_dates(calendar):
    rng = random.Random(0)
    read_count = 0
    for _ in range(20_000):
        parts = [rng.choice([scribble(rng), str(rng.randrange(40)), str(rng.randrange(2500))]) for _ in range(3)]
        try:
            days = days_of(rng.choice("-/ ").join(parts), calendar)
        except NoDate:
            continue
        assert all(1900 <= day.year < 2200 for day in days.values())
        read_count += 1
    assert read_count > 100
