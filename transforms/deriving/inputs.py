"""A study, read to the end."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

from model.problem.design import Layout
from model.problem.instance import Dataset, Instance
from model.problem.parameters import Built, Parameters
from transforms.common.findings import Finding, Place, quoted, refusal
from transforms.common.names import Names, suggest
from transforms.common.schema import TABLES
from transforms.deriving.baseline import baseline_layout, price_baseline
from transforms.deriving.derive import derive
from transforms.deriving.profile import store_profile
from transforms.reading.ingest import ingest
from transforms.reading.workspace import Workspace, open_workspace
from transforms.sources.fetching import fetch_sources
from transforms.study.study import Scenario, Study
from transforms.validation.scenario_checks import BASELINE
from transforms.validation.validate import validate

_SIZE_HUBS = (
    "demand_scale",
    "origin_scale",
    "destination_scale",
    "fixed_cost_scale",
    "local_sorting",
    "capacity_counts",
)


class Inputs:
    """A study that has been read, validated and derived: all that solving its scenarios takes.

    It is no dataclass, because Prefect looks through every field of a dataclass each time that a task is given one.
    """

    def __init__(
        self,
        workspace: Workspace,
        dataset: Dataset,
        baseline: Layout | None,
        stored: Mapping[str, Built] | None = None,
        from_history: Iterable[Finding] = (),
    ) -> None:
        self.workspace = workspace
        self.dataset = dataset
        self.baseline = baseline
        self.stored = stored or {}  # the networks that `built` names, once they are looked up
        self.from_history = tuple(from_history)  # the warnings that come from comparing with the last run

    @property
    def study(self) -> Study:
        return self.workspace.study

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self.from_history, *self.workspace.findings.items)

    def with_stored(self, stored: Mapping[str, Built]) -> "Inputs":
        return Inputs(self.workspace, self.dataset, self.baseline, stored, self.from_history)

    def with_history(self, findings: Iterable[Finding]) -> "Inputs":
        return Inputs(self.workspace, self.dataset, self.baseline, self.stored, findings)

    def instance(self, scenario: Scenario) -> Instance:
        """With nodes and levels by their proper names, and the sites in no-build areas among the closed."""
        given, sites = scenario.parameters, self._sites
        closed = {*map(sites.__getitem__, given.closed), *self.workspace.no_build.get(given.no_build or "", ())}
        opened = {*map(sites.__getitem__, given.open)}
        scales = {
            key: dict(sorted((sites[node], scale) for node, scale in getattr(given, key).items()))
            for key in ("origin_scale", "destination_scale")
        }
        return Instance(self.dataset, given).changed(
            open=tuple(sorted(opened)), closed=tuple(sorted(closed)), built=self._built(given.built), **scales
        )

    @cached_property
    def _sites(self) -> dict[str, str]:
        """The node for each spelling in the study, and for its own name."""
        return {node: node for node in self.dataset.nodes} | self.workspace.sites

    def _built(self, given: Built | str | None) -> Built | None:
        if isinstance(given, str):
            return self._todays_hubs if given == BASELINE else self.stored[given]
        built = {}
        for spelling, (tier, name) in (given or {}).items():
            node = self._sites[spelling]
            offered = self._levels[node, tier]
            built[node] = tier, name if name in offered else Names(offered).by_name(name) or name
        return dict(sorted(built.items())) or None

    @cached_property
    def _levels(self) -> dict[tuple[str, str], list[str]]:
        levels = defaultdict(list)
        for level in self.dataset.levels:
            levels[self.dataset.nodes[level.node], level.tier].append(level.name)
        return levels

    def offers(self, node: str, tier: str, level: str) -> bool:
        return level in self._levels.get((node, tier), ())

    @cached_property
    def _todays_hubs(self) -> Built:
        """At the levels that the study's base gives them, so that they are the same buildings in every scenario."""
        assert self.baseline is not None
        base = self.study.base.parameters
        sized_by = {name: getattr(base, name) for name in _SIZE_HUBS}
        hubs = price_baseline(self.instance(Scenario("", Parameters(**sized_by))), self.baseline).hubs
        return {self.dataset.nodes[hub.level.node]: (hub.level.tier, hub.level.name) for hub in hubs}

    def query_for(self, table: str) -> str:
        """The SQL that gives one table as the model sees it."""
        present = self.workspace.tables("inputs")
        if table not in present:
            remedy = f"It has: {', '.join(present)}." if table in TABLES else suggest(table, present)
            raise refusal(Place(), f"{self.study.name} has no table {quoted(table)}.", remedy)
        return f"FROM inputs.{table}" + " ORDER BY ALL" * (table in TABLES and TABLES[table].is_pairs)


def derive_inputs(workspace: Workspace) -> Inputs:
    """Derive the model's inputs from a validated workspace. Raises InputError."""
    with workspace.findings.collecting():
        store_profile(workspace)  # before deriving, which brings the prices in `clean` to another year
        dataset = derive(workspace)
    workspace.findings.stop_on_errors()
    return Inputs(workspace, dataset, baseline_layout(workspace, dataset))


def read_inputs(study: Study) -> Inputs:
    """Fetch, read, validate and derive a study's tables, or raise an InputError with all their errors."""
    with tempfile.TemporaryDirectory(prefix="hubplan-downloads-") as downloads:
        workspace = open_workspace(study, fetch_sources(study, Path(downloads)))
        ingest(workspace)
        validate(workspace)
    return derive_inputs(workspace)
