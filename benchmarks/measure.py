"""Running a command for its time and memory, and printing figures beside their targets."""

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
    seconds: float
    peak_gb: float  # of the command and all its children together
    out: str


def tree_gb(process: psutil.Process) -> float:
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += member.memory_info().rss
    return total / 1e9


@contextmanager
def watching_memory() -> Iterator[Callable[[], float]]:
    """Yields a function that tells the peak so far of this process and its children together."""
    peak, done = [0.0], threading.Event()

    def watch() -> None:
        while True:
            peak[0] = max(peak[0], tree_gb(psutil.Process()))
            if done.wait(0.25):
                return

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield lambda: peak[0]
    finally:
        done.set()
        thread.join()


def measure(*command: str | Path, folder: Path, env: dict[str, str] | None = None) -> Measured:
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started, peak = time.perf_counter(), 0.0
        child = psutil.Popen(
            list(map(str, command)), cwd=folder, env=env, stdout=out, stderr=err, stdin=subprocess.DEVNULL
        )
        while child.poll() is None:
            peak = max(peak, tree_gb(child))
            time.sleep(0.01 if time.perf_counter() - started < 2 else 0.1)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} exited with {child.returncode}:\n{err.read()[-3000:]}")
        return Measured(seconds, peak, out.read())


def median_seconds(*command: str | Path, folder: Path) -> float:
    return sorted(measure(*command, folder=folder).seconds for _ in range(5))[2]


def show(what: str, figure: float, unit: str, most: float | None = None, least: float | None = None) -> None:
    missed = (most is not None and figure > most) or (least is not None and figure < least)
    target = f"at most {most:g}" if most is not None else f"at least {least:g}" if least is not None else ""
    print(f"{what:<66} {figure:>10,.2f} {unit:<6} {target:<14}{'MISSED' * missed}".rstrip(), flush=True)
