"""Telling people about a run, through the Apprise URLs under `refresh: notify:`.

Such a URL is its own password, so messages refer to it by its position, and what Apprise logs is dropped.
"""

from collections.abc import Sequence
from typing import Any, Literal

from flows.progress import logger
from transforms.common.findings import InputError, Place, refusal
from transforms.common.secrets import expand
from transforms.sources.quiet import libraries_silenced

Severity = Literal["info", "warning", "failure"]


def notify(urls: Sequence[str], title: str, body: str, severity: Severity) -> None:
    """Send a message, as plain text, to each URL. A failure is logged, and never raised."""
    for number, url in enumerate(urls, 1):
        try:
            with libraries_silenced():
                is_sent = bool(_service(url).notify(title=title, body=body, notify_type=severity, body_format="text"))
            fault = "" if is_sent else "The service did not answer, or refused the message."
        except InputError as error:
            fault = str(error)
        except Exception as error:  # its text may repeat the URL
            fault = f"Apprise failed with {type(error).__name__}."
        if fault:
            logger.warning("The notification to entry %d of `notify` was not sent. %s", number, fault)


def warn_of_unusable_urls(urls: Sequence[str]) -> None:
    """Log a warning for each URL that no message could be sent to. Nothing is sent."""
    for number, url in enumerate(urls, 1):
        try:
            with libraries_silenced():
                _service(url)
        except InputError as error:
            logger.warning("Entry %d of `notify` cannot be used. %s", number, error)


def _service(url: str) -> Any:
    import apprise  # slow to import

    service = apprise.Apprise()
    if not service.add(expand(url, Place())):
        raise refusal(Place(), "It is not an Apprise URL.", "Use one such as slack://..., mailtos://... or json://...")
    return service
