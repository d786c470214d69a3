"""The proof: branch on central sites and levels under the Lagrangian bound, and leave the rest to the MILP."""

import heapq
import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from model.bound.relaxation import Relaxation, Relaxer
from model.milp import cuts
from model.milp.settle import settle
from model.problem.design import Layout
from model.proof.branching import split_centrals, split_families, split_late, suggested_hubs
from model.search.driver import Search
from model.state.incumbent import Incumbent
from model.state.options import Options
from model.state.rules import tighten

AnyPrices = TypeVar("AnyPrices")

_SMALL_MILP = 60  # open choices; a branch with no more goes to the MILP undivided
_LARGE_MILP = 1500  # with more, the MILP would not reach the Lagrangian bound in time
_SMALL_WITH_TRUCKS = 10  # whole trucks make the MILP slow and the Lagrangian bound strong
_FIRST_SECONDS = 4.0  # for a branch's MILP while others wait; each later visit gets three times as long


@dataclass(frozen=True, eq=False)
class Branch(Generic[AnyPrices]):
    bound: float
    options: Options
    prices: AnyPrices
    age: int = 0  # rounds of work that went into its prices
    visits: int = 0  # since it was last split


def dearest_cost(incumbent: Incumbent) -> float:
    """More than any design costs, so that a bound above it proves that there is none."""
    size = incumbent.costing.instance.size
    return (4 * size + size**2) * incumbent.costing.dearest_choice * 1.01 + 1  # hubs, access, feeder and backbone links


class Tree:
    """Any number of threads may call `work`. The branch with the lowest bound is always taken first."""

    def __init__(self, search: Search) -> None:
        self.search, self.incumbent = search, search.incumbent
        self._dearest = dearest_cost(self.incumbent)
        self._waiting: list[tuple[float, int, Branch[Any]]] = []
        self._in_hand: dict[int, float] = {}
        self._tried: set[bytes] = set()
        self._order = itertools.count()
        self._changed = threading.Condition()
        self.visited = 0
        self._abandoned = False
        best = self.incumbent.best
        self._add(Branch(0.0, search.options, self._first_prices(best.design.layout if best else None)))

    def _first_prices(self, layout: Layout | None) -> Any:
        prices = self.search.surcharged
        self.relaxer = Relaxer(prices.costing, prices.data, self.search.options, prices.rebate)
        return self.relaxer.first_prices(layout)

    @property
    def _cutoff(self) -> float:
        return min(self.incumbent.cutoff, self._dearest)

    def _add(self, branch: Branch[Any]) -> None:
        if branch.bound < self._cutoff and not branch.options.is_empty:
            heapq.heappush(self._waiting, (branch.bound, next(self._order), branch))

    def _report(self, bound: float | None = None) -> None:
        """Note a better bound for this thread's branch. What was discarded costs the cutoff or more."""
        with self._changed:
            if bound is not None:
                self._in_hand[threading.get_ident()] = max(bound, self._in_hand[threading.get_ident()])
            lowest = min([*self._in_hand.values(), *(entry[0] for entry in self._waiting[:1])], default=math.inf)
            self.incumbent.raise_bound(lowest if lowest < self._cutoff else self.incumbent.cutoff, "the tree")

    def work(self) -> None:
        """An error ends the work of all threads. Its branch stays in hand, so the bound that was reported holds."""
        try:
            self._work()
        except BaseException:
            self._abandoned = True
            raise

    def _is_over(self) -> bool:
        return self._abandoned or self.incumbent.withdrawn or self.incumbent.is_over()

    def _work(self) -> None:
        while not self._is_over():
            with self._changed:
                if not self._waiting and not self._in_hand:
                    self._report()
                if not self._waiting:
                    self._changed.wait(0.02)
                    continue
                branch = heapq.heappop(self._waiting)[2]
                self._in_hand[threading.get_ident()] = branch.bound
                self.visited += 1
            children = list(self._visit(branch)) if branch.bound < self._cutoff else []
            with self._changed:
                for child in children:
                    self._add(child)
                del self._in_hand[threading.get_ident()]
                self._report()
                self._changed.notify_all()

    def _climb(self, relaxation: Relaxation, options: Options, patience: float, rounds: int) -> None:
        """Until the last few rounds have closed less than `patience` of the gap that is left."""
        history: list[float] = []
        while relaxation.bound < self._cutoff and not self._is_over():
            relaxation.advance(self.incumbent.cost, self._cutoff, self._is_over)
            self.incumbent.check(relaxation.bound, options, "the Lagrangian bound")
            self._report(relaxation.bound)
            history.append(relaxation.bound)
            gap = min(self.incumbent.cost - history[-1], 0.3 * abs(history[-1]))
            if len(history) > rounds and history[-1] - history[-1 - rounds] <= patience * gap:
                return

    def _visit(self, branch: Branch[Any]) -> Iterator[Branch[Any]]:
        incumbent, costing, options = self.incumbent, self.incumbent.costing, branch.options
        relaxation = Relaxation(self.relaxer, options, branch.prices, min(branch.age, 10))
        patience = 0.02 if branch.age == 0 else 0.08 / (1 + 3 * branch.visits)
        self._climb(relaxation, options, patience, 2 if branch.prices.whole and not branch.visits else 5)
        halves = split_centrals(costing, options, relaxation) or split_late(costing, options, relaxation)
        if not halves and not branch.prices.whole and self._has_trucks_to_round(options):
            relaxation.count_whole_trucks()
            self._climb(relaxation, options, 0.03, 5)
        if relaxation.bound >= self._cutoff:
            return
        bound = max(branch.bound, relaxation.bound)
        branch = replace(branch, bound=bound, prices=relaxation.prices, age=branch.age + relaxation.rounds)
        if self._is_over():
            yield branch
            return
        if not halves or self.visited <= 2:
            self._try_its_hubs(options, relaxation)
        # Probing costs about as much as a step for each node, and rules out nothing while the gap is wide.
        if incumbent.best and (incumbent.cost - bound) * costing.instance.size < 3 * incumbent.cost:
            options = relaxation.survivors(self._cutoff)
        if options.is_empty:
            return
        choices = options.size() - costing.instance.size
        if not halves and self._has_trucks_to_round(options):
            halves = split_families(costing, options, relaxation)
        if halves and choices > (_SMALL_WITH_TRUCKS if branch.prices.whole else _SMALL_MILP):
            for half in halves:
                yield replace(branch, options=tighten(costing, half.within(options)), visits=0)
            return
        # A branch that has just shrunk a lot is quicker to bound again than to solve.
        doublings = 1 if costing.clock else 30  # conflicts in time grow with the square of the choices
        steady = options.size() > 0.7 * branch.options.size()
        if choices <= _SMALL_MILP or (steady and choices <= _LARGE_MILP * 2 ** min(branch.visits, doublings)):
            bound = max(bound, self._settle(options, branch.visits))
        yield replace(branch, bound=bound, options=options, visits=branch.visits + steady)

    def _settle(self, options: Options, visits: int) -> float:
        alone = not self._waiting and len(self._in_hand) == 1
        seconds = self.incumbent.remaining if alone else _FIRST_SECONDS * 3 ** min(visits, 20)
        return settle(options, self.incumbent, seconds, [cuts.local_traffic, cuts.backbone_cost], on_bound=self._report)

    def _has_trucks_to_round(self, options: Options) -> bool:
        data = self.search.data
        return bool((data.types.any() or data.limited) and options.small.any())

    def _try_its_hubs(self, options: Options, relaxation: Relaxation) -> None:
        parent = suggested_hubs(self.incumbent.costing, options, relaxation)
        if parent is not None and parent.tobytes() not in self._tried:
            self._tried.add(parent.tobytes())
            self.search.start_from(parent)
