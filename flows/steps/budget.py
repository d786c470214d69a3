"""One time limit for all the solves of a command."""

import math
import threading
import time
from datetime import UTC, datetime

from flows.runtime.pool import Pool

_LEAST_SHARE = 0.3  # of the limit, which the solves get even if start-up has used it all
_PUBLISHING_SECONDS = 10.0  # kept back for publishing, the imports before the clock starts, and stopping the server
_LEAST_SOLVE_SECONDS = 0.5


class Budget:
    """A limit of `seconds` from the command's start. Its clock stands still while the pool's solvers are compiled."""

    def __init__(self, seconds: float, started_at: datetime, pool: Pool) -> None:
        self.seconds = seconds
        used = max((datetime.now(UTC) - started_at).total_seconds(), 0.0)
        left = seconds - used - min(_PUBLISHING_SECONDS, seconds / 4)
        self._end = time.monotonic() + max(left, _LEAST_SHARE * seconds)
        self._extended_until = time.monotonic()
        self._lock = threading.Lock()
        pool.on_compiled = self.extend

    def remaining(self) -> float:
        """The seconds that are left for solving."""
        return self._end - time.monotonic()

    def even_share(self, solves: int, at_once: int, kept_back: float) -> float:
        """The seconds for the next of so many solves, if `at_once` run side by side and `kept_back` are to be left."""
        rounds = math.ceil(solves / at_once)
        return max((self.remaining() - kept_back) / rounds, _LEAST_SOLVE_SECONDS)

    def extend(self, start: float, end: float) -> None:
        """Give back the time between two moments. Several solvers may report the same wait, which counts once."""
        with self._lock:
            self._end += max(end - max(start, self._extended_until), 0)
            self._extended_until = max(self._extended_until, end)
