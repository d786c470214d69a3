"""A time limit on a whole command."""

import threading
import time

_LEAST_SHARE = 0.3  # is left for solving, however long the start took
_PUBLISHING_SECONDS = 10.0  # with the imports before the clock starts, and the stopping of the server


class Budget:
    """Its clock runs from its making, but not while the solver is being compiled."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self._lock = seconds, threading.Lock()
        self._excused_until = time.monotonic()
        self._end = self._excused_until + seconds - min(_PUBLISHING_SECONDS, seconds / 4)

    def begin_solving(self) -> None:
        self._end = max(self._end, time.monotonic() + _LEAST_SHARE * self.seconds)

    def remaining(self) -> float:
        return self._end - time.monotonic()

    def excuse(self, start: float, end: float) -> None:
        """Several solvers may report the same spell."""
        with self._lock:
            self._end += max(end - max(start, self._excused_until), 0)
            self._excused_until = max(self._excused_until, end)
