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
is_exiting = threading.Event()  # set once the program is ending


@contextmanager
def on_forced_exit(say: Callable[[], object]) -> Iterator[None]:
    """Have `say` called if the program is ended during the block. All such calls together get a second."""
    entry = partial(contextvars.copy_context().run, say)
    _last_words.append(entry)
    try:
        yield
    finally:
        _last_words.remove(entry)


def _speak() -> None:
    for say in reversed(_last_words.copy()):
        with suppress(Exception):
            say()


def end_now(code: int, message: str) -> None:
    """Print the message, stop all child processes, and exit with the code.

    It never returns, unless another thread is ending the program already.
    """
    if not _only_once.acquire(blocking=False):
        return
    is_exiting.set()
    try:
        import psutil

        os.write(2, f"{message}\n".encode())
        quiet = os.open(os.devnull, os.O_WRONLY)
        os.dup2(quiet, 2)  # other threads are about to find their processes gone
        speaker = threading.Thread(target=_speak, daemon=True)
        speaker.start()
        speaker.join(1.0)
        alive = psutil.Process().children(recursive=True)
        for stop in (psutil.Process.terminate, psutil.Process.kill):
            for process in alive:
                with suppress(psutil.Error):
                    stop(process)
            _, alive = psutil.wait_procs(alive, 0.4)
    finally:
        os._exit(code)


def _listen(signals: socket.socket) -> None:
    """End the program when a signal that has an exit code arrives. Python writes each signal's number as a byte."""
    with signals:
        while received := signals.recv(1):
            code = _exit_codes.get(received[0])
            if code is not None:
                end_now(code, _INTERRUPTED)


@contextmanager
def ending_at_once(number: signal.Signals = signal.SIGINT, code: int = 130) -> Iterator[None]:
    """End the program with the exit `code` if the signal `number` arrives during the block.

    A thread does it, since the main one runs no handler in compiled code or, on Windows, while it waits.
    """

    def hold(*_: object) -> NoReturn:
        """The main thread must not go on to report the processes that vanish as failures."""
        signal.signal(number, signal.SIG_IGN)
        end_now(code, _INTERRUPTED)
        while True:
            threading.Event().wait()

    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    threading.Thread(target=_listen, args=(receiver,), daemon=True).start()
    _exit_codes[number] = code
    previous_handler = signal.signal(number, hold)
    previous_wakeup = signal.set_wakeup_fd(sender.fileno())
    try:
        yield
    finally:
        signal.signal(number, previous_handler)
        signal.set_wakeup_fd(previous_wakeup)
        del _exit_codes[number]
        sender.close()
