"""The frame of a best-first branch and bound that several threads share. Subclasses say how a tree node is visited."""

import heapq
import itertools
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from model.bound.backbone_steps import LoadRange
from model.bound.relaxation import Relaxation
from model.milp import cuts
from model.milp.sub_mip import solve_sub_mip
from model.problem.design import Layout
from model.proof.stalling import has_stalled
from model.search.driver import Search
from model.state.domains import Domains
from model.state.incumbent import Incumbent
from model.tuning.proof import Patience

Dual = TypeVar("Dual")

_POLLING_SECONDS = 0.02  # how often a thread without work looks whether the solve is over
_MOST_GROWTHS = 20  # of a sub-MIP's time, which only keeps the number finite


@dataclass(frozen=True, eq=False)
class TreeNode(Generic[Dual]):
    """The designs within some domains, with a lower bound on their cost and the dual solution to go on from."""

    bound: float
    domains: Domains
    dual: Dual
    age: int = 0  # the rounds of work that went into the dual solution
    visits: int = 0  # since it was made by branching
    loads: LoadRange | None = None  # of the backbone's links, once those have been branched on


def dearest_cost(incumbent: Incumbent) -> float:
    """Return more than any design costs, so that a bound above it proves that there is none."""
    size = incumbent.costing.instance.size
    choices = 4 * size + size**2  # hubs, access links on two sides and feeders; and backbone links
    return choices * incumbent.costing.highest_price * 1.01 + 1


class BestFirstTree(ABC, Generic[Dual]):
    """A queue of tree nodes, lowest bound first, whose bound goes to the search's incumbent.

    Any number of threads may call `work`.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.incumbent = search.incumbent
        self.visited = 0
        self.paused: Callable[[], bool] = lambda: False  # `work` returns while this holds, and may be called again
        self._tuning = self.incumbent.tuning.proof
        self._dearest = dearest_cost(self.incumbent)
        self._is_large = search.domains.size() > self._tuning.large_instance
        self._changed = threading.Condition()  # guards the next two
        self._waiting: list[tuple[float, int, TreeNode[Dual]]] = []  # a heap
        self._active: dict[int, float] = {}  # by thread, the bound of the tree node that it is visiting
        self._arrival = itertools.count()  # breaks ties in the heap
        self._abandoned = False
        # When branching on trucks last raised the bound by much, and to what. Both are zero at other stages.
        self._progress_seconds = 0.0
        self._progress_bound = 0.0
        best = self.incumbent.best
        self._add(TreeNode(0.0, search.domains, self._set_up_root(best.design.layout if best else None)))

    @abstractmethod
    def _set_up_root(self, layout: Layout | None) -> Dual:
        """Build what all tree nodes share, and return the root's dual solution. The layout is the best known."""

    @abstractmethod
    def _visit(self, tree_node: TreeNode[Dual]) -> Iterable[TreeNode[Dual]]:
        """Work on a tree node once, and return what is left of it: its children, itself, or nothing."""

    def _has_loads_of(self, tree_node: TreeNode[Dual], layout: Layout) -> bool:
        """Return whether the layout's backbone loads are within the tree node's. Only some trees branch on those."""
        return True

    def work(self) -> None:
        """Visit tree nodes until the solve is over or the tree is paused.

        An error ends the work of all threads. Its tree node stays active, so the bound that was reported holds.
        """
        try:
            while not self._is_over():
                tree_node = self._take()
                if tree_node is not None:
                    self._hand_back(list(self._visit(tree_node)) if tree_node.bound < self._cutoff else [])
        except BaseException:
            self._abandoned = True
            raise

    def is_stuck(self, seconds: float) -> bool:
        """Return whether branching on trucks, which comes last in a large study, has hardly gained for so long."""
        return self._progress_bound > 0 and self.incumbent.seconds > self._progress_seconds + seconds

    # The queue

    def _add(self, tree_node: TreeNode[Dual]) -> None:
        if tree_node.bound < self._cutoff and not tree_node.domains.is_empty:
            heapq.heappush(self._waiting, (tree_node.bound, next(self._arrival), tree_node))

    def _take(self) -> TreeNode[Dual] | None:
        """Make the lowest tree node this thread's active one. If none is waiting, pause briefly and return None."""
        with self._changed:
            if not self._waiting:
                if not self._active:
                    self._report()
                self._changed.wait(_POLLING_SECONDS)
                return None
            _, _, tree_node = heapq.heappop(self._waiting)
            self._active[threading.get_ident()] = tree_node.bound
            self.visited += 1
            return tree_node

    def _hand_back(self, remains: list[TreeNode[Dual]]) -> None:
        """Replace this thread's active tree node by what is left of it."""
        with self._changed:
            for tree_node in remains:
                self._add(tree_node)
            del self._active[threading.get_ident()]
            self._report()
            self._changed.notify_all()

    def _raise_active_bound(self, bound: float) -> None:
        """Note a bound on this thread's active tree node."""
        thread = threading.get_ident()
        with self._changed:
            self._active[thread] = max(bound, self._active[thread])
            self._report()

    def _report(self) -> None:
        """Tell the incumbent the lowest bound. What was discarded costs the cutoff or more. This needs the lock."""
        lowest = min(self._active.values(), default=math.inf)
        branches_on_trucks = False
        if self._waiting:
            _, _, first = self._waiting[0]
            lowest = min(lowest, first.bound)
            branches_on_trucks = first.loads is not None
        self.incumbent.raise_bound(lowest if lowest < self._cutoff else self.incumbent.cutoff, "the tree")
        if not branches_on_trucks:
            self._progress_seconds = self._progress_bound = 0.0
        elif lowest > self._progress_bound + self._tuning.progress * self._gap(lowest):
            self._progress_seconds = self.incumbent.seconds
            self._progress_bound = lowest

    # What visits are made of

    @property
    def _cutoff(self) -> float:
        return min(self.incumbent.cutoff, self._dearest)

    def _gap(self, bound: float) -> float:
        """Return how far a bound is under the best design. Without one, or with a poor one, that is a guess."""
        return min(self.incumbent.cost - bound, self._tuning.stalling.most_gap * abs(bound))

    def _is_over(self) -> bool:
        return self._abandoned or self.paused() or self.incumbent.withdrawn or self.incumbent.should_stop()

    def _can_wait(self, bound: float) -> bool:
        """Return whether a bound is so far above the lowest that time may run out before it matters.

        That is never so in a small instance.
        """
        if not self._is_large or not self._waiting:
            return False
        lowest = self.incumbent.bound or 0.0
        cost = self.incumbent.cost
        return lowest + self._tuning.lead * (cost - lowest) < bound < cost

    def _ascend(self, relaxation: Relaxation, tree_node: TreeNode[Dual], patience: Patience) -> None:
        """Make rounds of dual ascent until the bound reaches the cutoff, stalls or can wait."""
        bounds: list[float] = []
        values: list[float] = []
        while relaxation.bound < self._cutoff and not self._is_over():
            relaxation.advance(self.incumbent.cost, self._cutoff, self._is_over)
            bounds.append(relaxation.bound)
            values.append(relaxation.ascent_value)
            gap = self._gap(relaxation.bound)
            is_misled = relaxation.unproved > gap and len(bounds) > patience.rounds
            stalled = is_misled or has_stalled(bounds, values, tree_node.bound, gap, patience, self._tuning.stalling)
            if stalled and relaxation.unproved > self._tuning.unproved * gap and not self._is_over():
                relaxation.certify()
            self._check_against_best(relaxation.bound, tree_node)
            self._raise_active_bound(relaxation.bound)
            if stalled or self._can_wait(relaxation.bound):
                return

    def _check_against_best(self, bound: float, tree_node: TreeNode[Dual]) -> None:
        """Have the proof withdrawn if the tree node holds the best design, and that costs less than its bound."""
        best = self.incumbent.best
        if best and bound > best.cost and self._has_loads_of(tree_node, best.design.layout):
            self.incumbent.check_bound(bound, tree_node.domains, "the Lagrangian bound", best)

    def _solve_sub_mip(self, tree_node: TreeNode[Dual]) -> float:
        """Return the sub-MIP's bound on a tree node. The last tree node gets all the time that is left."""
        if not self._waiting and len(self._active) == 1:
            seconds = self.incumbent.remaining
        else:
            growth = self._tuning.mip_seconds_growth ** min(tree_node.visits, _MOST_GROWTHS)
            seconds = self._tuning.first_mip_seconds * growth
        separators = [cuts.local_traffic, cuts.backbone_cost]
        return solve_sub_mip(tree_node.domains, self.incumbent, seconds, separators, on_bound=self._raise_active_bound)
