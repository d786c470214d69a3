"""Release 1, taken from git history, to run beside today's code."""

import json
import os
import pickle
import subprocess
import sys
import tarfile
from dataclasses import astuple, replace
from pathlib import Path

from model.costing.costing import Costing
from model.problem.design import Solution
from model.problem.instance import LEGS, SHARED, Instance

_COMMIT = "1d16149"
_SOLVE = """
import json, os, pickle, sys
from model.instance import Instance, Level, Network, Vehicle
from model.parameters import Parameters, SolverSettings
from model.solve import solve
names, arrays, levels, vehicles, km, rules, seconds = pickle.load(sys.stdin.buffer)
network = Network(*names, *arrays, tuple(Level(*x) for x in levels), tuple(Vehicle(*x) for x in vehicles), km)
parameters = Parameters(**{name: rules[name] for name in Parameters.model_fields})
found = solve(Instance(network, parameters), SolverSettings(time_limit=seconds), threads=os.cpu_count())
print(json.dumps({name: getattr(found, name) for name in ("status", "cost", "lower_bound", "seconds")}))
"""


def checkout(folder: Path) -> dict[str, str]:
    """The environment in which `hubplan` and its packages are release 1's."""
    if not (tree := folder / "release-1").exists():
        command = ["git", "-C", os.environ.get("GIT_CLONE", str(Path(__file__).parent.parent)), "archive", _COMMIT]
        with (
            subprocess.Popen(command, stdout=subprocess.PIPE) as git,
            tarfile.open(fileobj=git.stdout, mode="r|") as tar,
        ):
            tar.extractall(tree, filter="data")
    return os.environ | {"PYTHONPATH": str(tree)}


def _as_one_commodity(instance: Instance) -> Instance:
    """Shared trucks with one mix of commodities are the trucks of one commodity of the mean size."""
    streams = Costing(instance).streams
    (parcels,), vehicles = streams.counted, instance.dataset.vehicles
    own = tuple(replace(v, commodity=0, capacity=v.capacity * parcels) for v in vehicles if v.commodity == SHARED)
    dataset = replace(
        instance.dataset,
        commodities=("all",),
        demand=streams.demand * parcels,
        cost=streams.rate / parcels,
        vehicles=own,
    )
    return Instance(dataset, instance.parameters).changed(shared_trucks=False, demand_scale=1.0)


def solve_there(instance: Instance, seconds: float, folder: Path) -> Solution | None:
    """None for a study with rules that release 1 lacks."""
    rules = instance.parameters
    if rules.round_trips or rules.direct_lanes or any(level.handling_cost for level in instance.dataset.levels):
        return None
    instance = _as_one_commodity(instance) if rules.shared_trucks else instance
    dataset = instance.dataset
    job = (
        (dataset.nodes, dataset.commodities),
        (dataset.demand, dataset.cost),
        [astuple(level)[:5] for level in dataset.levels],
        [astuple(v) for v in dataset.vehicles if v.commodity != SHARED and v.leg in LEGS],
        dataset.km,
        instance.parameters.model_dump(),
        seconds,
    )
    command = [sys.executable, "-P", "-c", _SOLVE]
    return Solution(**json.loads(subprocess.check_output(command, input=pickle.dumps(job), env=checkout(folder))))
