"""Each optional part of the solver, switched off in turn on the real countries and on Australia Post's instances.

A part earns its place if the solves without it are worse than those of the whole solver, whose seeds show the noise.
The variables PARTS and CASES pick parts and cases by a pattern.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

from scipy import sparse

from benchmarks import instances
from benchmarks.instances import Case
from flows.runtime.children import cores
from model.bound.backbone import Backbone
from model.bound.relaxation import Relaxation
from model.bound.shared import SharedRelaxation
from model.check.verdict import judge
from model.milp import cuts
from model.problem.parameters import SolverSettings
from model.proof.tree import HubTree
from model.solve import solve
from model.tuning.tuning import Tuning
from model.warm_up import load_kernels

_PROVINCES = "real-provinces base"
_TURKEY = "real-turkey base"
_COUNTIES = "real-counties base"
_AP_HUBS = "AP200 p=10"
_AP_COSTS = "AP200 TL"
_AP_TIGHT = "AP50 TT"
# The time limits of a quick run, in seconds.
_SECONDS = {_PROVINCES: 25, _TURKEY: 30, _COUNTIES: 75, _AP_HUBS: 20, _AP_COSTS: 20, _AP_TIGHT: 25}
_FULL_RUN_FACTOR = 4


@dataclass(frozen=True)
class Part:
    """A part of the solver, the cases in which it runs, and how to switch it off."""

    name: str
    cases: tuple[str, ...]
    tuning: dict[str, Any] = field(default_factory=dict)  # the tuning constants under which it never runs
    stub: tuple[object, str, object] | None = None  # or else an owner, its attribute, and what to put in its place

    @contextmanager
    def switched_off(self) -> Iterator[Tuning]:
        """Yield the tuning to solve with, while any stub is in place."""
        tuning = Tuning.model_validate(self.tuning)
        if self.stub is None:
            yield tuning
            return
        with patch.object(*self.stub):
            yield tuning


def _do_nothing(*_: object) -> None:
    return None


def _no_children(*_: object) -> list[object]:
    return []


def _no_cuts(formulation: object, values: Any, parameters: object) -> Any:
    return sparse.csr_array((0, len(values)))


def _keep_weaker_bound(tree: HubTree, weaker: Relaxation, tree_node: object) -> tuple[Relaxation, object]:
    return weaker, tree_node


def _keep_domains(relaxation: Relaxation, cutoff: float) -> object:
    return relaxation.domains


_NO_SUB_MIP = {"small_mip": 0, "small_mip_with_trucks": 0}

PARTS = (
    Part("nothing", tuple(_SECONDS)),
    # The MILP.
    Part("sub-MIP", (_PROVINCES, _AP_HUBS, _AP_COSTS, _AP_TIGHT), {"proof": _NO_SUB_MIP}),
    Part("local traffic cut", (_PROVINCES,), stub=(cuts, "local_traffic", _no_cuts)),
    Part("backbone cost cut", (_AP_HUBS, _AP_COSTS, _AP_TIGHT), stub=(cuts, "backbone_cost", _no_cuts)),
    # The bound.
    Part("stepped feeder trucks", (_TURKEY, _COUNTIES), stub=(SharedRelaxation, "has_feeder_steps", False)),
    Part("whole feeder trucks", (_PROVINCES, _TURKEY), stub=(HubTree, "_bound_with_whole_trucks", _keep_weaker_bound)),
    Part("whole backbone trucks", (_PROVINCES, _TURKEY, _COUNTIES), {"bound": {"backbone": {"few_hubs": 1}}}),
    Part("metric backbone", (_AP_HUBS, _AP_COSTS), stub=(Backbone, "metric_rates", None)),
    Part("core", (_TURKEY, _COUNTIES, _AP_HUBS), {"bound": {"rounds": {"core_size": 1e30}}}),
    Part("warm start", (_PROVINCES, _TURKEY, _AP_HUBS), stub=(Relaxation, "_resume", _do_nothing)),
    Part("certifying", (_PROVINCES, _TURKEY), stub=(Relaxation, "certify", _do_nothing)),
    Part("inertia", (_COUNTIES,), {"bound": {"rounds": {"heavy_inertia": 0}}}),
    # The tree.
    Part("branching", (_PROVINCES, _TURKEY, _AP_HUBS), stub=(HubTree, "_branch", _no_children)),
    Part("probing", (_PROVINCES, _TURKEY, _AP_HUBS), stub=(Relaxation, "survivors", _keep_domains)),
    Part("peeling", (_PROVINCES, _TURKEY, _COUNTIES), {"proof": {"branching": {"few_sites": 0}}}),
    Part("suggested networks", (_TURKEY, _COUNTIES, _AP_COSTS), stub=(HubTree, "_suggest_network", _do_nothing)),
    Part("pausing", (_TURKEY, _COUNTIES), {"schedule": {"stuck_share": 1}}),
    # The search.
    Part("tempering", (_TURKEY, _COUNTIES), {"search": {"planning": {"tempered_share": 0}}}),
    Part("regions", (_TURKEY, _COUNTIES), {"search": {"regions": {"share_of_rounds": 0}}}),
)


def _solve_without(part: Part, case: Case, seconds: float, seed: int) -> None:
    """Solve a case without a part, and print its design and its bound against the reference."""
    instance = case.load()
    with part.switched_off() as tuning:
        solution = solve(instance, SolverSettings(time_limit=seconds, seed=seed), threads=cores(), tuning=tuning)
    solution = judge(instance, solution).solution
    design = _against_reference(solution.cost, case)
    bound = _against_reference(solution.lower_bound, case)
    _print_cells(
        part.name, case.name, seed, solution.status, design, bound, f"{solution.seconds:.1f}", solution.message
    )


def _against_reference(figure: float | None, case: Case) -> str:
    if figure is None or case.reference is None:
        return ""
    return f"{figure / case.reference - 1:+z.3%}"


def _print_cells(*cells: object) -> None:
    print("{:<23}{:<23}{:>4} {:<9}{:>9}{:>9}{:>8} {}".format(*cells).rstrip(), flush=True)


def run(folder: Path, quick: bool) -> None:
    """Solve each part's cases without it, under three seeds. A quick run takes one seed, and a quarter of the time."""
    wanted_parts = re.compile(os.environ.get("PARTS", ""))
    wanted_cases = re.compile(os.environ.get("CASES", ""))
    real = instances.shared_cases("real-provinces", "real-turkey", "real-counties")
    cases = {case.name: case for case in real + instances.australia_post([50, 200])}
    load_kernels(with_bound=True)
    _print_cells("switched off", "study", "seed", "status", "design", "bound", "seconds", "")
    for part in PARTS:
        if not wanted_parts.search(part.name):
            continue
        seeds = range(1 if quick and part.name != "nothing" else 3)
        for name in filter(wanted_cases.search, part.cases):
            seconds = _SECONDS[name] if quick else _FULL_RUN_FACTOR * _SECONDS[name]
            for seed in seeds:
                _solve_without(part, cases[name], seconds, seed)
