"""The proof: branch on hubs, trucks and allocations under the Lagrangian bound, and leave the rest to the MILP."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from model.bound.arrays import FULL
from model.bound.part_loads import LoadRange
from model.bound.relaxation import Relaxation
from model.bound.relaxer import Relaxer
from model.milp import cuts
from model.milp.sub_mip import solve_sub_mip
from model.problem.design import Layout
from model.proof.branching import first_splits, split_centrals, split_families, split_small_hubs, suggested_hubs
from model.proof.patience import ROOT, ROUNDING, Patience, gap_of, has_stalled, patience_for
from model.search.driver import Search
from model.state.domains import Domains
from model.state.incumbent import Incumbent
from model.state.rules import propagate

AnyPrices = TypeVar("AnyPrices")

_SMALL_MILP = 60  # open choices; a branch with no more goes to the MILP undivided
_LARGE_MILP = 1500  # with more, the MILP would not reach the Lagrangian bound in time
_SMALL_WITH_TRUCKS = 10  # whole trucks make the MILP slow and the Lagrangian bound strong
_LARGE = 200_000  # ways to collect, with which no proof is in sight
_FEW_FOR_STEPS = 20_000  # with fewer, a search gets through the clusters with whole trucks
_MANY_CHOICES = 200  # with fewer, the MILP settles the small hubs sooner than splitting does
# Shares of a branch's gap:
_WORTH_SPLITTING = 0.15  # that part loads on the backbone hide, for a split by trucks
_WORTH_ROUNDING = 0.2  # that whole trucks to small hubs gain, to be counted although their search runs out of work
_UNPROVED = 0.05  # that such a search may leave unproved
_PROGRESS = 0.03  # by which the bound must rise now and then
_AHEAD = 0.3  # by which a large branch may lead before it is put aside
_LOST = 0.5  # by which an ascent may end under its best bound, and still be gone on with
_FIRST_SECONDS = 4.0  # for a branch's MILP while others wait; each later visit gets three times as long


@dataclass(frozen=True, eq=False)
class Branch(Generic[AnyPrices]):
    bound: float
    domains: Domains
    prices: AnyPrices
    age: int = 0  # rounds of work that went into its prices
    visits: int = 0  # since it was last split
    loads: LoadRange | None = None  # of the backbone's links, where it was split by those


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
        self._is_large = search.domains.size() > _LARGE
        self.paused: Callable[[], bool] = lambda: False  # `work` returns while this holds, and may be called again
        self._progress = (0.0, 0.0)  # when splits by trucks last raised the bound by much, and to what
        self._too_many_to_round = math.inf
        best = self.incumbent.best
        self._add(Branch(0.0, search.domains, self._first_prices(best.design.layout if best else None)))

    def _first_prices(self, layout: Layout | None) -> Any:
        prices = self.search.surcharged
        self.relaxer = Relaxer(prices.costing, prices.data, self.search.domains, prices.rebate)
        return self.relaxer.first_prices(layout)

    @property
    def _cutoff(self) -> float:
        return min(self.incumbent.cutoff, self._dearest)

    def _add(self, branch: Branch[Any]) -> None:
        if branch.bound < self._cutoff and not branch.domains.is_empty:
            heapq.heappush(self._waiting, (branch.bound, next(self._order), branch))

    def _report(self, bound: float | None = None) -> None:
        """Note a better bound for this thread's branch. What was discarded costs the cutoff or more."""
        with self._changed:
            if bound is not None:
                self._in_hand[threading.get_ident()] = max(bound, self._in_hand[threading.get_ident()])
            lowest = min([*self._in_hand.values(), *(entry[0] for entry in self._waiting[:1])], default=math.inf)
            self.incumbent.raise_bound(lowest if lowest < self._cutoff else self.incumbent.cutoff, "the tree")
            deep = self._waiting and self._waiting[0][2].loads
            if not deep:
                self._progress = (0.0, 0.0)
            elif lowest > self._progress[1] + _PROGRESS * gap_of(self.incumbent.cost, lowest):
                self._progress = (self.incumbent.seconds, lowest)

    def work(self) -> None:
        """An error ends the work of all threads. Its branch stays in hand, so the bound that was reported holds."""
        try:
            self._work()
        except BaseException:
            self._abandoned = True
            raise

    def is_stuck(self, seconds: float) -> bool:
        """Whether splits by trucks, which come last in a large study, have hardly raised the bound for so long."""
        return self._progress[1] > 0 and self.incumbent.seconds > self._progress[0] + seconds

    def _is_over(self) -> bool:
        return self._abandoned or self.paused() or self.incumbent.withdrawn or self.incumbent.is_over()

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

    def _check(self, bound: float, branch: Branch[Any]) -> None:
        best, loads = self.incumbent.best, branch.loads
        if best and bound > best.cost and (not loads or self.relaxer.backbone.admits(loads, best.design.layout)):
            self.incumbent.check(bound, branch.domains, "the Lagrangian bound", best)

    def _climb(self, relaxation: Relaxation, branch: Branch[Any], patience: Patience) -> None:
        bounds: list[float] = []
        values: list[float] = []
        while relaxation.bound < self._cutoff and not self._is_over():
            relaxation.advance(self.incumbent.cost, self._cutoff, self._is_over)
            bounds.append(relaxation.bound)
            values.append(relaxation.latest)
            gap = gap_of(self.incumbent.cost, relaxation.bound)
            hopeless = relaxation.unproved > gap and len(bounds) > patience.rounds
            stalled = hopeless or has_stalled(bounds, values, branch.bound, gap, patience)
            if stalled and relaxation.unproved > _UNPROVED * gap and not self._is_over():
                relaxation.certify()
            self._check(relaxation.bound, branch)
            self._report(relaxation.bound)
            if stalled or self._can_wait(relaxation.bound):
                return

    def _can_wait(self, bound: float) -> bool:
        """Whether a branch is so far above the lowest that time may run out before it matters. Small ones never are."""
        lowest, cost = self.incumbent.bound or 0.0, self.incumbent.cost
        return self._is_large and bool(self._waiting) and lowest + _AHEAD * (cost - lowest) < bound < cost

    def _bounded(self, branch: Branch[Any]) -> tuple[Relaxation, Branch[Any]]:
        """The relaxation that tells most of the branch, and the branch with its bound and the prices to hand down."""
        domains, trucks = branch.domains, bool(self.search.data.types.any())
        relaxation = Relaxation(self.relaxer, domains, branch.prices, min(branch.age, 10), branch.loads)
        self._climb(
            relaxation, branch, patience_for(trucks, branch.prices.whole, branch.visits) if branch.age else ROOT
        )
        branch = replace(branch, bound=max(branch.bound, relaxation.bound), age=branch.age + relaxation.rounds)
        if not branch.prices.whole and self._has_trucks_to_round(domains) and not self._is_done_with(branch):
            if self._is_large and branch.prices.trucks == FULL and len(self.relaxer.stairs.top):
                relaxation, branch = self._stepped(relaxation, branch)
            elif branch.prices.trucks == FULL or domains.size() < _FEW_FOR_STEPS:
                relaxation, branch = self._rounded(relaxation, branch)
        lost = branch.bound - relaxation.latest > _LOST * gap_of(self.incumbent.cost, branch.bound)
        return relaxation, replace(branch, prices=relaxation.prices if lost else relaxation.legacy())

    def _is_done_with(self, branch: Branch[Any]) -> bool:
        return branch.bound >= self._cutoff or self._is_over() or self._can_wait(branch.bound)

    def _stepped(self, full: Relaxation, branch: Branch[Any]) -> tuple[Relaxation, Branch[Any]]:
        stepped = Relaxation(self.relaxer, branch.domains, full.legacy(), 10, branch.loads)
        stepped.count_by_steps()
        self._climb(stepped, branch, ROOT)
        return stepped, replace(branch, bound=max(branch.bound, stepped.bound))

    def _rounded(self, full: Relaxation, branch: Branch[Any]) -> tuple[Relaxation, Branch[Any]]:
        """Count whole trucks to and from small hubs, from here on if that works.

        Among many small nodes the search for clusters runs out of work, gains little, and misleads the ascent. Then it
        is only done once for each choice of central hubs, thoroughly, for that branch's own bound.
        """
        domains, gap = branch.domains, gap_of(self.incumbent.cost, full.bound)
        slow = domains.size() >= self._too_many_to_round
        if slow and (branch.loads or branch.visits or split_centrals(self.incumbent.costing, domains, full)):
            return full, branch
        whole = Relaxation(self.relaxer, domains, full.legacy(), 10, branch.loads)
        whole.count_whole_trucks(thoroughly=slow)
        self._climb(whole, branch, ROUNDING)
        branch = replace(branch, bound=max(branch.bound, whole.bound))
        worthwhile = whole.bound - full.bound >= max(_WORTH_ROUNDING * gap, whole.unproved)
        if not slow and (worthwhile or whole.unproved <= _UNPROVED * gap):
            return whole, branch
        self._too_many_to_round = min(self._too_many_to_round, domains.size() / 10)
        return full, branch

    def _visit(self, branch: Branch[Any]) -> Iterable[Branch[Any]]:
        """What is left of a branch after one round of work: its parts, itself, or nothing."""
        incumbent, costing, before = self.incumbent, self.incumbent.costing, branch.domains
        relaxation, branch = self._bounded(branch)
        if self._is_done_with(branch):
            return [branch]
        halves, peeled = first_splits(costing, before, relaxation)
        saved, ranges = (0.0, []) if halves or peeled else relaxation.part_load()
        if not (halves or peeled) or self.visited <= 2:
            self._try_its_hubs(before, relaxation)
        branch = replace(branch, domains=relaxation.survivors(self._cutoff) if incumbent.best else before)
        choices = branch.domains.size() - costing.instance.size
        if branch.domains.is_empty:
            return []
        if peeled and choices > _SMALL_MILP:
            return self._parts(branch, peeled)
        if saved > _WORTH_SPLITTING * gap_of(incumbent.cost, branch.bound) and choices > _SMALL_WITH_TRUCKS:
            return [replace(branch, loads=loads, visits=0) for loads in ranges]
        halves = halves or self._finer_split(branch, relaxation, choices)
        if halves and choices > (_SMALL_WITH_TRUCKS if branch.prices.whole else _SMALL_MILP):
            return self._parts(branch, halves)
        return [self._undivided(branch, choices, steady=branch.domains.size() > 0.7 * before.size())]

    def _parts(self, branch: Branch[Any], parts: list[Domains]) -> list[Branch[Any]]:
        costing = self.incumbent.costing
        return [replace(branch, domains=propagate(costing, part.within(branch.domains)), visits=0) for part in parts]

    def _undivided(self, branch: Branch[Any], choices: int, steady: bool) -> Branch[Any]:
        """The MILP has it if it is small enough. One that has just shrunk a lot is quicker to bound again."""
        doublings = 1 if self.incumbent.costing.clock else 30  # conflicts in time grow with the square of the choices
        if choices <= _SMALL_MILP or (steady and choices <= _LARGE_MILP * 2 ** min(branch.visits, doublings)):
            branch = replace(branch, bound=max(branch.bound, self._settle(branch.domains, branch.visits)))
        return replace(branch, visits=branch.visits + steady)

    def _finer_split(self, branch: Branch[Any], relaxation: Relaxation, choices: int) -> list[Domains]:
        """Without trucks to round, the MILP does better than these, if the branch is not too large for it."""
        rounding = self._has_trucks_to_round(branch.domains)
        if not rounding and (choices <= _LARGE_MILP or not branch.visits):
            return []
        halves = split_families(self.incumbent.costing, branch.domains, relaxation)
        return halves or (split_small_hubs(branch.domains, relaxation) if choices > _MANY_CHOICES else [])

    def _settle(self, domains: Domains, visits: int) -> float:
        alone = not self._waiting and len(self._in_hand) == 1
        seconds = self.incumbent.remaining if alone else _FIRST_SECONDS * 3 ** min(visits, 20)
        return solve_sub_mip(
            domains, self.incumbent, seconds, [cuts.local_traffic, cuts.backbone_cost], on_bound=self._report
        )

    def _has_trucks_to_round(self, domains: Domains) -> bool:
        data = self.search.data
        return bool((data.types.any() or data.limited) and domains.small.any())

    def _try_its_hubs(self, domains: Domains, relaxation: Relaxation) -> None:
        parent = suggested_hubs(self.incumbent.costing, domains, relaxation)
        if parent is not None and parent.tobytes() not in self._tried:
            self._tried.add(parent.tobytes())
            self.search.start_from(parent)
