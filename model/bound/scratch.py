"""The working space of the bound's kernels, which cannot allocate memory themselves.

After an evaluation of the Lagrangian function it holds that evaluation's solution.
"""

from typing import NamedTuple

import numpy as np

from model.bound.arrays import RelaxedProblem
from model.bound.records import new_record
from model.problem.arrays import Flags, Floats, Ints

# With more items than this in reach of a hub, their table of mutual gains outgrows the processor's cache. Local traffic
# is then bounded item by item.
MOST_QUADRATIC_ITEMS = 220
MOST_CUTS = 10  # cutting planes for one level of one pair; three or four are usual
NOT_FOUND = -1  # as the size of a cluster


class SubproblemState:
    """The numbers of the cluster subproblem in hand, as a record."""

    access_row: int  # its row of `RelaxedProblem.access`
    base_cost: float  # of the cluster that has only the hub's own node, without the level's cost
    base_load: float  # of that cluster
    work_left: int
    best_cost: float  # of the best cluster found
    best_size: int  # its items beyond the hub's own node, or NOT_FOUND
    best_level: int
    local_parcels: float  # of the cluster whose trucks were counted last
    dither: float  # from 0 to 1: decides which of two clusters stands for a blend of them


class Scratch(NamedTuple):
    """One thread's working space. The axis `listed` runs over the items that are listed for the pair in hand."""

    item_price: Floats  # [slot, side, node]: all that an item pays under a central hub, beyond access and feeder

    # The pair in hand.
    state: SubproblemState
    up_rate: Floats  # [stream]: what a unit costs on the feeder, in full trucks and with its handling
    down_rate: Floats  # [stream]
    local_saving: Floats  # [stream]: what a unit saves by staying within the cluster
    level_cost: Floats  # [level]: inf for a level that is not considered
    first_look: Floats  # [node]: a quick lower bound on what its item can add to a cluster's cost

    # Its knapsack.
    item_node: Ints  # [listed]
    item_sides: Ints  # [listed], as bits
    item_cost: Floats  # [listed]: what the item adds to the cost of the hub's own node alone
    item_load: Floats  # [listed]: what it adds to that node's load
    most_saved: Floats  # [listed]: an upper bound on the sum of its mutual gains in any cluster
    total_gain: Floats  # [listed]: the sum of its mutual gains with the items that are left
    net_cost: Floats  # [listed]: its cost less its shares of those gains; once sorted, for each parcel
    mutual_gain: Floats  # [listed, listed]: the cost that two items save by being in one cluster
    mutual_relief: Floats  # [listed, listed]: the load that they save
    mutual_share: Floats  # [listed, listed]: the first item's share of both

    # The depth-first search. At each depth it decides on one item.
    order: Ints  # [depth]: that item, as listed
    stage: Ints  # [depth]: what the search is doing with it
    added_cost: Floats  # [depth]: what it adds to the items taken so far
    added_load: Floats  # [depth]
    gain_ahead: Floats  # [start, depth]: its shares of its mutual gains with the items from the depth `start` on
    relief_ahead: Floats  # [start, depth]
    taken_node: Ints  # [member]: the items taken so far
    taken_sides: Ints
    best_node: Ints  # [member]: the best cluster found
    best_sides: Ints
    load_up: Floats  # [stream]: on the feeder of the cluster whose trucks were counted last
    load_down: Floats

    # The cutting planes for stepped trucks. Each cut comes from one cluster.
    cut_multiplier: Floats  # [cut]: the load multiplier at which that cluster is the cheapest
    cut_load: Floats  # [cut]: its feeder's load
    cut_cost: Floats  # [cut]: its cost without trucks
    stored_node: Ints  # [cut + 1, member]: each cut's cluster, and last that of the best level so far
    stored_sides: Ints
    stored_size: Ints  # [cut + 1]
    step_truck_cost: Floats  # [step]
    step_bound: Floats  # [step]

    # The solution. What is given by slot or by pair supposes that the central hub is open.
    pair_value: Floats  # [pair]: no cluster there costs less
    pair_used: Floats  # [pair]: 1 or 0
    idle_rounds: Ints  # [pair]: the rounds since it last paid
    slot_value: Floats  # [slot]: of the central hub with all the small hubs under it that pay
    slots_by_value: Ints  # the slots, cheapest first
    is_open: Flags  # [slot]
    under: Floats  # [slot, side, node]: how many clusters under the central hub have the item
    small_hubs: Floats  # [slot]: how many are used
    local_parcels: Floats  # [slot]: the traffic that stays within them
    capacity_built: Floats  # [slot]
    level_built: Ints  # [slot]

    # Sums over many solutions, which Python reads and resets.
    net_imbalance: Floats  # [hub, stream]: the load up less the load down of the hub's best clusters
    gross_imbalance: Floats  # [hub, stream]: the same, by absolute values
    served: Floats  # shaped like `access`: how often a hub has taken an item. Empty unless that is wanted


def scratch_for(problem: RelaxedProblem, streams: int) -> Scratch:
    """Allocate the working space for a problem."""
    slots, sides, nodes = problem.backbone.shape
    items = sides * nodes + 1
    quadratic_items = min(items, MOST_QUADRATIC_ITEMS + 1)
    pairs = len(problem.pair_hub)
    steps = len(problem.feeder_steps.most_load)
    return Scratch(
        item_price=np.zeros((slots, sides, nodes)),
        state=new_record(SubproblemState),
        up_rate=np.zeros(streams),
        down_rate=np.zeros(streams),
        local_saving=np.zeros(streams),
        level_cost=np.zeros(problem.level.shape[2]),
        first_look=np.zeros(nodes),
        item_node=np.zeros(items, np.int64),
        item_sides=np.zeros(items, np.int64),
        item_cost=np.zeros(items),
        item_load=np.zeros(items),
        most_saved=np.zeros(items),
        total_gain=np.zeros(items),
        net_cost=np.zeros(items),
        mutual_gain=np.zeros((quadratic_items, quadratic_items)),
        mutual_relief=np.zeros((quadratic_items, quadratic_items)),
        mutual_share=np.zeros((quadratic_items, quadratic_items)),
        order=np.zeros(items, np.int64),
        stage=np.zeros(items, np.int64),
        added_cost=np.zeros(items),
        added_load=np.zeros(items),
        gain_ahead=np.zeros((quadratic_items + 1, items)),
        relief_ahead=np.zeros((quadratic_items + 1, items)),
        taken_node=np.zeros(items, np.int64),
        taken_sides=np.zeros(items, np.int64),
        best_node=np.zeros(items, np.int64),
        best_sides=np.zeros(items, np.int64),
        load_up=np.zeros(streams),
        load_down=np.zeros(streams),
        cut_multiplier=np.zeros(MOST_CUTS),
        cut_load=np.zeros(MOST_CUTS),
        cut_cost=np.zeros(MOST_CUTS),
        stored_node=np.zeros((MOST_CUTS + 1, items), np.int64),
        stored_sides=np.zeros((MOST_CUTS + 1, items), np.int64),
        stored_size=np.zeros(MOST_CUTS + 1, np.int64),
        step_truck_cost=np.zeros(steps),
        step_bound=np.zeros(steps),
        pair_value=np.zeros(pairs),
        pair_used=np.zeros(pairs),
        idle_rounds=np.full(pairs, problem.tuning.core_rounds - 2, np.int64),  # all are in the core for one round
        slot_value=np.zeros(slots),
        slots_by_value=np.arange(slots),
        is_open=np.zeros(slots, bool),
        under=np.zeros((slots, sides, nodes)),
        small_hubs=np.zeros(slots),
        local_parcels=np.zeros(slots),
        capacity_built=np.zeros(slots),
        level_built=np.zeros(slots, np.int64),
        net_imbalance=np.zeros((nodes, streams)),
        gross_imbalance=np.zeros((nodes, streams)),
        served=np.zeros((0, 0, 0)),
    )
