"""The parent watchdog: the pipe by which a child process hears from its parent, and learns that it has gone."""

import os
import threading
from collections.abc import Callable
from typing import BinaryIO

_STANDARD_INPUT = 0


def take_parent_pipe() -> BinaryIO:
    """Return the pipe from the parent, and put the null device in its place as standard input.

    The pipe must be moved, because on Windows loading a library waits for any read that is pending on standard input.
    """
    pipe = os.fdopen(os.dup(_STANDARD_INPUT), "rb")
    null_device = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null_device, _STANDARD_INPUT)
    os.close(null_device)
    return pipe


def exit_with_parent(leave: Callable[[], object] = lambda: os._exit(0)) -> None:
    """Start a thread that calls `leave` when the parent's pipe closes or is written to. By default, that exits."""
    pipe = take_parent_pipe()

    def wait() -> None:
        os.read(pipe.fileno(), 1)  # a buffered read would hold a lock that the interpreter needs to exit
        leave()

    threading.Thread(target=wait, daemon=True).start()
