"""What one would do without hubplan's method: hand a whole MILP to the same HiGHS."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from model.costing.costing import Costing
from model.milp.formulation import formulate
from model.problem.design import Solution
from model.problem.instance import Instance
from model.state.rules import initial_domains

_MOST_GB = 16


def whole_milp(instance: Instance) -> cp.Problem:
    costing = Costing(instance)
    return formulate(costing, initial_domains(costing)).problem


def textbook_milp(instance: Instance) -> cp.Problem:
    """Ernst and Krishnamoorthy's three-index flow formulation, for one tier, one level and single allocation."""
    costing, size, (least, most) = Costing(instance), instance.size, instance.parameters.central_hubs
    flows, sent = instance.demand[0], costing.sent[0]
    first, last = np.nonzero(~np.eye(size, dtype=bool))
    uses = cp.Variable((size, size), boolean=True)  # [node, hub]
    carried = cp.Variable((size, len(first)), nonneg=True)  # [origin, arc]
    leaves, enters = (sparse.eye_array(size, format="csr")[ends] for ends in (first, last))
    is_hub = uses[np.arange(size), np.arange(size)]
    rules: list[Any] = [
        uses @ np.ones(size) == 1,
        uses[first, last] <= is_hub[last],
        np.ones(size) @ is_hub >= least,
        np.ones(size) @ is_hub <= most,
        carried @ (leaves - enters) == (np.diag(sent) - flows) @ uses,
    ]
    if (costing.capacity < sent.sum()).any():
        rules.append(sent @ uses <= np.diag(costing.capacity) @ is_hub)
    access = costing.access_cost.sum(axis=0).ravel() @ uses.kernel_data(order="C")
    backbone = np.ones(size) @ carried @ costing.haulage.rate("backbone", first, last)[0, 0]
    return cp.Problem(cp.Minimize(access + backbone + costing.fixed_cost @ is_hub), rules)


def _solve(build: Callable[[Instance], cp.Problem], instance: Instance, seconds: float, pipe: Connection) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_GB << 30, _MOST_GB << 30))
    pipe.send(None)
    started = time.perf_counter()
    try:
        problem = build(instance)
        data, chain, _ = problem.get_problem_data(cp.HIGHS)
        domains = {"time_limit": max(seconds - (time.perf_counter() - started), 0), "mip_rel_gap": 1e-7, "threads": 1}
        answer = chain.solve_via_data(problem, data, solver_opts=domains)
    except MemoryError:
        pipe.send(Solution("failed", seconds=time.perf_counter() - started))
        return
    info, found = answer["info"], answer["info"].primal_solution_status == 2
    bound = info.mip_dual_bound if info.mip_dual_bound > 0 else None
    pipe.send(
        Solution(
            "optimal" if answer["model_status"] == "kOptimal" else "feasible" if found else "unknown",
            cost=info.objective_function_value if found else None,
            lower_bound=bound,
            seconds=time.perf_counter() - started,
        )
    )


def run_baseline(build: Callable[[Instance], cp.Problem], instance: Instance, seconds: float) -> Solution:
    """In a process of its own, since HiGHS can overrun its time limit many times over."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_solve, args=(build, instance, seconds, theirs), daemon=True)
    child.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(1.3 * seconds) else Solution("unknown", seconds=1.3 * seconds)
    except EOFError:
        return Solution("failed")
    finally:
        child.kill()
        child.join()
