"""The cheapest trucks for given loads that meet the caps on trucks and CO2 together.

Lagrangian relaxation of the caps gives a lower bound. Reduced-cost fixing then settles the trucks of most loads, and a
small MILP chooses those of the rest. Truck counts are arrays [entry], as in `Loads`.
"""

import math

import numpy as np
from scipy import sparse

from model.costing.cap_multipliers import Column, best_multipliers
from model.costing.trucks import Loads
from model.problem.arrays import Flags, Floats, Ints
from model.solvers import highs
from model.solvers.conditioning import cost_unit, unit_rows, within_budget
from model.solvers.task import Matrices, MilpTask, SolverError
from model.tuning.costing import CappedFleetParameters

_PRECISE = 1e3  # rounding errors could reach a cut with more trucks, or with the last under one part in so many full


def within_caps(loads: Loads, caps: Floats, cutoff: float, tuning: CappedFleetParameters) -> tuple[Ints, float]:
    """Return the best trucks found, and a lower bound on the cost of any that meet the caps [TRUCKS | CO2].

    If none that meet the caps are found, the trucks are those that exceed them least. Work stops once the bound reaches
    the `cutoff`.
    """

    def as_column(counts: Ints) -> Column[Ints]:
        return Column(counts, float(loads.trip_cost @ counts), loads.trip_use @ counts)

    def cheapest(multipliers: Floats) -> Column[Ints]:
        return as_column(loads.cheapest(loads.trip_cost + multipliers @ loads.trip_use))

    def is_enough(lower_bound: float) -> bool:
        return lower_bound >= cutoff or len(columns) > tuning.most_columns

    columns = [cheapest(np.zeros(2))]
    columns += [as_column(loads.cheapest(loads.trip_use[measure])) for measure in np.flatnonzero(np.isfinite(caps))]
    least_use = np.min([column.use for column in columns], axis=0)
    if (least_use > caps).any():
        return _best_of(columns, caps).solution, math.inf

    excess_penalty = tuning.excess_penalty * max(column.cost for column in columns) + 1
    multipliers, dual_bound = best_multipliers(cheapest, columns, caps, excess_penalty, is_enough)
    if dual_bound >= cutoff:
        return _best_of(columns, caps).solution, dual_bound

    # A fleet within the caps costs at least the dual bound, plus the reduced cost of each load that has other trucks
    # than in `base`. So only loads of little reduced cost are in play.
    base = cheapest(multipliers).solution
    reduced_cost = loads.next_cheapest(base, loads.trip_cost + multipliers @ loads.trip_use)
    order = np.argsort(reduced_cost, kind="stable")
    lower_bound = dual_bound
    for most_free in tuning.free_loads:
        best = _best_of(columns, caps)
        to_beat = min(cutoff, best.cost) if (best.use <= caps).all() else cutoff
        in_play = int(np.count_nonzero(reduced_cost < to_beat - dual_bound))
        if not in_play:
            return best.solution, to_beat
        is_proof = in_play <= most_free
        free, fixed = np.split(order, [min(in_play, most_free)])
        counts, bound_with_fixed = _solve_free_loads(loads, caps, base, free, cutoff, is_proof, tuning)
        if counts is not None:
            columns.append(as_column(counts))
        bound_otherwise = dual_bound + reduced_cost[fixed].min(initial=np.inf)
        lower_bound = max(lower_bound, min(bound_with_fixed, bound_otherwise))
        if is_proof:
            break
    return _best_of(columns, caps).solution, lower_bound


def rounded_covers(load: Ints, room: Floats, need: Floats) -> tuple[sparse.csr_array, Floats]:
    """Return cuts `rows @ counts <= upper`: mixed-integer rounding of each load's cover, by each of its truck types.

    Where the load fills q of that truck, and f is the fraction of q, one with a times the room counts
    floor(a) + min(1, fraction of a / f), and together they count at least ceil(q). HiGHS is far slower without these.

    Args:
        load: The load that each entry belongs to, [entry].
        room: The room of one truck, [entry].
        need: The room that is needed, [load].
    """
    filled = need[load] / room
    divisors = np.flatnonzero((filled % 1 > 1 / _PRECISE) & (filled < _PRECISE))  # the entries that give a cut
    q = filled[divisors, None]
    whole, fraction = np.divmod(room / room[divisors, None], 1)
    worth = np.clip(whole + np.minimum(fraction / (q % 1), 1), 1 / _PRECISE, np.ceil(q))
    is_same_load = load == load[divisors, None]
    return sparse.csr_array(np.where(is_same_load, -worth, 0.0)), -np.ceil(filled[divisors])


def _best_of(columns: list[Column[Ints]], caps: Floats) -> Column[Ints]:
    """Return the cheapest of the fleets that exceed the caps least."""

    def excess_then_cost(column: Column[Ints]) -> tuple[float, float]:
        relative_excess = np.maximum(column.use - caps, 0) / np.maximum(caps, 1)
        return relative_excess.sum(), column.cost

    return min(columns, key=excess_then_cost)


def _solve_free_loads(
    loads: Loads, caps: Floats, base: Ints, free: Ints, cutoff: float, is_proof: bool, tuning: CappedFleetParameters
) -> tuple[Ints | None, float]:
    """Choose the trucks of the loads `free` by a MILP, with those of all other loads as in `base`.

    Returns the trucks of all loads, or None if none were found, and a lower bound on the cost of any such fleet.
    """
    varies = np.isin(loads.load, free)
    fixed_counts = np.where(varies, 0, base)
    fixed_cost = float(loads.trip_cost @ fixed_counts)
    typical_cost = float(loads.trip_cost @ base)
    matrices = _covering_program(loads, caps - loads.trip_use @ fixed_counts, free, varies)
    conditioned = unit_rows(within_budget(matrices, cutoff - fixed_cost, typical_cost))
    gap = 0.0 if is_proof else tuning.heuristic_gap
    task = MilpTask(conditioned, cost_unit(typical_cost), tuning.milp_seconds, gap, cutoff - fixed_cost)
    most_nodes = tuning.proof_nodes if is_proof else tuning.heuristic_nodes  # unlike seconds, nodes are reproducible
    try:
        answer = highs.solve_milp(task, mip_max_nodes=most_nodes, mip_feasibility_tolerance=1e-9)
    except SolverError:
        return None, 0.0

    lower_bound = answer.bound + fixed_cost
    if answer.values is None:
        return None, lower_bound
    counts = fixed_counts.copy()
    counts[varies] = np.round(answer.values)
    spare_room = _drop_idle_trucks(loads, counts, varies)
    if (spare_room[free] < 0).any():
        return None, lower_bound
    has_true_costs = np.array_equal(conditioned.cost * counts[varies], matrices.cost * counts[varies])
    if is_proof and answer.finished and has_true_costs:
        lower_bound = min(float(loads.trip_cost @ counts), cutoff)
    return counts, lower_bound


def _covering_program(loads: Loads, caps_left: Floats, free: Ints, varies: Flags) -> Matrices:
    """Return the MILP in which the entries that vary cover the loads `free`, within what is left of the caps."""
    is_capped = np.isfinite(caps_left)
    cover = sparse.csr_array((loads.room, (loads.load, np.arange(len(varies)))))[free][:, varies]
    row_upper = np.append(-loads.need[free], caps_left[is_capped])
    most_trucks = np.ceil(loads.need[loads.load] / loads.room)[varies]
    matrices = Matrices(
        cost=loads.trip_cost[varies],
        rows=sparse.vstack([-cover, loads.trip_use[is_capped][:, varies]], format="csr"),
        row_lower=np.full(len(row_upper), -np.inf),
        row_upper=row_upper,
        lower=np.zeros_like(most_trucks),
        upper=most_trucks,
        whole=np.ones(len(most_trucks), dtype=bool),
        least=np.zeros_like(most_trucks),
    )
    return matrices.with_rows(*rounded_covers(loads.load[varies], loads.room[varies], loads.need))


def _drop_idle_trucks(loads: Loads, counts: Ints, varies: Flags) -> Floats:
    """Take the trucks that are not needed out of `counts`, and return the room that is left over, [load].

    A MILP may run a truck for nothing if it costs nothing.
    """
    spare_room = np.bincount(loads.load, loads.room * counts) - loads.need
    for entry in np.flatnonzero(varies):
        load = loads.load[entry]
        idle = min(counts[entry], max(int(spare_room[load] // loads.room[entry]), 0))
        counts[entry] -= idle
        spare_room[load] -= idle * loads.room[entry]
    return spare_room
