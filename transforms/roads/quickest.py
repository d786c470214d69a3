"""The km and hours of the quickest routes between some junctions."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from model.problem.arrays import Flags, Floats
from transforms.roads.links import Links
from transforms.roads.progress import Progress
from transforms.roads.ways import Indices

# An hour on a road that is not for through traffic counts as so many, so that routes use as little of it as they can.
_ENDS_ONLY_FACTOR = 100.0
_MOST_NEIGHBOURS = 3  # of a junction that is bypassed; with more, the bypasses would outnumber the arcs they replace
_LEAST_SHARE = 0.02  # of the junctions, for another round of bypasses to be worth its time


@dataclass(frozen=True, eq=False)
class _Graph:
    """Directed arcs, sorted by tail and head, with at most one from any junction to another."""

    junction_count: int
    tail: Indices
    head: Indices
    cost: Floats  # what the search minimises
    measures: Floats  # [arc], its (km, hours)

    def first_arcs(self) -> Indices:
        """Return the first arc out of each junction, and then the number of arcs."""
        return np.append(0, np.cumsum(np.bincount(self.tail, minlength=self.junction_count)))

    def matrix(self, values: Floats | Flags) -> csr_array:
        """Return a value for each arc as a sparse matrix [tail, head]."""
        indices = (self.head.astype(np.int32), self.first_arcs().astype(np.int32))  # as scipy's searches need them
        return csr_array((values, *indices), shape=(self.junction_count, self.junction_count))


def quickest_routes(links: Links, junctions: Indices) -> tuple[Floats, Floats]:
    """Return the km and the hours [origin, destination] among the junctions, with infinity where there is no route."""
    graph, junctions = _reduced(_graph_of(links), junctions)
    costs = graph.matrix(graph.cost)
    measures = np.empty((len(junctions), len(junctions), 2))
    progress = Progress()
    for number, origin in enumerate(junctions):
        cost, predecessor = csgraph.dijkstra(costs, indices=origin, return_predecessors=True)
        measures[number] = _along_routes(graph, predecessor, junctions)
        measures[number, np.isinf(cost[junctions])] = np.inf
        progress.report(f"routes from {number + 1:,} of {len(junctions):,} places found")
    return measures[..., 0], measures[..., 1]


def _graph_of(links: Links) -> _Graph:
    """Make an arc for each direction in which a truck may drive a link."""
    hours = links.km / links.roads["speed_kmh"].to_numpy()
    cost = np.where(links.roads["is_ends_only"], _ENDS_ONLY_FACTOR * hours, hours)
    forward = np.flatnonzero(links.roads["forward"])
    backward = np.flatnonzero(links.roads["backward"])
    link = np.concatenate([forward, backward])
    tail = np.concatenate([links.start[forward], links.end[backward]])
    head = np.concatenate([links.end[forward], links.start[backward]])
    return _tidied(links.junction_count, tail, head, cost[link], np.column_stack([links.km, hours])[link])


def _tidied(junction_count: int, tail: Indices, head: Indices, cost: Floats, measures: Floats) -> _Graph:
    """Sort the arcs, drop the loops, and keep the cheapest of those that join the same junctions."""
    pair = tail.astype(np.int64) * junction_count + head
    order = np.lexsort((cost, pair))
    order = order[np.diff(pair[order], prepend=-1) != 0]
    order = order[tail[order] != head[order]]
    return _Graph(junction_count, tail[order], head[order], cost[order], measures[order])


def _reduced(graph: _Graph, kept: Indices) -> tuple[_Graph, Indices]:
    """Remove dead ends and simple junctions, round by round, without changing any route between those that are kept.

    Most junctions of a real map go. Returns the smaller graph, and the numbers that the kept junctions have in it.
    """
    random = np.random.default_rng(0)
    while True:
        is_removed = _removable(graph, kept, random.permutation(graph.junction_count))
        if is_removed.sum() < _LEAST_SHARE * graph.junction_count:
            return graph, kept
        new_number = np.cumsum(~is_removed, dtype=np.int32) - 1
        graph = _bypassing(graph, is_removed, new_number)
        kept = new_number[kept]


def _removable(graph: _Graph, kept: Indices, rank: Indices) -> Flags:
    """Flag junctions that have few neighbours. Of two that are neighbours, the one of higher rank has to wait."""
    arcs = graph.matrix(np.ones(len(graph.tail), dtype=bool))
    is_removable = np.diff((arcs + arcs.T).indptr) <= _MOST_NEIGHBOURS
    is_removable[kept] = False
    clashes = is_removable[graph.tail] & is_removable[graph.head]
    tail = graph.tail[clashes]
    head = graph.head[clashes]
    is_removable[np.where(rank[tail] > rank[head], tail, head)] = False
    return np.asarray(is_removable)


def _bypassing(graph: _Graph, is_removed: Flags, new_number: Indices) -> _Graph:
    """Replace each removed junction by an arc for every pair of an arc into it and an arc out of it."""
    first_arcs = graph.first_arcs()
    inward = np.flatnonzero(is_removed[graph.head])
    into = np.repeat(inward, np.diff(first_arcs)[graph.head[inward]])  # once for each arc that can follow it
    turn = np.arange(len(into)) - np.searchsorted(into, into)
    out_of = first_arcs[graph.head[into]] + turn
    stays = ~(is_removed[graph.tail] | is_removed[graph.head])
    return _tidied(
        int(new_number[-1]) + 1,
        new_number[np.concatenate([graph.tail[stays], graph.tail[into]])],
        new_number[np.concatenate([graph.head[stays], graph.head[out_of]])],
        np.concatenate([graph.cost[stays], graph.cost[into] + graph.cost[out_of]]),
        np.concatenate([graph.measures[stays], graph.measures[into] + graph.measures[out_of]]),
    )


def _along_routes(graph: _Graph, predecessor: Indices, destinations: Indices) -> Floats:
    """Add up the (km, hours) of the route to each destination, by walking all of them back to the origin at once."""
    in_tree = np.flatnonzero(predecessor[graph.head] == graph.tail)
    last_arc = np.full(graph.junction_count, -1)
    last_arc[graph.head[in_tree]] = in_tree
    sums = np.zeros((len(destinations), 2))
    walking = np.arange(len(destinations))
    arcs = last_arc[destinations]
    while len(walking):
        goes_on = arcs >= 0
        walking = walking[goes_on]
        arcs = arcs[goes_on]
        sums[walking] += graph.measures[arcs]
        arcs = last_arc[graph.tail[arcs]]
    return sums
