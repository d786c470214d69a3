"""Where log lines go: hubplan's to the terminal of a command, and Prefect's to nobody's screen."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

# It makes Prefect's own set-up leave every handler and the root logger as they are.
_PREFECT_LOGGING = Path(__file__).with_name("prefect_logging.yml")
# Prefect's own, and those through which its client logs each request and each event.
_PREFECT_LOGGERS = ("prefect", "httpx", "httpcore", "websockets", "asyncio", "graphviz")
_DASK_LOGGERS = ("distributed.client", "distributed.comm", "distributed.batched", "distributed.core")


class _TerminalHandler(logging.Handler):
    """Prints a record on standard error. A record's `label`, if it has one, stands before it."""

    def emit(self, record: logging.LogRecord) -> None:
        from hubplan.terminal import say  # --help need not wait for its imports

        say(record.getMessage(), "warning" if record.levelno >= logging.WARNING else getattr(record, "label", ""))


@contextmanager
def logging_to_terminal() -> Iterator[None]:
    """Show hubplan's progress and warnings. Dask's faults are explained by hubplan, so its own lines are left out."""
    with _diverted("hubplan", _TerminalHandler(), logging.INFO), _silenced(_DASK_LOGGERS):
        yield


@contextmanager
def prefect_quietly() -> Iterator[None]:
    """Import Prefect without changing the caller's logging, and keep its lines from the caller's handlers meanwhile.

    They still reach the Prefect server, whose UI shows them.
    """
    with _silenced(_PREFECT_LOGGERS):
        _import_prefect()
        yield


def _import_prefect() -> None:
    """As it is imported, Prefect replaces the root logger's handlers and closes all others, unless told otherwise."""
    if "prefect.main" in sys.modules:
        return
    from prefect import settings

    if settings.get_current_settings().logging.config_path.exists():  # the user has said what is to happen
        import prefect.main

        return
    with settings.temporary_settings({settings.PREFECT_LOGGING_SETTINGS_PATH: _PREFECT_LOGGING}):
        import prefect.main  # noqa: F401
    from prefect.logging.handlers import APILogHandler

    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addHandler(APILogHandler())


@contextmanager
def _silenced(names: Iterable[str]) -> Iterator[None]:
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(_diverted(name, logging.NullHandler()))
        yield


@contextmanager
def _diverted(name: str, handler: logging.Handler, level: int | None = None) -> Iterator[None]:
    """Send a logger's records to this handler, and not to those of its ancestors."""
    logger = logging.getLogger(name)
    propagated = logger.propagate
    level_before = logger.level
    logger.addHandler(handler)
    logger.propagate = False
    if level is not None:
        logger.setLevel(level)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagated
        if level is not None:
            logger.setLevel(level_before)
