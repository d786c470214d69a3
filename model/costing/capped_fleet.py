"""The cheapest trucks for given loads that meet the caps together."""

import math

import numpy as np
from scipy import sparse

from model.costing.surcharges import Choice, balance
from model.costing.trucks import Loads
from model.problem.arrays import Floats, Ints
from model.solvers import highs
from model.solvers.conditioning import cost_unit, unit_rows, within_budget
from model.solvers.task import Matrices, SolverTrouble, Task

_FREE_LOADS = (20, 80)  # in a first MILP, whose fleet leaves fewer loads in play, and in a second
_MOST_CHOICES = 40
_PRECISE = 1e3  # rounding errors could reach a cut with more trucks, or with the last under one part in so many full


def within_caps(loads: Loads, caps: Floats, cutoff: float) -> tuple[Ints, float]:
    """The trucks, or else those that exceed the caps least; and a bound on the cost of any that meet them.

    Work stops once the bound reaches the cutoff.
    """

    def choice(counts: Ints) -> Choice[Ints]:
        return Choice(counts, float(loads.trip_cost @ counts), loads.trip_use @ counts)

    def cheapest(surcharge: Floats) -> Choice[Ints]:
        return choice(loads.cheapest(loads.trip_cost + surcharge @ loads.trip_use))

    def best() -> Choice[Ints]:
        return min(choices, key=lambda c: ((np.maximum(c.use - caps, 0) / np.maximum(caps, 1)).sum(), c.cost))

    capped = np.flatnonzero(np.isfinite(caps))
    choices = [cheapest(np.zeros(2)), *(choice(loads.cheapest(loads.trip_use[measure])) for measure in capped)]
    if (np.min([c.use for c in choices], axis=0) > caps).any():
        return best().thing, math.inf
    steepest = 1e4 * max(c.cost for c in choices) + 1
    surcharge, floor = balance(cheapest, choices, caps, steepest, lambda v: v >= cutoff or len(choices) > _MOST_CHOICES)
    if floor >= cutoff:
        return best().thing, floor
    base = cheapest(surcharge).thing
    extra = loads.next_cheapest(base, loads.trip_cost + surcharge @ loads.trip_use)
    order, bound = np.argsort(extra, kind="stable"), floor
    # A fleet costs the floor, and the extra of each load with other trucks. So only loads of little extra are in play.
    for most in _FREE_LOADS:
        known = min(cutoff, best().cost) if (best().use <= caps).all() else cutoff
        if not (count := int((extra < known - floor).sum())):
            return best().thing, known
        counts, own = _solve(loads, caps, base, order[: min(count, most)], cutoff, count <= most)
        choices += [] if counts is None else [choice(counts)]
        bound = max(bound, min(own, floor + extra[order[min(count, most) :]].min(initial=np.inf)))
        if count <= most:
            break
    return best().thing, bound


def rounded_covers(load: Ints, room: Floats, need: Floats) -> tuple[sparse.csr_array, Floats]:
    """Rows with row @ counts <= upper: mixed-integer rounding of each load's cover, in units of each of its trucks.

    Where the load fills q of that truck, and f is the fraction of q, one with a times the room counts
    floor(a) + min(1, fraction of a / f), and together they count at least ceil(q). HiGHS is far slower without these.
    """
    filled = need[load] / room
    unit = np.flatnonzero((filled % 1 > 1 / _PRECISE) & (filled < _PRECISE))
    q, (whole, part) = filled[unit, None], np.divmod(room / room[unit, None], 1)
    worth = np.clip(whole + np.minimum(part / (q % 1), 1), 1 / _PRECISE, np.ceil(q))
    return sparse.csr_array(-worth * (load == load[unit, None])), -np.ceil(filled[unit])


def _solve(
    loads: Loads, caps: Floats, base: Ints, free: Ints, cutoff: float, to_prove: bool
) -> tuple[Ints | None, float]:
    """The cheapest trucks with those of all other loads as in `base`, and a bound on their cost."""
    varies, capped = np.isin(loads.load, free), np.isfinite(caps)
    kept, size = np.where(varies, 0, base), int(varies.sum())
    cover = sparse.csr_array((loads.room, (loads.load, np.arange(len(base)))))[free][:, varies]
    rows = sparse.vstack([-cover, loads.trip_use[capped][:, varies]], format="csr")
    upper = np.append(-loads.need[free], (caps - loads.trip_use @ kept)[capped])
    most, whole = np.ceil(loads.need[loads.load] / loads.room)[varies], np.ones(size, dtype=bool)
    matrices = Matrices(
        loads.trip_cost[varies], rows, np.full(len(upper), -np.inf), upper, 0 * most, most, whole, 0 * most
    )
    matrices = matrices.with_rows(*rounded_covers(loads.load[varies], loads.room[varies], loads.need))
    typical, spent = float(loads.trip_cost @ base), float(loads.trip_cost @ kept)
    ready = unit_rows(within_budget(matrices, cutoff - spent, typical))
    task = Task(ready, cost_unit(typical), 30.0, 0.0 if to_prove else 1e-4, cutoff - spent)
    try:  # the effort is limited in nodes, not seconds, to be reproducible
        answer = highs.solve_milp(task, mip_max_nodes=1000 if to_prove else 50, mip_feasibility_tolerance=1e-9)
    except SolverTrouble:
        return None, 0.0
    bound = answer.bound + spent
    if answer.values is None:
        return None, bound
    counts = kept.copy()
    counts[varies] = np.round(answer.values)
    spare = np.bincount(loads.load, loads.room * counts) - loads.need
    for k in np.flatnonzero(varies):  # a truck that costs nothing may run for nothing
        idle = min(counts[k], max(int(spare[loads.load[k]] // loads.room[k]), 0))
        counts[k] -= idle
        spare[loads.load[k]] -= idle * loads.room[k]
    if (spare[free] < 0).any():
        return None, bound
    exact = to_prove and answer.finished and np.array_equal(ready.cost * counts[varies], matrices.cost * counts[varies])
    return counts, min(float(loads.trip_cost @ counts), cutoff) if exact else bound
