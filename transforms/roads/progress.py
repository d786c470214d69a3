"""What is logged while routes are being found."""

import logging
import time

logger = logging.getLogger("hubplan")

_QUIET_SECONDS = 5.0


class Progress:
    """Logs how a long step is getting on, with a line every few seconds."""

    def __init__(self) -> None:
        self._last_logged = time.monotonic()

    def report(self, message: str) -> None:
        """Log the message, unless the step has only just begun or has just had a line."""
        now = time.monotonic()
        if now - self._last_logged >= _QUIET_SECONDS:
            self._last_logged = now
            logger.info("  %s", message)
