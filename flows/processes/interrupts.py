"""Ctrl-C ends the program at once, with all its processes.

Nothing needs unwinding: what is finished is on disk already, and what is not was never visible.
"""

import contextvars
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import NoReturn

_last_words: list[Callable[[], object]] = []
leaving = threading.Event()


@contextmanager
def last_words(say: Callable[[], object]) -> Iterator[None]:
    """Something to try if Ctrl-C comes during the block. All of them together get a second."""
    _last_words.append(entry := partial(contextvars.copy_context().run, say))
    try:
        yield
    finally:
        _last_words.remove(entry)


def _speak() -> None:
    for say in reversed(_last_words.copy()):
        with suppress(Exception):
            say()


def _leave(number: int, _: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)
    leaving.set()
    try:
        import psutil

        os.write(2, b"\nInterrupted.\n")
        quiet = os.open(os.devnull, os.O_WRONLY)
        os.dup2(quiet, 2)  # other threads are about to find their processes gone
        speaker = threading.Thread(target=_speak, daemon=True)
        speaker.start()
        speaker.join(1.0)
        family = psutil.Process().children(recursive=True)
        for signal_it in (psutil.Process.terminate, psutil.Process.kill):
            for process in family:
                with suppress(psutil.Error):
                    signal_it(process)
            family = psutil.wait_procs(family, 0.4)[1]
    finally:
        os._exit(128 + number)


@contextmanager
def ending_at_once(number: signal.Signals = signal.SIGINT) -> Iterator[None]:
    before = signal.signal(number, _leave)
    try:
        yield
    finally:
        signal.signal(number, before)
