"""Child processes that cannot outlive their parent, however it ends: each exits when its input pipe closes."""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import IO


def cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start(module: str, *arguments: str, env: Mapping[str, str], stderr: IO[bytes]) -> subprocess.Popen[bytes]:
    """Run a module with a pipe each way. It has a session of its own, so that Ctrl-C reaches the parent only.

    -P keeps the current folder off its path, where a user's own model.py could hide ours.
    """
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | dict(env),
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
    )


def stop(child: subprocess.Popen[bytes], grace: float = 0.0) -> None:
    """End a child. Closing its pipe asks it to go, and after `grace` seconds it is killed."""
    if not grace:
        child.kill()
    with suppress(OSError):  # unsent bytes, with nobody left to read them
        if child.stdin:
            child.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        child.wait(grace)
    child.kill()
    child.wait()
