"""Studies that are hard to prove: a grid, caps, split allocation, flat networks, and 1,000 nodes."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks import generated, instances
from benchmarks.instances import Case
from benchmarks.measure import show
from benchmarks.trials import Trial, run_trials
from model.problem.instance import Instance
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study

_VANS_CAP = 311  # a tenth under the trucks of the cheapest design with vans


def _with_vans_and_a_cap(case: Case) -> Instance:
    """Add a van on every leg, which holds 40% of a truck for about half its cost, and cap the fleet."""
    instance = case.load()
    trucks = instance.dataset.vehicles
    vans = tuple(
        replace(
            truck,
            name="van",
            capacity=0.4 * truck.capacity,
            cost_per_trip=0.45 * truck.cost_per_trip,
            cost_per_km=truck.cost_per_km / 2,
        )
        for truck in trucks
    )
    dataset = replace(instance.dataset, vehicles=trucks + vans)
    return Instance(dataset, instance.parameters).changed(max_trucks=_VANS_CAP)


def _proof(case: Case, seconds: float, most_gap: float = 0.0) -> Trial:
    return Trial(case, "auto", seconds, most_excess=0, most_gap=most_gap)


def _trials(quick: bool) -> Iterator[Trial]:
    inputs = read_inputs(load_study("iran-provinces"))
    for number, scenario in enumerate(inputs.study.scenarios, 1):
        yield _proof(Case(f"iran-provinces {number}", partial(inputs.instance, scenario)), 20)
    base = inputs.instance(inputs.study.base)
    yield _proof(Case("iran-provinces max_trucks", partial(base.changed, max_trucks=520)), 60)
    yield _proof(Case("country-15 vans and a cap", partial(_with_vans_and_a_cap, instances.countries(15)[0])), 60)
    if quick:
        return
    yield _proof(Case("iran-provinces split", partial(base.changed, allocation="split")), 60, most_gap=0.005)
    for case in instances.australia_post([200]):
        yield _proof(case, 30 if "p=" in case.name else 60)
    yield _proof(Case("flat-350", partial(generated.flat, 350)), 120)
    yield _proof(Case("flat-500", partial(generated.flat, 500)), 120, most_gap=0.003)
    yield Trial(Case("generated-1000", partial(generated.country, 1000)), "auto", 600, most_gap=0.025, most_gb=8)


def _show_time_to_compile(empty_folder: Path) -> None:
    code = "from model.warm_up import load_kernels; load_kernels(with_bound=True)"
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": str(empty_folder)}, check=True)
    show("Compiling every kernel, from an empty cache", time.perf_counter() - started, "s", most=60)


def run(folder: Path, quick: bool) -> None:
    """Time the compilation of the kernels, and then the proofs. A quick run leaves out the large studies."""
    if not os.environ.get("CASES"):
        _show_time_to_compile(folder)
    run_trials(_trials(quick))
