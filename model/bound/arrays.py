"""What the bound's kernels read and write.

An *item* is a node under single allocation, and one side of a node under split allocation. A *slot* is the
position of a site among those that could be central at the outset; it stays the same from branch to branch.
"""

from typing import NamedTuple

import numpy as np

from model.problem.arrays import Flags, Floats, Ints

# With more items than this in reach of a hub, its pairs outgrow the processor's cache, and its local traffic is
# bounded item by item.
MOST_PAIRED = 220
MOST_TANGENTS = 10  # for one level of one station; three or four are usual
CORE_ROUNDS = 8  # for which a station that has paid is priced at every step, and not just once a round


class Sums(NamedTuple):
    """Amounts summed over the streams, for a first look at an item."""

    volume: Floats  # [side, node]
    local: Floats  # [side, node], of `most_local`
    mutual: Floats  # [node, node]: all that two items of these nodes can exchange
    least_share: Floats  # [stream]: of any such sum
    most_share: Floats


class Stairs(NamedTuple):
    """A feeder's trucks as steps in one figure, its *load*: the larger of what goes up and down, over all streams."""

    top: Floats  # [step]: the most load. Empty where one figure does not tell the trucks
    room: Floats  # [step, up | down, stream]: at least so much is paid for
    least: Floats  # [hub]: the load of any cluster there
    held: float  # the parcels that a hub holds for each unit of it, at least


class Branch(NamedTuple):
    sides: int  # items a node
    # [hub, side, node]; inf where that is no option. With lanes it has the traffic between hubs too, and is followed
    # by a block of rows for each level, since that traffic's price depends on it.
    access: Floats
    barred: Floats  # [slot, side, node]; 0, or inf where the item cannot be under that central hub
    hub: Ints  # [station], each slot's central station first
    first: Ints  # [slot + 1]: where each slot's stations start
    forced: Flags  # [slot]
    level: Floats  # as in Flat, but only the levels that are left
    levels: Ints
    most_local: Floats  # [side, node, stream]: the most that an item can exchange within one small hub
    sums: Sums
    stairs: Stairs
    backbone: Floats  # [slot, side, node]: prices that, summed over any layout, stay below its backbone cost
    transit: Floats  # [slot, side, node]: the same for a central hub's load, local traffic aside
    handling: Floats  # [slot]: the least that a visit costs at the levels that are left
    tilt: Floats  # [hub, stream]: the share of a round trip to its parent that the load up is charged
    constant: float


class Station(NamedTuple):
    hub: int
    parent: int  # the hub itself, if it is central
    slot: int  # of the parent


class Effort(NamedTuple):
    work: int  # steps of the search for one cluster, after which a weaker bound is accepted
    trucks: int  # how those to and from small hubs are counted: FULL, STEPPED or WHOLE
    core: bool  # whether only the stations of the core are priced, which gives a good slope but no bound


class Scratch(NamedTuple):
    """One thread's working space."""

    price: Floats  # [slot, side, node]: all that an item pays under a central hub, beyond access and trunks
    # One station at a time:
    rate: Floats  # [up | down | saved when local, stream], in full trucks
    fixed: Floats  # [level]
    item: Ints  # [node | sides, k]
    figure: Floats  # [VALUE | WEIGHT | ..., k]
    pair: Floats  # [GAIN | RELIEF | SHARE, k, k]
    ahead: Floats  # [GAIN | RELIEF, depth, k]
    order: Ints
    stage: Ints
    chosen: Ints
    members: Ints  # [node | sides, k] of the best cluster found
    tally: Ints
    best: Floats
    tangent: Floats  # [CHARGE | LOAD | CLUSTER_COST, k]
    clusters: Ints  # [k, node | sides, member]: the best at each tangent, and after them the station's own
    sizes: Ints  # [k]: their members
    step: Floats  # [TRUCK_COST | STEP_FLOOR, step]
    # All stations:
    value: Floats  # [station]: no cluster there is worth less
    total: Floats  # [slot]
    rank: Ints
    is_open: Flags  # [slot]
    under: Floats  # [slot, side, node]: how often each item is used under each central hub, were that open
    summary: Floats  # [slot, SMALL_HUBS | LOCAL | ROOM_BUILT | LEVEL_BUILT]
    used: Floats  # [station]
    idle: Ints  # [station]: rounds since it last paid
    lean: Floats  # [UP_LESS_DOWN | EITHER_WAY, hub, stream]: the differences of the loads of its best clusters, summed
    loads: Floats  # [up | down, stream] of the cluster that was priced last
    served: Floats  # shaped like `access`: how often a hub has taken an item. Empty unless that is wanted


class Survivors(NamedTuple):
    station: Flags
    item: Flags  # [hub, side, node]
    under: Flags  # [slot, side, node]
    must_open: Flags  # [slot]
    listed: Ints  # working space
    one_by_one: bool  # whether each item is forced in turn, which is stronger and takes as long as a step for each


# An item's VALUE and WEIGHT with the hub's node alone, the MOST_SAVED by its pairs, its GAINS with the items
# that are left, its NET value with its shares of those, and its value and weight with the items taken so far.
VALUE, WEIGHT, MOST_SAVED, GAINS, NET, OWN_VALUE, OWN_WEIGHT = range(7)
GAIN, RELIEF, SHARE = range(3)  # the cost and the load that a pair saves, and the first item's share of both
NOT_FOUND = -1
MEMBERS, LEVEL, WORK, ROW = range(4)
COST, LOCAL_PARCELS, BASE_COST, BASE_LOAD, DITHER = range(5)
FULL, STEPPED, WHOLE = range(3)  # trucks: at the rate of a full one, by `stairs`, or counted for each cluster
SMALL_HUBS, LOCAL, ROOM_BUILT, LEVEL_BUILT = range(4)
UP_LESS_DOWN, EITHER_WAY = range(2)
ANY_LEVEL = -1


def scratch_for(branch: Branch, streams: int) -> Scratch:
    slots, sides, size = branch.backbone.shape
    items = sides * size + 1
    paired = min(items, MOST_PAIRED + 1)
    return Scratch(
        price=np.zeros((slots, sides, size)),
        rate=np.zeros((3, streams)),
        fixed=np.zeros(branch.level.shape[2]),
        item=np.zeros((2, items), dtype=np.int64),
        figure=np.zeros((7, items)),
        pair=np.zeros((3, paired, paired)),
        ahead=np.zeros((2, paired + 1, items)),
        order=np.zeros(items, dtype=np.int64),
        stage=np.zeros(items, dtype=np.int64),
        chosen=np.zeros((2, items), dtype=np.int64),
        members=np.zeros((2, items), dtype=np.int64),
        tally=np.zeros(4, dtype=np.int64),
        best=np.zeros(5),
        tangent=np.zeros((3, MOST_TANGENTS)),
        clusters=np.zeros((MOST_TANGENTS + 1, 2, items), dtype=np.int64),
        sizes=np.zeros(MOST_TANGENTS + 1, dtype=np.int64),
        step=np.zeros((2, len(branch.stairs.top))),
        value=np.zeros(len(branch.hub)),
        total=np.zeros(slots),
        rank=np.arange(slots),
        is_open=np.zeros(slots, dtype=bool),
        under=np.zeros((slots, sides, size)),
        summary=np.zeros((slots, 4)),
        used=np.zeros(len(branch.hub)),
        idle=np.full(len(branch.hub), CORE_ROUNDS - 2, dtype=np.int64),
        lean=np.zeros((2, size, streams)),
        served=np.zeros((0, 0, 0)),
        loads=np.zeros((2, streams)),
    )
