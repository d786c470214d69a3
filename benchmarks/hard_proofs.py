"""Studies that are hard to prove: a grid, caps, split allocation, flat networks, and 1,000 nodes."""

import math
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
from benchmarks.solver import Trial, attempt_all
from model.problem.instance import Instance
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study

_VANS_CAP = 311  # a tenth under the trucks of the cheapest design with vans


def _with_vans(case: Case) -> Instance:
    """A van on every leg holds 40% of a truck, for about half its cost."""
    dataset = (instance := case.load()).dataset
    vans = tuple(
        replace(
            v,
            name="van",
            capacity=0.4 * v.capacity,
            cost_per_trip=0.45 * v.cost_per_trip,
            cost_per_km=v.cost_per_km / 2,
        )
        for v in dataset.vehicles
    )
    return Instance(replace(dataset, vehicles=dataset.vehicles + vans), instance.parameters).changed(
        max_trucks=_VANS_CAP
    )


def _trials(quick: bool) -> Iterator[Trial]:
    proved = partial(Trial, method="auto", dearer=0, gap=0)
    inputs = read_inputs(load_study("iran-provinces"))
    for number, scenario in enumerate(inputs.study.scenarios, 1):
        yield proved(Case(f"iran-provinces {number}", partial(inputs.instance, scenario)), seconds=20)
    base = inputs.instance(inputs.study.base)
    yield proved(Case("iran-provinces max_trucks", partial(base.changed, max_trucks=520)), seconds=60)
    yield proved(Case("country-15 vans and a cap", partial(_with_vans, instances.countries(15)[0])), seconds=60)
    if quick:
        return
    yield proved(Case("iran-provinces split", partial(base.changed, allocation="split")), seconds=60, gap=0.005)
    for case in instances.australia_post([200]):
        yield proved(case, seconds=30 if "p=" in case.name else 60)
    for size, gap in ((350, 0.0), (500, 0.003)):
        yield proved(Case(f"flat-{size}", partial(generated.flat, size)), seconds=120, gap=gap)
    yield proved(
        Case("generated-1000", partial(generated.country, 1000)), seconds=600, dearer=math.inf, gap=0.025, gb=8
    )


def run(folder: Path, quick: bool) -> None:
    started, code = time.perf_counter(), "from model.warm_up import load_kernels; load_kernels(with_bound=True)"
    if not os.environ.get("CASES"):
        subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": str(folder)}, check=True)
        show("Compiling every kernel, from an empty cache", time.perf_counter() - started, "s", most=60)
    attempt_all(_trials(quick))
