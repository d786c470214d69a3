"""A frontier, and a national design under a limit on delivery time."""

from pathlib import Path

from benchmarks import instances
from benchmarks.measure import HUBPLAN, measure, show
from flows.runtime.solvers import local_solvers
from model.check.verdict import judge
from model.problem.job import Job
from model.problem.parameters import SolverSettings


def run(folder: Path, quick: bool) -> None:
    instance, limit = instances.countries(100)[0].load(), None
    with local_solvers(1) as solvers:
        for settings in (
            SolverSettings(method="search", time_limit=10),
            SolverSettings(time_limit=15 if quick else 60),
        ):
            limited = instance.changed(max_hours=limit)
            verdict = judge(limited, solvers.solve(Job(limited, settings), lambda best: None))
            if verdict.evaluation is None or verdict.evaluation.longest_hours is None:
                print(f"country-100, max_hours {limit}: {verdict.solution.status}, MISSED")
                return
            show(f"country-100, max_hours {limit}: cost", verdict.evaluation.total_cost, "")
            show("Its longest delivery", verdict.evaluation.longest_hours, "h")
            limit = limit or round(0.8 * verdict.evaluation.longest_hours)
    first = next(line for line in verdict.solution.log.splitlines() if "design" in line)
    show("Its first design after", float(first.split()[0]), "s", most=60)
    show(f"Its gap after {verdict.solution.seconds:.0f} s", 100 * (verdict.gap or 0), "%")
    if not quick:
        traced = measure(HUBPLAN, "frontier", "iran-provinces", "--against", "hours", "--points", "6", folder=folder)
        show("iran-provinces: a frontier of 6 points against hours", traced.seconds, "s", most=300)
        print(traced.out.partition("\n\n")[0])
