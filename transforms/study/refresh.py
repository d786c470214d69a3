"""The block `refresh:`, which says how a run that nobody watches checks its data and whom it tells."""

from typing import Annotated

from pydantic import Field

from model.problem.parameters import Amount, Frozen
from transforms.common.findings import Findings
from transforms.study.blocks import block_at, checked
from transforms.study.yaml_text import Document


class Refresh(Frozen):
    """The keys under `refresh:`."""

    max_change: Amount = 0.25  # the share by which a figure may differ from the last run's
    max_age_days: Annotated[float, Field(ge=0, le=36_500)] | None = None  # of a log's last day
    notify: tuple[str, ...] = Field(default=(), repr=False)  # Apprise URLs, which may hold tokens
    grace_minutes: Annotated[float, Field(gt=0, le=1e6)] = 60.0  # that a run may take beyond its solves' limits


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
