"""The best design and the best bound of a solve so far, and its clock."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from model.costing.costing import Costing
from model.costing.sizing import Sized, has_allowed_hubs, size_up
from model.problem.design import OUT_OF_TIME, Layout, Solution, Status, is_proved
from model.problem.parameters import SolverSettings

Listener = Callable[[Solution], object]


class Incumbent:
    """Shared by the methods that work on one instance. Each improvement goes to the listener."""

    def __init__(
        self, costing: Costing, settings: SolverSettings, listener: Listener | None = None, any_design: bool = False
    ) -> None:
        self.costing, self.settings, self._listener = costing, settings, listener
        self.best: Sized | None = None
        self.start: Layout | None = None  # worth searching from, even if it breaks a limit now
        self.near_misses: deque[Layout] = deque(maxlen=8)  # where chains of the search ended, over a limit
        self.reason = ""  # why there is no design
        self.bound: float | None = None  # inf once the instance is proved infeasible
        self._started = time.monotonic()
        self._told_bound, self._abandoned = -math.inf, False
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
        return self.remaining <= 0 or self.settled or self._abandoned or (self._any_design and self.best is not None)

    def abandon(self) -> None:
        self._abandoned = True

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        stopped = time.monotonic()
        yield
        self._started += time.monotonic() - stopped

    def note(self, text: str) -> None:
        self._log.append(f"{self.seconds:8.2f} s  {text}")

    def offer(self, layout: Layout, source: str) -> Sized | None:
        """Size a layout, and keep it if it is the best yet. None if its hubs are not allowed."""
        if not has_allowed_hubs(self.costing, layout):
            return None
        sized = size_up(self.costing, layout, self.cost)
        with self._lock:
            if sized.cost < self.cost:
                self.best = sized
                self.note(f"design {sized.cost:,.2f} from {source}")
                self._tell()
        return sized

    def raise_bound(self, bound: float, source: str) -> None:
        """`bound` holds for every design that is cheaper than the best one."""
        with self._lock:
            bound = min(max(bound, 0.0), self.cost)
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
            return Solution(
                "unknown", lower_bound=self.bound, seconds=self.seconds, message=self.reason or OUT_OF_TIME, log=log
            )
        status: Status = "optimal" if self.settled else "feasible"
        bound = None if self.bound is None else min(self.bound, self.best.cost)
        return Solution(status, self.best.design, self.best.cost, bound, self.seconds, log=log)
