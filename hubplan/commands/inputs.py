"""The commands `hubplan check` and `hubplan show`, which read a study's tables and solve nothing."""

import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from flows.reuse.history import compare_with_history, read_history
from flows.reuse.networks import with_stored_networks
from flows.supervision.notifications import warn_of_unusable_urls
from hubplan.accepting import Acceptance, accept_choices, refuse_bundled
from hubplan.formats import write_csv
from hubplan.terminal import answer, cell, show_findings, warn
from transforms.common.findings import InputError, counted
from transforms.deriving.inputs import read_inputs
from transforms.study.keys import Source
from transforms.study.loading import load_study
from transforms.study.study import Study
from warehouse.store import Warehouse

# The other tables that go into a table, and whose findings are shown with it.
_MADE_FROM = {"nodes": ("population",), "demand": ("zones",)}


def check_command(name: str, warehouse: Path, accept: bool = False) -> None:
    """List every finding, the suspect changes against the last published run among them.

    With `accept`, the reader's choices are then written into study.yaml.
    """
    study = load_study(name)
    if accept:
        refuse_bundled(study)
    inputs = with_stored_networks(read_inputs(study), Warehouse(warehouse), storing=True)
    history = read_history(Warehouse(warehouse), inputs.study)
    inputs = inputs.with_history(compare_with_history(inputs, history, datetime.now(UTC).date()))
    warn_of_unusable_urls(inputs.study.refresh.notify)
    show_findings(sorted(inputs.findings, key=lambda finding: finding.severity))
    if accept:
        _describe_acceptance(accept_choices(inputs), study.document.file)
    dataset = inputs.dataset
    counts = Counter(finding.severity for finding in inputs.findings)
    offers = {(level.node, level.tier) for level in dataset.levels}
    sites = Counter(tier for _, tier in offers)
    answer(
        f"{inputs.study.name} can be solved: {counted(len(dataset.nodes), 'node')}, {sites['small']:,} small and "
        f"{sites['central']:,} central sites, {cell(float(dataset.demand.sum()))} parcels, "
        f"{counted(len(inputs.study.scenarios), 'scenario')}. "
        f"No errors, {counted(counts['warning'], 'warning')}, {counted(counts['notice'], 'notice')}."
    )


def _describe_acceptance(acceptance: Acceptance, file: str) -> None:
    for skipped in acceptance.skipped:
        warn(f"Did not write {skipped.choice}, since {skipped.reason}.")
    if not acceptance.written:
        answer(f"{file} is unchanged: there is no new choice that it can state.")
        return
    answer(f"Wrote {counted(len(acceptance.written), 'choice')} into {file}:")
    for choice in acceptance.written:
        answer(f"  {choice}")


def _show_places_despite_errors(study: Study) -> None:
    """Print the table of places if the only errors are places without a node, which it helps to mend."""
    skipping = study.sources.get("demand", Source()).model_copy(update={"other_nodes": "skip"})
    with suppress(InputError):
        inputs = read_inputs(replace(study, sources={**study.sources, "demand": skipping}))
        write_csv(inputs.workspace.database.execute(inputs.query_for("places")), sys.stdout)


def show_command(name: str, table: str) -> None:
    """Print one table as the model sees it, as CSV, with the findings about it on standard error."""
    study = load_study(name)
    try:
        inputs = read_inputs(study)
    except InputError:
        if table == "places":
            _show_places_despite_errors(study)
        raise
    query = inputs.query_for(table)
    show_findings(finding for finding in inputs.findings if finding.table in (table, *_MADE_FROM.get(table, ())))
    write_csv(inputs.workspace.database.execute(query), sys.stdout)
