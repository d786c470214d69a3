"""Ctrl-C ends the program at once, with all its processes.

Nothing needs unwinding: what is finished is on disk already, and what is not was never visible.
"""

import contextvars
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import NoReturn

_INTERRUPTED = "\nInterrupted."
_last_words: list[Callable[[], object]] = []
_exit_codes: dict[int, int] = {}  # by signal
_only_once = threading.Lock()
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


def end_now(code: int, message: str) -> None:
    """Never returns, unless the program is ending already."""
    if not _only_once.acquire(blocking=False):
        return
    leaving.set()
    try:
        import psutil

        os.write(2, f"{message}\n".encode())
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
        os._exit(code)


def _listen(signals: socket.socket) -> None:
    with signals:
        while numbers := signals.recv(1):
            if (code := _exit_codes.get(numbers[0])) is not None:
                end_now(code, _INTERRUPTED)


@contextmanager
def ending_at_once(number: signal.Signals = signal.SIGINT, code: int = 130) -> Iterator[None]:
    """A thread does it, since the main one runs no handler in compiled code or, on Windows, while it waits."""

    def hold(*_: object) -> NoReturn:
        """The main thread must not go on to report the processes that vanish as failures."""
        signal.signal(number, signal.SIG_IGN)
        end_now(code, _INTERRUPTED)
        while True:
            threading.Event().wait()

    heard, told = socket.socketpair()
    told.setblocking(False)
    threading.Thread(target=_listen, args=(heard,), daemon=True).start()
    _exit_codes[number] = code
    handler, wakeup = signal.signal(number, hold), signal.set_wakeup_fd(told.fileno())
    try:
        yield
    finally:
        signal.signal(number, handler)
        signal.set_wakeup_fd(wakeup)
        del _exit_codes[number]
        told.close()
