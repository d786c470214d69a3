"""The best design and the best lower bound of a solve so far, with its clock and its log."""

import math
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from model.costing.costing import Costing
from model.costing.sizing import SizedDesign, has_allowed_hubs, size_layout
from model.problem.design import OUT_OF_TIME, WITHDRAWN, Layout, Solution, is_proved
from model.problem.parameters import SolverSettings
from model.state.domains import Domains
from model.tuning.tuning import DEFAULT_TUNING, Tuning

Listener = Callable[[Solution], object]

# The kernels add and subtract prices, so one that is vast beside the best design would lose the others in rounding.
# Once a price passes the first multiple of that design's cost, the engines start again with prices cut to the second.
_UNSAFE_PRICE_RATIO = 1e4
_COST_CAP_RATIO = 1e2
_ROUNDING = 1e-12  # of the dearest price: more than a bound can be off by
_CONTRADICTION = 1 + 1e-7  # a bound this far above a design is wrong, and not just rounded
_LEAST_CUTOFF_GAP = 5e-13  # half of what `is_proved` allows for rounding

# How much is reported.
_NEAR_MISSES_KEPT = 8
_LOG_LINES_KEPT = 500
_SECONDS_BETWEEN_BOUND_REPORTS = 0.25


class Incumbent:
    """The state that all engines and threads of one solve share. Each improvement goes to the `listener`.

    With `any_design`, the solve is finished as soon as it has a design.

    Attributes:
        best: The cheapest design so far.
        improved_at: The seconds at which it was found.
        bound: The best lower bound on all designs. It is infinite once the instance is proved infeasible.
        withdrawn: Whether a bound proved wrong, after which no other is believed.
        start: A layout that is worth searching from, even if it breaks a limit now.
        near_misses: The latest layouts at which a run of the search ended over a limit.
        reason: Why there is no design.
        advice: What to say if there is no design and no reason.
        trouble: Why the solve did less than it might.
        cost_cap: The highest price of any one hub or link, as the kernels see it.
    """

    def __init__(
        self,
        costing: Costing,
        settings: SolverSettings,
        listener: Listener | None = None,
        any_design: bool = False,
        tuning: Tuning = DEFAULT_TUNING,
    ) -> None:
        self.costing = costing
        self.settings = settings
        self.tuning = tuning
        self.best: SizedDesign | None = None
        self.improved_at = 0.0
        self.bound: float | None = None
        self.withdrawn = False
        self.start: Layout | None = None
        self.near_misses: deque[Layout] = deque(maxlen=_NEAR_MISSES_KEPT)
        self.reason = ""
        self.advice = OUT_OF_TIME
        self.trouble = ""
        self.cost_cap = math.inf
        self._listener = listener
        self._any_design = any_design
        self._dearest_price = 0.0  # that the kernels work with now
        self._started = time.monotonic()
        self._bound_reported_at = -math.inf
        self._log: list[str] = []
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        """The seconds that have counted towards the time limit."""
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        """The seconds that are left. They are negative once the limit has passed."""
        return self.settings.time_limit - self.seconds

    @property
    def cost(self) -> float:
        """The cost of the best design, which is infinite while there is none."""
        return self.best.cost if self.best else math.inf

    @property
    def cutoff(self) -> float:
        """The cost from which on a design is of no interest. It lies half the allowed gap below the best design."""
        return self.cost * (1 - max(self.settings.gap / 2, _LEAST_CUTOFF_GAP))

    @property
    def is_decided(self) -> bool:
        """Whether the best design is proved optimal, or the instance is proved infeasible."""
        if self.bound is None or self.best is None:
            return self.bound == math.inf
        return is_proved(self.best.cost, self.bound, self.settings.gap)

    def should_stop(self) -> bool:
        """Return whether the engines should stop, either for good or to start again under a cost cap."""
        return self.is_finished() or self.prices_too_high

    def is_finished(self) -> bool:
        """Return whether the solve is out of time, or has the answer that was asked for."""
        return self.remaining <= 0 or self.is_decided or (self._any_design and self.best is not None)

    @property
    def prices_too_high(self) -> bool:
        """Whether the kernels work with prices so high that rounding hides the differences between good designs."""
        return self._dearest_price > _UNSAFE_PRICE_RATIO * self.cost

    def set_cost_cap(self) -> None:
        """Cap the prices that the kernels will see, if any is vast beside the best design. Call it before they start.

        Lower prices keep every lower bound valid, and change the cost of no design that is under the cap.
        """
        dearest = self.costing.highest_price
        self.cost_cap = _COST_CAP_RATIO * self.cost if dearest > _UNSAFE_PRICE_RATIO * self.cost else math.inf
        self._dearest_price = min(dearest, self.cost_cap)
        if self.cost_cap < math.inf:
            self.note(f"prices above {self.cost_cap:,.6g} count as that")

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Keep the time that a block takes from counting towards the time limit."""
        stopped = time.monotonic()
        yield
        self._started += time.monotonic() - stopped

    @contextmanager
    def catching_errors(self, step: str) -> Iterator[None]:
        """Record an error in the named step and carry on, so that it loses no design and no bound that is known."""
        try:
            yield
        except Exception as error:
            self.note(f"{step} stopped at an error\n{traceback.format_exc()}")
            self.trouble = f"An error stopped {step}: {str(error).rstrip('.') or type(error).__name__}."

    def note(self, text: str) -> None:
        """Add a line to the log, with the time."""
        self._log.append(f"{self.seconds:8.2f} s  {text}")

    def offer(self, layout: Layout, source: str) -> SizedDesign | None:
        """Size a layout, keep it if it is the best yet, and return it. Return None if its hubs are not allowed.

        Here and below, `source` says for the log where a design or a bound comes from.
        """
        if not has_allowed_hubs(self.costing, layout):
            return None
        sized = size_layout(self.costing, layout, self.cost)
        with self._lock:
            if sized.cost < self.cost:
                self.best = sized
                self.improved_at = self.seconds
                self.note(f"design {sized.cost:,.2f} from {source}")
                if sized.cost == 0:  # no cost is negative
                    self.bound = 0.0
                elif self.prices_too_high:
                    self.bound = None
                elif self.bound is not None:
                    self.check_bound(self.bound, None, "an earlier step")
                self._report()
        return sized

    def check_bound(
        self, bound: float, domains: Domains | None, source: str, design: SizedDesign | None = None
    ) -> None:
        """Withdraw the proof if a design, by default the best, contradicts a lower bound.

        The bound is claimed for the designs within `domains` or, with None, for all.
        """
        with self._lock:
            witness = design or self.best
            if witness is None or self.prices_too_high or bound <= witness.cost * _CONTRADICTION:
                return
            if domains is None or domains.allows(witness.design):
                self.withdrawn = True
                self.bound = None
                self.trouble = WITHDRAWN
                self.note(
                    f"the proof is withdrawn: {source} claimed {bound:,.2f}, and a design costs {witness.cost:,.2f}"
                )
                self._report()

    def raise_bound(self, bound: float, source: str) -> None:
        """Take a lower bound that holds for every design, if it is the highest yet and can be believed."""
        with self._lock:
            self.check_bound(bound, None, source)
            if self.withdrawn or self.prices_too_high:
                return
            if self.best is None:  # there is no cost yet by which to tell whether the prices are too high
                bound = bound - _ROUNDING * self._dearest_price
            bound = max(bound, 0.0)
            if self.bound is None or bound > self.bound:
                self.bound = bound
                if self.is_decided or self.seconds > self._bound_reported_at + _SECONDS_BETWEEN_BOUND_REPORTS:
                    self._bound_reported_at = self.seconds
                    self.note(f"bound  {bound:,.2f} from {source}")
                    self._report()

    def _report(self) -> None:
        if self._listener:
            self._listener(self.solution())

    def solution(self) -> Solution:
        """Return what the solve would claim if it ended now."""
        log = "\n".join(self._log[-_LOG_LINES_KEPT:])
        if self.best is not None:
            if self.is_decided:
                return Solution("optimal", self.best.design, self.best.cost, self.bound, self.seconds, "", log)
            return Solution("feasible", self.best.design, self.best.cost, self.bound, self.seconds, self.trouble, log)
        if self.is_decided:
            message = self.reason or "No design meets every rule."
            return Solution("infeasible", seconds=self.seconds, message=message, log=log)
        if self.trouble:
            return Solution("failed", seconds=self.seconds, message=self.trouble, log=log)
        message = self.reason or self.advice
        return Solution("unknown", lower_bound=self.bound, seconds=self.seconds, message=message, log=log)
