"""What one chain of the search works on: a layout, its running sums, a queue of nodes and a random generator."""

from typing import NamedTuple

import numpy as np

from model.costing.routes import SKIP_BOTH, SKIP_FIRST, SKIP_LAST, USUAL
from model.kernels.compiling import inline
from model.kernels.data import CENTRAL, SMALL, TRUNK_LEGS, KernelData
from model.kernels.links import WHOLE
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import NO_HUB

NOBODY = -1
# A layout is an array [COLLECT | DELIVER | PARENT, node]. With lanes, the row SKIPS + a hub has its way to each other.
PARENT, SKIPS = 2, 3
ANY = 2  # as a tier
LINKS, TOUCHED, HEAD, QUEUED, RANDOM, LANES, REROUTED = range(7)  # the counters
VOLUME, CAPS, HOURS, RULES = 0, 1, 3, 4  # a cap's rule is CAPS + its measure


class Exchange(NamedTuple):
    """A node goes from one hub to another on some sides, and a partner, unless it is NOBODY, the other way."""

    node: int
    partner: int
    sides: int
    old: int
    new: int


class State(NamedTuple):
    layout: Ints
    hubs: Ints  # [tier, k]: the open hubs
    open: Ints  # [tier]: how many
    # [side, hub, node x stream]: what each node receives from, or sends to, the nodes that a hub serves on a side
    by_hub: Floats
    by_central: Floats  # the same for all nodes under a central hub
    carried: Floats  # [origin, destination, stream], on trunk arcs
    link_now: Floats  # [first, second], and the other way round: what the link costs
    load: Floats  # [hub]: what counts against its capacity
    visits: Floats  # [hub]: what it is paid to handle
    hub_now: Floats
    penalty: Floats  # [rule]: the price of a parcel over a limit, of a truck or a kg over a cap, and of an hour late
    steep: Floats  # [trunk leg]: how soon a truck that is begun is paid in full
    amount: Floats  # [rule]: all trucks, all CO2, all lateness
    reach: Floats  # [side, node]: hours between a node and its central hub
    farthest: Floats  # [side, central hub]: no reach under it is longer
    across: Floats  # [hub]: working space for hours
    late: Floats  # [side, node]: the lateness of its pairs
    # A move is staged as changes to links and loads, then priced, and perhaps made.
    staged_link: Ints  # [k, leg | first | second]
    staged_parcels: Floats  # [k, THERE | BACK, stream]
    staged_load: Floats  # [hub]
    staged_visits: Floats
    touched: Ints
    is_touched: Flags
    moved: Floats  # [side or both, hub, stream]: traffic between what moves and what stays
    region: Ints  # the nodes that the chain works on
    is_free: Flags  # [node]: whether it is one of them
    queue: Ints  # nodes worth another look
    is_queued: Flags
    was_queued: Flags
    counter: Ints
    # With lanes only:
    between: Floats  # [collect hub, deliver hub, stream]
    lane: Ints  # [k, first | second]: the pairs of hubs whose link would be a direct one
    row_of: Ints  # [hub, hub]: where their link was staged last
    rerouted: Ints  # [k, collect hub | deliver hub | its other way]


def empty_state(data: KernelData, seed: int, region: Ints | None) -> State:
    size, streams = len(data.must_open), data.streams
    region = np.arange(size) if region is None else region
    laned, links = size * data.lanes, (5 if data.lanes else 2) * size + 8  # the most that one move can touch
    counter = np.zeros(7, dtype=np.int64)
    counter[RANDOM] = np.random.default_rng(seed).integers(1, 2**31 - 1)
    return State(
        layout=np.vstack([np.full((SKIPS, size), NO_HUB), np.zeros((laned, size), dtype=np.int64)]),
        hubs=np.zeros((3, size), dtype=np.int64),
        open=np.zeros(3, dtype=np.int64),
        by_hub=np.zeros((2, size, size * streams)),
        by_central=np.zeros((2, size, size * streams)),
        carried=np.zeros((size, size, streams)),
        link_now=np.zeros((size, size)),
        load=np.zeros(size),
        visits=np.zeros(size),
        hub_now=np.zeros(size),
        penalty=np.zeros(RULES),
        steep=np.full(len(TRUNK_LEGS), WHOLE),
        amount=np.zeros(RULES),
        reach=np.zeros((2, size)),
        farthest=np.zeros((2, size)),
        across=np.zeros(size),
        late=np.zeros((2, size)),
        staged_link=np.zeros((links, 3), dtype=np.int64),
        staged_parcels=np.zeros((links, 2, streams)),
        staged_load=np.zeros(size),
        staged_visits=np.zeros(size),
        touched=np.zeros(size, dtype=np.int64),
        is_touched=np.zeros(size, dtype=bool),
        moved=np.zeros((3, size, streams)),
        region=region,
        is_free=np.isin(np.arange(size), region),
        queue=np.zeros(size, dtype=np.int64),
        is_queued=np.zeros(size, dtype=bool),
        was_queued=np.zeros(size, dtype=bool),
        counter=counter,
        between=np.zeros((laned, laned, streams)),
        lane=np.zeros((laned**2 // 2, 2), dtype=np.int64),
        row_of=np.zeros((laned, laned), dtype=np.int64),
        rerouted=np.zeros((2 * laned, 3), dtype=np.int64),
    )


@inline
def chance(s: State) -> float:
    """Uniform in (0, 1). Park and Miller's generator."""
    s.counter[RANDOM] = s.counter[RANDOM] * 48271 % 2147483647
    return float(s.counter[RANDOM] / 2147483647)


@inline
def below(s: State, count: int) -> int:
    return int(chance(s) * count)


@inline
def any_node(s: State) -> int:
    return int(s.region[below(s, len(s.region))])


@inline
def tier_of(s: State, hub: int) -> int:
    return CENTRAL if s.layout[PARENT, hub] == hub else SMALL


@inline
def stops(d: KernelData, s: State, first: int, last: int, skip: int) -> tuple[int, int]:
    """The compiled twin of `middle` in `model/costing/routes.py`."""
    if first == last:
        skip = SKIP_BOTH if d.local_sorting else USUAL
    one = first if skip & SKIP_FIRST else int(s.layout[PARENT, first])
    return one, last if skip & SKIP_LAST else int(s.layout[PARENT, last])


@inline
def wake(s: State, node: int) -> None:
    if s.is_free[node] and not s.is_queued[node]:
        s.is_queued[node] = True
        s.queue[(s.counter[HEAD] + s.counter[QUEUED]) % len(s.queue)] = node
        s.counter[QUEUED] += 1
