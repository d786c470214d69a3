"""What the bound's kernels read, beyond the instance's `KernelData`. The package's docstring explains the terms."""

from typing import NamedTuple

from model.kernels.compiling import inline
from model.problem.arrays import Flags, Floats, Ints
from model.tuning.bound import ClusterParameters

# How feeder trucks are counted: at the rate of a full truck, by a step cost function, or one by one for each cluster.
FULL_TRUCKS, STEPPED_TRUCKS, WHOLE_TRUCKS = range(3)
ANY_LEVEL = -1  # in place of one level of a hub: all of them, each at the lowest rates of any
COLLECTS, DELIVERS = 1, 2  # the bits of an item's sides. Under single allocation an item has both


class StreamTotals(NamedTuple):
    """Amounts summed over the streams, which allow a quick first look at an item."""

    volume: Floats  # [side, node]
    most_local: Floats  # [side, node]: the sum of `RelaxedProblem.most_local`
    mutual: Floats  # [node, node]: all that two items of these nodes can exchange
    least_share: Floats  # [stream]: the least share that the stream has of any such sum
    most_share: Floats  # [stream]: the largest


class FeederSteps(NamedTuple):
    """A feeder's trucks as a step function of its *load*: the larger of what goes up and down, over all streams."""

    most_load: Floats  # [step]: where the step ends. Empty if one load does not determine the trucks
    paid_room: Floats  # [step, up | down, stream]: on this step, at least so much room in trucks is paid for
    least_load: Floats  # [hub]: no cluster there has a lower load
    parcels_per_load: float  # a hub holds at least so many parcels for each unit of load


class RelaxedProblem(NamedTuple):
    """The domains of one tree node and its linearised costs: all that the Lagrangian function needs but multipliers."""

    sides: int  # the number of items for each node
    # [hub, side, node]: the cost of the access link, or inf where the domains forbid it. With direct lanes it includes
    # the traffic between hubs, whose price depends on the level, so a block of rows for each level follows.
    access: Floats
    barred: Floats  # [slot, side, node]: 0, or inf where the item cannot be under that central hub
    pair_hub: Ints  # [pair], slot by slot, with each slot's central pair first
    first_pair: Ints  # [slot + 1]: where each slot's pairs start
    forced_open: Flags  # [slot]
    level: Floats  # as in `KernelData`, but only the levels that the domains have left
    level_count: Ints  # [node, tier]
    most_local: Floats  # [side, node, stream]: the most that an item can exchange within one small hub
    totals: StreamTotals
    feeder_steps: FeederSteps
    backbone: Floats  # [slot, side, node]: prices whose sum over any layout is at most its backbone cost
    transit: Floats  # [slot, side, node]: the same for a central hub's load, local traffic aside
    least_handling: Floats  # [slot]: the least that a parcel's visit costs at the levels that are left
    direction_weight: Floats  # [hub, stream]: the share of a feeder's round trip that the load up pays for
    constant: float  # the part of the bound that depends on no choice
    tuning: ClusterParameters  # as a record


class HubParentPair(NamedTuple):
    """A hub with its parent."""

    hub: int
    parent: int  # the hub itself, if it is central
    slot: int  # of the parent


class SubproblemEffort(NamedTuple):
    """How exactly the cluster subproblems are solved."""

    work: int  # for the search for one cluster, after which a weaker bound is accepted
    trucks: int  # FULL_TRUCKS, STEPPED_TRUCKS or WHOLE_TRUCKS
    core_only: bool  # pricing only the core gives a good subgradient, but no bound


@inline
def is_small(pair: HubParentPair) -> bool:
    """Return whether the pair's hub is a small one, and so has a feeder."""
    return pair.hub != pair.parent


@inline
def pair_at(problem: RelaxedProblem, slot: int, index: int) -> HubParentPair:
    """Return the pair with this index, which must be one of the slot's."""
    return HubParentPair(problem.pair_hub[index], problem.pair_hub[problem.first_pair[slot]], slot)


@inline
def has_pairs(problem: RelaxedProblem, slot: int) -> bool:
    """Return whether the domains still allow a central hub at the slot."""
    return bool(problem.first_pair[slot] < problem.first_pair[slot + 1])


@inline
def node_count(problem: RelaxedProblem) -> int:
    """Return the number of nodes."""
    return int(problem.access.shape[2])


@inline
def item_count(problem: RelaxedProblem) -> int:
    """Return the number of items. An item's index is its side x the number of nodes + its node."""
    return problem.sides * node_count(problem)


@inline
def side_of(problem: RelaxedProblem, sides: int) -> int:
    """Return the position along a `side` axis of an item whose sides are these bits."""
    return problem.sides - 1 if sides & DELIVERS else 0


@inline
def is_priced_by_level(problem: RelaxedProblem) -> bool:
    """Return whether `access` has rows for each level, as it does with direct lanes."""
    return len(problem.access) > len(problem.level_count)


@inline
def access_row(problem: RelaxedProblem, hub: int, level: int) -> int:
    """Return the row of `access` for a hub at one level, or at ANY_LEVEL."""
    if is_priced_by_level(problem):
        return hub + (level - ANY_LEVEL) * len(problem.level_count)
    return hub


@inline
def with_full_trucks(effort: SubproblemEffort) -> SubproblemEffort:
    """Return the same amount of work, for a true bound with full trucks."""
    return SubproblemEffort(effort.work, FULL_TRUCKS, False)
