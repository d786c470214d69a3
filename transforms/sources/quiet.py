"""Keeping libraries from logging while sources are fetched or notifications are sent.

Their records hold URLs, signed headers, redirections and rows. Not all of those can be foreseen and scrubbed, so the
records are dropped. A level or a filter would miss the loggers that a caller has configured one by one and those that
a back end makes when it is first imported, so this is done where every record is made.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# These work on threads of their own. Other libraries log on the thread that fetches.
_THREADED_LIBRARIES = ("aiobotocore", "aiohttp", "apprise", "botocore", "fsspec", "paramiko", "s3fs", "urllib3")
_FSSPEC_THREAD = "fsspecIO"


class _RecordFactory:
    """Makes log records as the previous factory does, but empties those that fetching causes."""

    def __init__(self) -> None:
        self.previous = logging.getLogRecordFactory()
        self.fetching_threads: set[int] = set()

    def __call__(self, *arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = self.previous(*arguments, **keywords)
        if self.fetching_threads and self._comes_from_fetching(record):
            record.msg = ""
            record.args = ()
            record.exc_info = None
            record.levelno = logging.NOTSET - 1  # below every handler's level
        return record

    def _comes_from_fetching(self, record: logging.LogRecord) -> bool:
        return (
            threading.get_ident() in self.fetching_threads
            or threading.current_thread().name == _FSSPEC_THREAD
            or str(record.name).partition(".")[0] in _THREADED_LIBRARIES
        )


_lock = threading.Lock()


@contextmanager
def libraries_silenced() -> Iterator[None]:
    """Drop what this thread and the transfer libraries log during the block. Several threads may do so at once."""
    with _lock:
        installed = logging.getLogRecordFactory()
        factory = installed if isinstance(installed, _RecordFactory) else _RecordFactory()
        factory.fetching_threads.add(threading.get_ident())
        logging.setLogRecordFactory(factory)
    try:
        yield
    finally:
        with _lock:
            factory.fetching_threads.discard(threading.get_ident())
            if not factory.fetching_threads and logging.getLogRecordFactory() is factory:
                logging.setLogRecordFactory(factory.previous)
