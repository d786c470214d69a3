"""The queue of nodes that a descent has yet to look at. A node joins it when something near it has changed."""

from model.kernels.compiling import inline, kernel
from model.kernels.data import COLLECT, DELIVER
from model.search.state import QUEUE_HEAD, QUEUE_LENGTH, State, node_count


@inline
def enqueue(state: State, node: int) -> None:
    """Add a node, unless it is waiting already or lies outside the chain's region."""
    if state.in_region[node] and not state.is_queued[node]:
        state.is_queued[node] = True
        state.queue[(state.counter[QUEUE_HEAD] + state.counter[QUEUE_LENGTH]) % len(state.queue)] = node
        state.counter[QUEUE_LENGTH] += 1


@kernel
def enqueue_served_by(state: State, hub: int, other_hub: int) -> None:
    """Add every node that either hub serves on either side. The two hubs may be the same."""
    for node in range(node_count(state)):
        collect_hub = state.layout[COLLECT, node]
        deliver_hub = state.layout[DELIVER, node]
        # These comparisons compile to faster code than `in` does.
        if collect_hub == hub or collect_hub == other_hub or deliver_hub == hub or deliver_hub == other_hub:  # noqa: SIM109
            enqueue(state, node)


@inline
def dequeue(state: State) -> int:
    """Remove and return the node that has waited longest."""
    node = state.queue[state.counter[QUEUE_HEAD]]
    state.counter[QUEUE_HEAD] = (state.counter[QUEUE_HEAD] + 1) % len(state.queue)
    state.counter[QUEUE_LENGTH] -= 1
    state.is_queued[node] = False
    state.was_queued[node] = True
    return int(node)


@inline
def clear_queue(state: State) -> None:
    """Remove all nodes."""
    state.counter[QUEUE_LENGTH] = 0
    state.is_queued[:] = False
