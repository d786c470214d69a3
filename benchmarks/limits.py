"""A frontier, and a national design under a limit on delivery time."""

from pathlib import Path

from benchmarks import instances
from benchmarks.measure import HUBPLAN, measure, show
from flows.runtime.solvers import Solvers, local_solvers
from model.check.verdict import Verdict, judge
from model.problem.instance import Instance
from model.problem.job import Job
from model.problem.parameters import SolverSettings

_HOURS_SHARE = 0.8  # the limit, as a share of the cheapest design's longest delivery


def _solve(instance: Instance, settings: SolverSettings, solvers: Solvers) -> tuple[Verdict, float]:
    """Solve, print the design's cost and longest delivery, and return the verdict with those hours."""
    verdict = judge(instance, solvers.solve(Job(instance, settings), lambda best: None))
    name = f"country-100, max_hours {instance.parameters.max_hours}"
    evaluation = verdict.evaluation
    if evaluation is None or evaluation.longest_hours is None:
        raise RuntimeError(f"{name} ended as {verdict.solution.status}, with no design.")
    show(f"{name}: cost", evaluation.total_cost, "")
    show("Its longest delivery", evaluation.longest_hours, "h")
    return verdict, evaluation.longest_hours


def _measure_limit_on_hours(seconds: float) -> None:
    instance = instances.countries(100)[0].load()
    with local_solvers(1) as solvers:
        _, free_hours = _solve(instance, SolverSettings(method="search", time_limit=10), solvers)
        limited = instance.changed(max_hours=round(_HOURS_SHARE * free_hours))
        verdict, _ = _solve(limited, SolverSettings(time_limit=seconds), solvers)
    first_design = next(line for line in verdict.solution.log.splitlines() if "design" in line)
    show("Its first design after", float(first_design.split()[0]), "s", most=60)
    show(f"Its gap after {verdict.solution.seconds:.0f} s", 100 * (verdict.gap or 0), "%")


def run(folder: Path, quick: bool) -> None:
    """Solve country-100 under a limit on hours, and trace a frontier. A quick run leaves the frontier out."""
    _measure_limit_on_hours(15 if quick else 60)
    if not quick:
        traced = measure(HUBPLAN, "frontier", "iran-provinces", "--against", "hours", "--points", "6", folder=folder)
        show("iran-provinces: a frontier of 6 points against hours", traced.seconds, "s", most=300)
        print(traced.out.partition("\n\n")[0])
