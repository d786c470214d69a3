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
from model.problem.design import Solution, Status
from model.problem.instance import Instance
from model.state.rules import initial_domains

Formulation = Callable[[Instance], cp.Problem]

_MOST_BYTES = 16 * 2**30
_MOST_OVERRUN = 1.3  # a baseline is killed at this multiple of its time limit
_HAS_FEASIBLE_SOLUTION = 2  # as HiGHS's `primal_solution_status`


def whole_milp(instance: Instance) -> cp.Problem:
    """Return hubplan's own MILP of the whole instance, with no cuts and no start."""
    costing = Costing(instance)
    return formulate(costing, initial_domains(costing)).problem


def textbook_milp(instance: Instance) -> cp.Problem:
    """Return Ernst and Krishnamoorthy's three-index flow formulation, for one tier, one level and single allocation."""
    costing = Costing(instance)
    size = instance.size
    least_hubs, most_hubs = instance.parameters.central_hubs
    demand = instance.demand[0]
    sent = costing.sent[0]

    tails, heads = np.nonzero(~np.eye(size, dtype=bool))
    identity = sparse.eye_array(size, format="csr")
    incidence = identity[tails] - identity[heads]  # [arc, node]

    allocated = cp.Variable((size, size), boolean=True)  # [node, hub]
    flow = cp.Variable((size, len(tails)), nonneg=True)  # [origin, arc]
    is_hub = allocated[np.arange(size), np.arange(size)]
    constraints: list[Any] = [
        allocated @ np.ones(size) == 1,
        allocated[tails, heads] <= is_hub[heads],
        np.ones(size) @ is_hub >= least_hubs,
        np.ones(size) @ is_hub <= most_hubs,
        flow @ incidence == (np.diag(sent) - demand) @ allocated,
    ]
    if (costing.capacity < sent.sum()).any():
        constraints.append(sent @ allocated <= np.diag(costing.capacity) @ is_hub)

    access_cost = costing.access_cost.sum(axis=0).ravel() @ allocated.flatten(order="C")
    backbone_cost = np.ones(size) @ flow @ costing.link_costs.rate("backbone", tails, heads)[0, 0]
    return cp.Problem(cp.Minimize(access_cost + backbone_cost + costing.fixed_cost @ is_hub), constraints)


def run_baseline(formulation: Formulation, instance: Instance, seconds: float) -> Solution:
    """Solve a formulation with HiGHS on one thread, and return its cost and bound without a design.

    It runs in a process of its own, since HiGHS can overrun its time limit many times over.
    """
    context = multiprocessing.get_context("spawn")
    our_end, child_end = context.Pipe()
    child = context.Process(target=_solve_in_child, args=(formulation, instance, seconds, child_end), daemon=True)
    child.start()
    child_end.close()
    try:
        our_end.recv()  # the child's imports are done, so its time starts
        if our_end.poll(_MOST_OVERRUN * seconds):
            solution: Solution = our_end.recv()
            return solution
        return Solution("unknown", seconds=_MOST_OVERRUN * seconds)
    except EOFError:
        return Solution("failed")
    finally:
        child.kill()
        child.join()


def _solve_in_child(formulation: Formulation, instance: Instance, seconds: float, pipe: Connection) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    pipe.send(None)
    started = time.perf_counter()
    try:
        problem = formulation(instance)
        data, chain, _ = problem.get_problem_data(cp.HIGHS)
        seconds_left = max(seconds - (time.perf_counter() - started), 0)
        options = {"time_limit": seconds_left, "mip_rel_gap": 1e-7, "threads": 1}
        result = chain.solve_via_data(problem, data, solver_opts=options)
    except MemoryError:
        pipe.send(Solution("failed", seconds=time.perf_counter() - started))
        return
    pipe.send(_as_solution(result, time.perf_counter() - started))


def _as_solution(result: dict[str, Any], seconds: float) -> Solution:
    info = result["info"]
    bound = info.mip_dual_bound if info.mip_dual_bound > 0 else None
    if info.primal_solution_status != _HAS_FEASIBLE_SOLUTION:
        return Solution("unknown", lower_bound=bound, seconds=seconds)
    status: Status = "optimal" if result["model_status"] == "kOptimal" else "feasible"
    return Solution(status, cost=info.objective_function_value, lower_bound=bound, seconds=seconds)
