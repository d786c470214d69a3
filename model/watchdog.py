"""The pipe by which a child process hears from its parent, and learns that it has gone."""

import os
import threading
from collections.abc import Callable
from typing import BinaryIO


def take_pipe() -> BinaryIO:
    """It is moved off standard input first. On Windows, loading a library waits for any read that is pending there."""
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(nothing := os.open(os.devnull, os.O_RDONLY), 0)
    os.close(nothing)
    return pipe


def leave_with_the_parent(leave: Callable[[], object] = lambda: os._exit(0)) -> None:
    pipe = take_pipe()

    def wait() -> None:
        os.read(pipe.fileno(), 1)  # a buffered read would hold a lock that the interpreter needs to exit
        leave()

    threading.Thread(target=wait, daemon=True).start()
