"""Hashes of content, which stay the same when a file is only saved again.

Stored runs hold these hashes. Whatever a study does not use is therefore left out of them, so that a new optional
column or table does not make an unchanged study look changed.
"""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import model
from model.problem.arrays import Floats
from model.problem.instance import SHARED, Dataset, Vehicle
from model.problem.parameters import Parameters, SolverSettings
from transforms.common.schema import TABLES
from transforms.deriving.inputs import Inputs
from transforms.study.study import Study

_DROPPED_BITS = 12  # of the 52 in a double's mantissa


def _rounded(values: Floats) -> bytes:
    """Round to about twelve digits: a spreadsheet keeps fifteen, and so rewrites 0.8999999999999999 as 0.9."""
    bits = (np.asarray(values, dtype="<f8") + 0.0).view("<u8")  # adding 0 turns -0.0 into 0.0
    half = np.uint64(1 << (_DROPPED_BITS - 1))
    return np.asarray((bits + half) >> np.uint64(_DROPPED_BITS)).tobytes()


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(_rounded(part) if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:32]


def _hashed_vehicles(dataset: Dataset) -> list[Vehicle]:
    """Return the vehicles, without those of direct lanes if they only repeat those of the leg `up`."""
    copied_from_up = {replace(vehicle, leg="direct") for vehicle in dataset.vehicles if vehicle.leg == "up"}
    direct = {vehicle for vehicle in dataset.vehicles if vehicle.leg == "direct"}
    if direct == copied_from_up:
        return [vehicle for vehicle in dataset.vehicles if vehicle.leg != "direct"]
    return list(dataset.vehicles)


def _vehicles_hash(vehicles: list[Vehicle]) -> str:
    labels = [(vehicle.name, vehicle.commodity, vehicle.leg, vehicle.co2_kg_per_km is None) for vehicle in vehicles]
    figures = [
        (vehicle.capacity, vehicle.cost_per_trip, vehicle.cost_per_km, vehicle.co2_kg_per_km or 0)
        for vehicle in vehicles
    ]
    return _digest(labels, np.array(figures))


def _hubs_hash(dataset: Dataset) -> str:
    labels = [(level.node, level.tier, level.name) for level in dataset.levels]
    figures = np.array([(level.capacity, level.fixed_cost) for level in dataset.levels])
    handling_costs = np.array([level.handling_cost for level in dataset.levels])
    if handling_costs.any():
        return _digest(labels, figures, handling_costs)
    return _digest(labels, figures)


def _dataset_hashes(dataset: Dataset) -> dict[str, str]:
    """Hash what the solver sees of each table. The order of the keys is part of `dataset_hash`."""
    vehicles = _hashed_vehicles(dataset)
    hashes = {}
    if dataset.drive_hours is not None:
        hashes["drive_hours"] = _digest(dataset.drive_hours)
    hashes["nodes"] = _digest(dataset.nodes)
    if any(vehicle.commodity == SHARED for vehicle in vehicles):  # only a shared truck is filled by size
        hashes["commodities"] = _digest(dataset.commodities, dataset.sizes)
    else:
        hashes["commodities"] = _digest(dataset.commodities)
    hashes["demand"] = _digest(dataset.demand)
    hashes["costs"] = _digest(dataset.cost if dataset.no_road is None else np.where(dataset.no_road, -1, dataset.cost))
    hashes["distances"] = _digest(dataset.km)
    hashes["arc_limits"] = _digest(dataset.arc_limit)
    hashes["hubs"] = _hubs_hash(dataset)
    hashes["vehicles"] = _vehicles_hash(vehicles)
    return hashes


def dataset_hash(dataset: Dataset) -> str:
    """Hash everything that the solver sees of the tables."""
    return _digest(_dataset_hashes(dataset))


def table_hashes(inputs: Inputs) -> dict[str, str]:
    """Hash each table: what the solver sees of it, and what is stored with the results though the solver does not."""
    hashes = _dataset_hashes(inputs.dataset)
    for table, query in _stored_only_queries(inputs).items():
        rows = inputs.workspace.database.execute(f"{query} ORDER BY ALL").fetchall()
        if table == "population" and all(people is None for _, people in rows):
            continue
        cells = [f"{cell:.12g}" if isinstance(cell, float) else cell for row in rows for cell in row]
        hashes[table] = _digest(hashes.get(table), cells)
    if inputs.workspace.no_build:
        hashes["no_build"] = _digest(sorted(sorted(sites) for sites in inputs.workspace.no_build.values()))
    return hashes | _study_hashes(inputs.study)


def _stored_only_queries(inputs: Inputs) -> dict[str, str]:
    """Return a query, by table, for what is stored with the results though it is no part of the dataset."""
    present = inputs.workspace.tables("inputs")
    queries = {
        "nodes": "SELECT node, code, lat, lon FROM inputs.nodes",
        "population": "SELECT node, population FROM inputs.nodes",
    }
    for table in ("commodities", "baseline"):
        if table in present:
            columns = [column.name for column in TABLES[table].columns if not column.in_payload_unit]
            queries[table] = f"SELECT {', '.join(columns)} FROM inputs.{table}"
    if "log_days" in present:
        queries["log_days"] = "SELECT day::VARCHAR, parcels FROM inputs.log_days"
    if "places" in present:
        queries["places"] = "SELECT label, town, region, node, km, parcels FROM inputs.places"
    return queries


def _study_hashes(study: Study) -> dict[str, str]:
    """Hash the parts of study.yaml that are published though no scenario's key holds them."""
    descriptions = [(scenario.name, scenario.description) for scenario in study.scenarios if scenario.description]
    weights = [
        (scenario.name, scenario.parameters.weight) for scenario in study.scenarios if scenario.parameters.weight != 1
    ]
    hashes = {}
    if descriptions:
        hashes["descriptions"] = _digest(descriptions)
    if weights:
        hashes["weights"] = _digest(weights)
    if study.period or study.assumptions:
        hashes["notes"] = _digest(study.period, study.assumptions)
    hashes["currency"] = _digest(study.currency)
    return hashes


@cache
def model_version() -> str:
    """Hash the source of the package `model`, so that no mended fault can leave a wrong result in use."""
    paths = sorted(Path(model.__file__).parent.rglob("*.py"))
    return _digest([path.read_text("utf-8") for path in paths])[:12]


def scenario_key(dataset: str, parameters: Parameters, solver: SolverSettings, variant: str) -> str:
    """Hash all that a scenario's answer depends on, so that two scenarios with one key have one answer.

    `dataset` is the dataset's hash, and `variant` stands for whatever matters besides the parameters and settings.
    """
    rules = parameters.model_dump_json(exclude={"weight"})
    return _digest(model_version(), dataset, rules, solver.model_dump_json(), variant)
