"""Hashes of content, which stay the same when a file is only saved again."""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import model
from model.problem.arrays import Floats
from model.problem.instance import SHARED, Dataset
from model.problem.parameters import Parameters, SolverSettings
from transforms.common.schema import TABLES
from transforms.deriving.inputs import Inputs


def _rounded(values: Floats) -> bytes:
    """To about twelve digits: a spreadsheet keeps fifteen, and so rewrites 0.8999999999999999 as 0.9."""
    bits = (np.asarray(values, dtype="<f8") + 0.0).view("<u8")
    return np.asarray((bits + np.uint64(1 << 11)) >> np.uint64(12)).tobytes()


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(_rounded(part) if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:32]


def _dataset_hashes(dataset: Dataset) -> dict[str, str]:
    as_if_up = {replace(v, leg="direct") for v in dataset.vehicles if v.leg == "up"}
    is_plain = as_if_up == {v for v in dataset.vehicles if v.leg == "direct"}
    levels, vehicles = dataset.levels, [v for v in dataset.vehicles if v.leg != "direct" or not is_plain]
    handling = np.array([level.handling_cost for level in levels])
    # What a study does not use is left out, so that its hashes are those of earlier runs.
    by_size = (dataset.sizes,) if any(v.commodity == SHARED for v in vehicles) else ()
    return ({} if dataset.drive_hours is None else {"drive_hours": _digest(dataset.drive_hours)}) | {
        "nodes": _digest(dataset.nodes),
        "commodities": _digest(dataset.commodities, *by_size),
        "demand": _digest(dataset.demand),
        "costs": _digest(dataset.cost if dataset.no_road is None else np.where(dataset.no_road, -1, dataset.cost)),
        "distances": _digest(dataset.km),
        "arc_limits": _digest(dataset.arc_limit),
        "hubs": _digest(
            [(level.node, level.tier, level.name) for level in levels],
            np.array([(level.capacity, level.fixed_cost) for level in levels]),
            *[handling] * bool(handling.any()),
        ),
        "vehicles": _digest(
            [(v.name, v.commodity, v.leg, v.co2_kg_per_km is None) for v in vehicles],
            np.array([(v.capacity, v.cost_per_trip, v.cost_per_km, v.co2_kg_per_km or 0) for v in vehicles]),
        ),
    }


def dataset_hash(dataset: Dataset) -> str:
    return _digest(_dataset_hashes(dataset))


def table_hashes(inputs: Inputs) -> dict[str, str]:
    """What the solver sees of each table, and what is stored with the results though the solver never sees it."""
    hashes = _dataset_hashes(inputs.dataset)
    shown = {"nodes": "node, code, lat, lon", "population": "node, population"}
    queries = {name: f"SELECT {columns} FROM inputs.nodes" for name, columns in shown.items()}
    for name in {"commodities", "baseline"} & set(inputs.workspace.tables("inputs")):
        queries[name] = (
            f"SELECT {', '.join(c.name for c in TABLES[name].columns if not c.in_payload_unit)} FROM inputs.{name}"
        )
    if "log_days" in inputs.workspace.tables("inputs"):
        queries["log_days"] = "SELECT day::VARCHAR, parcels FROM inputs.log_days"
    for name, query in queries.items():
        rows = inputs.workspace.database.execute(f"{query} ORDER BY ALL").fetchall()
        if name != "population" or any(people is not None for _, people in rows):
            cells = [f"{cell:.12g}" if isinstance(cell, float) else cell for row in rows for cell in row]
            hashes[name] = _digest(hashes.get(name), cells)
    if inputs.workspace.no_build:
        hashes["no_build"] = _digest(sorted(map(sorted, inputs.workspace.no_build.values())))
    if described := [(s.name, s.description) for s in inputs.study.scenarios if s.description]:
        hashes["descriptions"] = _digest(described)
    if weights := [(s.name, s.parameters.weight) for s in inputs.study.scenarios if s.parameters.weight != 1]:
        hashes["weights"] = _digest(weights)
    if inputs.study.period or inputs.study.assumptions:
        hashes["notes"] = _digest(inputs.study.period, inputs.study.assumptions)
    return hashes | {"currency": _digest(inputs.study.currency)}


@cache
def model_version() -> str:
    """Of the source itself, so that no mended fault can leave a wrong result in use."""
    paths = sorted(Path(model.__file__).parent.rglob("*.py"))
    return _digest([path.read_text("utf-8") for path in paths])[:12]


def scenario_key(dataset: str, parameters: Parameters, solver: SolverSettings, variant: str) -> str:
    """`dataset` is a network's hash. Two scenarios with one key have one answer."""
    rules = parameters.model_dump_json(exclude={"weight"})
    return _digest(model_version(), dataset, rules, solver.model_dump_json(), variant)
