"""Running a command for its time and memory, and printing figures beside their targets."""

import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

HUBPLAN = str(Path(sys.executable).with_name("hubplan"))


@dataclass(frozen=True)
class Measured:
    """What one command took, and what it printed."""

    seconds: float
    peak_gb: float  # of the command and all its children together
    out: str


def tree_gb(process: psutil.Process) -> float:
    """Return the resident memory of a process and all its descendants, in GB."""
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += member.memory_info().rss
    return total / 1e9


@contextmanager
def watching_memory() -> Iterator[Callable[[], float]]:
    """Yield a function that returns the peak memory so far of this process and its children together, in GB."""
    peak_gb = 0.0
    done = threading.Event()

    def watch() -> None:
        nonlocal peak_gb
        while True:
            peak_gb = max(peak_gb, tree_gb(psutil.Process()))
            if done.wait(0.25):
                return

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield lambda: peak_gb
    finally:
        done.set()
        thread.join()


def measure(*command: str | Path, folder: Path, env: dict[str, str] | None = None) -> Measured:
    """Run a command in a folder, and measure it from start to exit. Raise RuntimeError if it fails."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        child = psutil.Popen(
            list(map(str, command)), cwd=folder, env=env, stdout=out, stderr=err, stdin=subprocess.DEVNULL
        )
        peak_gb = 0.0
        while child.poll() is None:
            peak_gb = max(peak_gb, tree_gb(child))
            # A short command is polled often, so that its time is exact. A long one is left the processor.
            time.sleep(0.01 if time.perf_counter() - started < 2 else 0.1)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} exited with {child.returncode}:\n{err.read()[-3000:]}")
        return Measured(seconds, peak_gb, out.read())


def median_seconds(*command: str | Path, folder: Path) -> float:
    """Return the median time of five runs of a command."""
    return statistics.median(measure(*command, folder=folder).seconds for _ in range(5))


def show(what: str, figure: float, unit: str, most: float | None = None, least: float | None = None) -> None:
    """Print a figure beside its target, which is `most` or `least`, and mark it if it misses."""
    target = ""
    is_missed = False
    if most is not None:
        target = f"at most {most:g}"
        is_missed = figure > most
    elif least is not None:
        target = f"at least {least:g}"
        is_missed = figure < least
    mark = "MISSED" if is_missed else ""
    print(f"{what:<66} {figure:>10,.2f} {unit:<6} {target:<14}{mark}".rstrip(), flush=True)
