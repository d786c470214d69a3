"""The block `refresh:`, which says how a run that nobody watches checks its data and whom it tells."""

from typing import Annotated

from pydantic import Field

from model.problem.parameters import Amount
from transforms.common.findings import Findings
from transforms.study.blocks import block_at, checked
from transforms.study.keys import Documented
from transforms.study.yaml_text import Document


class Refresh(Documented):
    """The block `refresh:`. It says which changes in the data are suspect, and whom to tell."""

    max_change: Amount = 0.25
    """The share by which a figure may differ from the last run's before that is suspect."""
    max_age_days: Annotated[float, Field(ge=0, le=36_500)] | None = None
    """The most days since a log's last day, beyond which the log is suspect."""
    notify: tuple[str, ...] = Field(default=(), repr=False)  # they may hold tokens
    """The Apprise URLs to notify. `${NAME}` stands for an environment variable."""
    grace_minutes: Annotated[float, Field(gt=0, le=1e6)] = 60.0
    """The minutes that a run may take beyond its solves' time limits, before it is stopped as hung."""


def refresh_in(document: Document, findings: Findings) -> Refresh:
    """Read the block. Whom to notify is kept even if another key is wrong, so that they hear of the fault."""
    keys = dict(block_at(document, findings, "refresh"))
    listed = keys.pop("notify", None) or []
    urls = [listed] if isinstance(listed, str) else listed
    if not isinstance(urls, list) or not all(isinstance(url, str) for url in urls):
        # The value is not repeated, since it may hold a token.
        remedy = 'Write it as `notify: ["${OPS_CHAT}"]`, with each URL in quotes.'
        findings.error(document.place("refresh", "notify"), "This is not a list of URLs.", remedy)
        urls = []
    refresh = checked(Refresh, keys, lambda *names: document.place("refresh", *names), findings) or Refresh()
    return refresh.model_copy(update={"notify": tuple(urls)})
