"""What one chain works on: a layout, its running sums, a staged move, a queue of nodes and a random generator.

Kernels cannot allocate, so all working space is made here, once for each chain.
"""

from collections import namedtuple
from typing import NamedTuple, cast

import numpy as np

from model.costing.routes import SKIP_BOTH, SKIP_FIRST, SKIP_LAST, USUAL
from model.kernels.compiling import inline, view
from model.kernels.data import CENTRAL, SMALL, TRUNK_LEGS, KernelData
from model.kernels.links import INFINITELY_STEEP
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import NO_HUB
from model.tuning.search import KernelParameters

NO_NODE = -1

# A layout is an array [row, node]. The rows COLLECT and DELIVER hold each node's hubs. The row PARENT holds each hub's
# parent, which is itself for a central hub, and NO_HUB at other nodes. With direct lanes, the row ROUTES + hub holds
# that hub's route to each other hub, as a code of `model/costing/routes.py`.
PARENT = 2
ROUTES = 3

ANY_TIER = 2  # follows SMALL and CENTRAL
AMONG_MOVED = 2  # follows COLLECT and DELIVER in `State.moved_flow`

# The entries of `State.counter`. A named tuple cannot change, so numbers that do are kept in an array.
_COUNTERS = 7
STAGED_LINKS, STAGED_HUBS, QUEUE_HEAD, QUEUE_LENGTH, RANDOM_STATE, LANES, REROUTED = range(_COUNTERS)

# The rules that have a penalty. VOLUME stands for all limits on parcels: at hubs, on arcs and by catchment.
VOLUME = 0
CAPS = 1  # the rule of a cap is CAPS + its measure, which is TRUCKS or CO2
HOURS = 3
RULE_COUNT = 4

RANDOM_MODULUS = 2**31 - 1

# Numba cannot read a pydantic model, so kernels get a named tuple with the same fields.
_KernelTuning = namedtuple("_KernelTuning", list(KernelParameters.model_fields))  # type: ignore[misc]


class Exchange(NamedTuple):
    """A move in which a node goes from one hub to another, and a partner, if there is one, goes the other way."""

    node: int
    partner: int  # or NO_NODE
    sides: int  # the set of sides on which they move
    old_hub: int  # of the node
    new_hub: int


class State(NamedTuple):
    """The arrays that a chain changes as it runs. Entries for hubs that are closed are stale."""

    tuning: KernelParameters

    # The layout.
    layout: Ints
    hubs: Ints  # [tier or ANY_TIER, position]: the open hubs
    open_count: Ints  # [tier or ANY_TIER]: how many there are

    # The running sums.
    # [side, hub, node x stream]: what each node receives from the nodes that a hub collects from, or sends to the nodes
    # that it delivers to.
    flow_by_hub: Floats
    flow_by_central: Floats  # the same for all nodes under a central hub
    arc_load: Floats  # [origin, destination, stream], on trunk arcs
    link_cost: Floats  # [hub, hub], symmetric: what the link costs now, with its penalty
    hub_load: Floats  # [hub]: the parcels that count against its capacity
    hub_visits: Floats  # [hub]: the parcels that it is paid to handle
    hub_cost: Floats  # [hub]: what it costs now, with its penalty

    # The prices that the chain adapts.
    penalty: Floats  # [rule]: the price of a parcel over a limit, of a truck or a kg over a cap, and of an hour late
    steepness: Floats  # [trunk leg]: the last truck of a link is paid in full once it is 1 / steepness full

    # The global rules. `rules/max_hours.py` says what a gateway is.
    usage: Floats  # [rule]: all trucks, all CO2 and all lateness
    gateway_hours: Floats  # [side, node]: the hours between a node and its gateway
    most_gateway_hours: Floats  # [side, gateway]: none of its nodes is further away
    crossing_hours: Floats  # [gateway]: working space
    node_lateness: Floats  # [side, node]: the lateness of its pairs

    # The move that is being priced.
    staged_links: Ints  # [row, leg | first hub | second hub]
    staged_parcels: Floats  # [row, THERE | BACK, stream]: the change in that link's loads
    staged_load: Floats  # [hub]: the change in `hub_load`
    staged_visits: Floats  # [hub]: the change in `hub_visits`
    staged_hubs: Ints  # [position]: the hubs that have such changes
    is_staged: Flags  # [hub]: whether it is one of them
    # [side, central hub, stream]: what the nodes that move send to, or receive from, the nodes under a central hub.
    # [AMONG_MOVED, 0, stream] is the flow among the nodes that move.
    moved_flow: Floats

    # The nodes to work on.
    region: Ints  # the nodes that the chain may move
    in_region: Flags  # [node]
    queue: Ints  # a ring buffer of the nodes that are worth another look
    is_queued: Flags  # [node]
    was_queued: Flags  # [node]: whether this iteration's descent has looked at it
    counter: Ints

    # These are empty without direct lanes.
    hub_pair_flow: Floats  # [collect hub, deliver hub, stream]
    lanes: Ints  # [position, first hub | second hub]: the pairs of hubs whose link would be a direct lane
    staged_row: Ints  # [hub, hub]: the row in which their link was last staged
    rerouted: Ints  # [position, collect hub | deliver hub | other route]: the staged changes of route


def empty_state(data: KernelData, tuning: KernelParameters, seed: int, region: Ints | None) -> State:
    """Return a state with no hubs, for a chain that may move the nodes in `region`, or all nodes if that is None."""
    size = len(data.must_open)
    streams = data.streams
    if region is None:
        region = np.arange(size)
    lane_ends = size if data.lanes else 0
    most_links_in_a_move = (5 if data.lanes else 2) * size + 8
    counter = np.zeros(_COUNTERS, dtype=np.int64)
    counter[RANDOM_STATE] = np.random.default_rng(seed).integers(1, RANDOM_MODULUS)
    return State(
        tuning=cast(KernelParameters, _KernelTuning(**vars(tuning))),
        layout=np.vstack([np.full((ROUTES, size), NO_HUB), np.full((lane_ends, size), USUAL)]),
        hubs=np.zeros((3, size), dtype=np.int64),
        open_count=np.zeros(3, dtype=np.int64),
        flow_by_hub=np.zeros((2, size, size * streams)),
        flow_by_central=np.zeros((2, size, size * streams)),
        arc_load=np.zeros((size, size, streams)),
        link_cost=np.zeros((size, size)),
        hub_load=np.zeros(size),
        hub_visits=np.zeros(size),
        hub_cost=np.zeros(size),
        penalty=np.zeros(RULE_COUNT),
        steepness=np.full(len(TRUNK_LEGS), INFINITELY_STEEP),
        usage=np.zeros(RULE_COUNT),
        gateway_hours=np.zeros((2, size)),
        most_gateway_hours=np.zeros((2, size)),
        crossing_hours=np.zeros(size),
        node_lateness=np.zeros((2, size)),
        staged_links=np.zeros((most_links_in_a_move, 3), dtype=np.int64),
        staged_parcels=np.zeros((most_links_in_a_move, 2, streams)),
        staged_load=np.zeros(size),
        staged_visits=np.zeros(size),
        staged_hubs=np.zeros(size, dtype=np.int64),
        is_staged=np.zeros(size, dtype=bool),
        moved_flow=np.zeros((3, size, streams)),
        region=region,
        in_region=np.isin(np.arange(size), region),
        queue=np.zeros(size, dtype=np.int64),
        is_queued=np.zeros(size, dtype=bool),
        was_queued=np.zeros(size, dtype=bool),
        counter=counter,
        hub_pair_flow=np.zeros((lane_ends, lane_ends, streams)),
        lanes=np.zeros((lane_ends**2 // 2, 2), dtype=np.int64),
        staged_row=np.zeros((lane_ends, lane_ends), dtype=np.int64),
        rerouted=np.zeros((2 * lane_ends, 3), dtype=np.int64),
    )


@inline
def node_count(state: State) -> int:
    """Return the number of nodes in the instance."""
    return len(state.hub_load)


@view
def open_hubs(state: State, tier: int) -> Ints:
    """Return the open hubs of a tier, or of ANY_TIER, in the order of their nodes."""
    return state.hubs[tier, : state.open_count[tier]]


@inline
def tier_of(state: State, hub: int) -> int:
    """Return the tier of an open hub."""
    return CENTRAL if state.layout[PARENT, hub] == hub else SMALL


@inline
def has_side(sides: int, side: int) -> bool:
    """Return whether a set of sides, written as bits, holds a side."""
    return sides & (1 << side) != 0


@inline
def route_stops(data: KernelData, state: State, collect_hub: int, deliver_hub: int, route: int) -> tuple[int, int]:
    """Return the two stops of a route between two hubs. A stop that the route skips is the hub at that end.

    This is the compiled twin of `middle` in `model/costing/routes.py`.
    """
    if collect_hub == deliver_hub:
        route = SKIP_BOTH if data.local_sorting else USUAL
    first_stop = collect_hub if route & SKIP_FIRST else int(state.layout[PARENT, collect_hub])
    second_stop = deliver_hub if route & SKIP_LAST else int(state.layout[PARENT, deliver_hub])
    return first_stop, second_stop


@inline
def swap_staged_routes(state: State) -> None:
    """Give each pair in `rerouted` its other route, and list the one that it had. A second call undoes the first."""
    for position in range(state.counter[REROUTED]):
        row = ROUTES + state.rerouted[position, 0]
        deliver_hub = state.rerouted[position, 1]
        present_route = state.layout[row, deliver_hub]
        state.layout[row, deliver_hub] = state.rerouted[position, 2]
        state.rerouted[position, 2] = present_route
