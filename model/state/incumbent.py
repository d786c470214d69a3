"""The best design and the best bound of a solve so far, and its clock."""

import math
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from model.costing.costing import Costing
from model.costing.sizing import Sized, has_allowed_hubs, size_up
from model.problem.design import OUT_OF_TIME, WITHDRAWN, Layout, Solution, Status, is_proved
from model.problem.parameters import SolverSettings
from model.state.domains import Domains
from model.tuning.tuning import DEFAULT_TUNING, Tuning

Listener = Callable[[Solution], object]

# The kernels add and subtract prices, so one that is vast beside the best design would drown the others in rounding.
# Past _DROWNING times its cost, the engines start again with prices cut to _CEILING times its cost.
_DROWNING, _CEILING = 1e4, 1e2
_ROUNDING = 1e-12  # of the dearest price: more than a bound can be off by
_CONTRADICTION = 1 + 1e-7  # a bound this far above a design is wrong, and not just rounded


class Incumbent:
    """Shared by the methods that work on one instance. Each improvement goes to the listener."""

    def __init__(
        self,
        costing: Costing,
        settings: SolverSettings,
        listener: Listener | None = None,
        any_design: bool = False,
        tuning: Tuning = DEFAULT_TUNING,
    ) -> None:
        self.tuning = tuning
        self.costing, self.settings, self._listener = costing, settings, listener
        self.best: Sized | None = None
        self.improved_at = 0.0  # seconds
        self.start: Layout | None = None  # worth searching from, even if it breaks a limit now
        self.near_misses: deque[Layout] = deque(maxlen=8)  # where chains of the search ended, over a limit
        self.reason = ""  # why there is no design
        self.advice = OUT_OF_TIME  # where there is none and no reason
        self.bound: float | None = None  # inf once the instance is proved infeasible
        self.trouble = ""  # why the solve did less than it might
        self.withdrawn = False  # a bound was wrong, so no other is believed
        self.cost_cap = math.inf  # on the price of any one hub or link, as the kernels see it
        self._dearest = 0.0  # the highest price that they work with now
        self._started = time.monotonic()
        self._told_bound = -math.inf
        self._any_design = any_design
        self._log: list[str] = []
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return self.settings.time_limit - self.seconds

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def cutoff(self) -> float:
        """Anything that costs this much or more is of no interest."""
        return self.cost * (1 - max(self.settings.gap / 2, 5e-13))

    @property
    def settled(self) -> bool:
        if self.bound is None or self.best is None:
            return self.bound == math.inf
        return is_proved(self.best.cost, self.bound, self.settings.gap)

    def is_over(self) -> bool:
        return self.is_finished() or self.drowned

    def is_finished(self) -> bool:
        return self.remaining <= 0 or self.settled or (self._any_design and self.best is not None)

    @property
    def drowned(self) -> bool:
        """Whether the kernels work with prices too high to tell the best design from its rivals."""
        return self._dearest > _DROWNING * self.cost

    def set_cost_cap(self) -> None:
        """Before the kernels start. Lower prices keep every bound valid, and change no design under the ceiling."""
        dearest = self.costing.dearest_choice
        self.cost_cap = _CEILING * self.cost if dearest > _DROWNING * self.cost else math.inf
        self._dearest = min(dearest, self.cost_cap)
        if self.cost_cap < math.inf:
            self.note(f"prices above {self.cost_cap:,.6g} count as that")

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        stopped = time.monotonic()
        yield
        self._started += time.monotonic() - stopped

    @contextmanager
    def surviving(self, step: str) -> Iterator[None]:
        """An error in a step loses no design and no bound that is known already."""
        try:
            yield
        except Exception as error:
            self.note(f"{step} stopped at an error\n{traceback.format_exc()}")
            self.trouble = f"An error stopped {step}: {str(error).rstrip('.') or type(error).__name__}."

    def note(self, text: str) -> None:
        self._log.append(f"{self.seconds:8.2f} s  {text}")

    def offer(self, layout: Layout, source: str) -> Sized | None:
        """Size a layout, and keep it if it is the best yet. None if its hubs are not allowed."""
        if not has_allowed_hubs(self.costing, layout):
            return None
        sized = size_up(self.costing, layout, self.cost)
        with self._lock:
            if sized.cost < self.cost:
                self.best, self.improved_at = sized, self.seconds
                self.note(f"design {sized.cost:,.2f} from {source}")
                if sized.cost == 0:  # no cost is negative
                    self.bound = 0.0
                elif self.drowned:
                    self.bound = None
                elif self.bound is not None:
                    self.check(self.bound, None, "an earlier step")
                self._tell()
        return sized

    def check(self, bound: float, domains: Domains | None, source: str, design: Sized | None = None) -> None:
        """Withdraw the proof if a design, by default the best, is under a bound claimed for the options, or for all."""
        with self._lock:
            best = design or self.best
            if best is None or self.drowned or bound <= best.cost * _CONTRADICTION:
                return
            if domains is None or domains.allows(best.design):
                self.withdrawn, self.bound, self.trouble = True, None, WITHDRAWN
                self.note(f"the proof is withdrawn: {source} claimed {bound:,.2f}, and a design costs {best.cost:,.2f}")
                self._tell()

    def raise_bound(self, bound: float, source: str) -> None:
        """`bound` holds for every design."""
        with self._lock:
            self.check(bound, None, source)
            if self.withdrawn or self.drowned:
                return
            bound = max(bound - (0.0 if self.best else _ROUNDING * self._dearest), 0.0)
            if self.bound is None or bound > self.bound:
                self.bound = bound
                if self.settled or self.seconds > self._told_bound + 0.25:
                    self._told_bound = self.seconds
                    self.note(f"bound  {bound:,.2f} from {source}")
                    self._tell()

    def _tell(self) -> None:
        if self._listener:
            self._listener(self.solution())

    def solution(self) -> Solution:
        log = "\n".join(self._log[-500:])
        if self.best is None:
            if self.settled:
                return Solution(
                    "infeasible", seconds=self.seconds, message=self.reason or "No design meets every rule.", log=log
                )
            if self.trouble:
                return Solution("failed", seconds=self.seconds, message=self.trouble, log=log)
            return Solution(
                "unknown", lower_bound=self.bound, seconds=self.seconds, message=self.reason or self.advice, log=log
            )
        status: Status = "optimal" if self.settled else "feasible"
        message = "" if self.settled else self.trouble
        return Solution(status, self.best.design, self.best.cost, self.bound, self.seconds, message, log)
