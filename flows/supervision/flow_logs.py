"""What a flow run's log holds: hubplan's own lines, and no traceback for a failure that has a clear message."""

import logging

from prefect.context import FlowRunContext
from prefect.logging.handlers import APILogHandler

from flows.outcome import describe
from flows.progress import logger


class _FlowRunHandler(APILogHandler):
    """Sends a record to Prefect's server if it was logged during a flow run."""

    def emit(self, record: logging.LogRecord) -> None:
        if FlowRunContext.get() is not None:
            super().emit(record)


class _NoTracebackFilter(logging.Filter):
    """Drops Prefect's traceback of a failure that the user can mend. The final state repeats its message."""

    def __init__(self) -> None:
        super().__init__()
        self.flow_names: set[str] = set()  # so that the caller's own flows keep their tracebacks

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        is_ours = getattr(record, "flow_name", None) in self.flow_names
        return not (is_ours and error is not None and describe(error) is not None)


_HANDLER = _FlowRunHandler()
_FILTER = _NoTracebackFilter()


def set_up_flow_logs(flow_name: str) -> None:
    """Set up logging for runs of the named flow. Calling it again adds nothing."""
    logger.addHandler(_HANDLER)
    _FILTER.flow_names.add(flow_name)
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_FILTER)
