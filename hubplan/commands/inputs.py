"""hubplan check and hubplan show"""

import sys
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

from flows.reuse.history import compare_with_history, read_history
from flows.reuse.networks import with_stored_networks
from flows.supervision.notifications import warn_of_unusable_urls
from hubplan.formats import write_csv
from hubplan.terminal import answer, cell, show_findings
from transforms.common.findings import counted
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study
from warehouse.store import Warehouse

_MADE_FROM = {"nodes": ("population",), "demand": ("zones",)}


def check_command(name: str, warehouse: Path) -> None:
    """List every finding, the suspect changes against the last published run among them."""
    inputs = with_stored_networks(read_inputs(load_study(name)), Warehouse(warehouse), storing=True)
    history = read_history(Warehouse(warehouse), inputs.study)
    inputs = inputs.with_history(compare_with_history(inputs, history, datetime.now(UTC).date()))
    warn_of_unusable_urls(inputs.study.refresh.notify)
    show_findings(sorted(inputs.findings, key=lambda finding: finding.severity))
    dataset, counts = inputs.dataset, Counter(finding.severity for finding in inputs.findings)
    sites = Counter(tier for _, tier in {(level.node, level.tier) for level in dataset.levels})
    answer(
        f"{inputs.study.name} can be solved: {counted(len(dataset.nodes), 'node')}, {sites['small']:,} small and "
        f"{sites['central']:,} central sites, {cell(float(dataset.demand.sum()))} parcels, "
        f"{counted(len(inputs.study.scenarios), 'scenario')}. "
        f"No errors, {counted(counts['warning'], 'warning')}, {counted(counts['notice'], 'notice')}."
    )


def show_command(name: str, table: str) -> None:
    inputs = read_inputs(load_study(name))
    query = inputs.query_for(table)
    show_findings(finding for finding in inputs.findings if finding.table in (table, *_MADE_FROM.get(table, ())))
    write_csv(inputs.workspace.database.execute(query), sys.stdout)
