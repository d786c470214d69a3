"""A study, read to the end."""

from dataclasses import dataclass

from model.problem.design import Layout
from model.problem.instance import Instance, Network
from transforms.common.findings import Finding, Place, quoted, refusal
from transforms.common.names import suggest
from transforms.common.schema import TABLES
from transforms.deriving.baseline import baseline_layout
from transforms.deriving.derive import derive
from transforms.reading.ingest import ingest
from transforms.reading.workspace import Workspace, open_workspace
from transforms.study.loading import Scenario, Study
from transforms.validation.validate import validate


@dataclass(frozen=True, eq=False)
class Inputs:
    workspace: Workspace
    network: Network
    baseline: Layout | None

    @property
    def study(self) -> Study:
        return self.workspace.study

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(self.workspace.findings.items)

    def instance(self, scenario: Scenario) -> Instance:
        """With sites by their proper names, and those in no-build areas among the closed."""
        given, sites = scenario.parameters, self.workspace.sites
        closed = {*map(sites.__getitem__, given.closed), *self.workspace.no_build.get(given.no_build or "", ())}
        opened = {*map(sites.__getitem__, given.open)}
        return Instance(self.network, given).changed(open=tuple(sorted(opened)), closed=tuple(sorted(closed)))

    def query_for(self, table: str) -> str:
        """The SQL that gives one table as the model sees it."""
        present = self.workspace.tables("inputs")
        if table not in present:
            remedy = f"It has: {', '.join(present)}." if table in TABLES else suggest(table, present)
            raise refusal(Place(), f"{self.study.name} has no table {quoted(table)}.", remedy)
        return f"FROM inputs.{table}" + " ORDER BY ALL" * TABLES[table].is_pairs


def derive_inputs(workspace: Workspace) -> Inputs:
    with workspace.findings.collecting():
        network = derive(workspace)
    workspace.findings.stop_on_errors()
    return Inputs(workspace, network, baseline_layout(workspace, network))


def read_inputs(study: Study) -> Inputs:
    workspace = open_workspace(study)
    ingest(workspace)
    validate(workspace)
    return derive_inputs(workspace)
