"""The inputs of a study once it is read, validated and derived, and the instance that each scenario makes of them."""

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
from transforms.deriving.access import check_access_price
from transforms.deriving.baseline import baseline_layout, price_baseline
from transforms.deriving.derive import derive
from transforms.deriving.profile import store_profile
from transforms.reading.ingest import ingest
from transforms.reading.workspace import Workspace, open_workspace
from transforms.sources.fetching import fetch_sources
from transforms.study.study import Scenario, Study
from transforms.validation.scenario_checks import BASELINE
from transforms.validation.validate import validate

# The parameters that decide which level each of today's hubs needs.
_HUB_SIZING_PARAMETERS = (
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
        """The study that these are the inputs of."""
        return self.workspace.study

    @property
    def findings(self) -> tuple[Finding, ...]:
        """All warnings and notices, with those from the comparison with the last run first."""
        return (*self.from_history, *self.workspace.findings.items)

    def with_stored(self, stored: Mapping[str, Built]) -> "Inputs":
        """Return a copy that knows the stored networks, by the names that `built` gives them."""
        return Inputs(self.workspace, self.dataset, self.baseline, stored, self.from_history)

    def with_history(self, findings: Iterable[Finding]) -> "Inputs":
        """Return a copy with the warnings that come from comparing with the last run."""
        return Inputs(self.workspace, self.dataset, self.baseline, self.stored, findings)

    def instance(self, scenario: Scenario) -> Instance:
        """Return the dataset under a scenario.

        Nodes and levels get their proper names, and the sites in no-build areas count among the closed.
        """
        parameters = scenario.parameters
        opened = {self._node_by_spelling[site] for site in parameters.open}
        closed = {self._node_by_spelling[site] for site in parameters.closed}
        closed.update(self.workspace.no_build.get(parameters.no_build or "", ()))
        return Instance(self.dataset, parameters).changed(
            open=tuple(sorted(opened)),
            closed=tuple(sorted(closed)),
            built=self._built_network(parameters.built),
            origin_scale=self._by_proper_name(parameters.origin_scale),
            destination_scale=self._by_proper_name(parameters.destination_scale),
        )

    def _by_proper_name(self, scales: Mapping[str, float]) -> dict[str, float]:
        return dict(sorted((self._node_by_spelling[spelling], scale) for spelling, scale in scales.items()))

    @cached_property
    def _node_by_spelling(self) -> dict[str, str]:
        """The node for each spelling in the study, and for its own name."""
        return {node: node for node in self.dataset.nodes} | self.workspace.sites

    def _built_network(self, given: Built | str | None) -> Built | None:
        """Resolve the parameter `built`, which names today's network or a stored one, or lists the hubs."""
        if isinstance(given, str):
            return self._todays_network if given == BASELINE else self.stored[given]
        if not given:
            return None
        built = {}
        for spelling, (tier, level) in given.items():
            node = self._node_by_spelling[spelling]
            offered = self._level_names[node, tier]
            if level not in offered:
                level = Names(offered).by_name(level) or level
            built[node] = (tier, level)
        return dict(sorted(built.items()))

    @cached_property
    def _level_names(self) -> dict[tuple[str, str], list[str]]:
        """The levels that are on offer, by node and tier."""
        levels = defaultdict(list)
        for level in self.dataset.levels:
            levels[self.dataset.nodes[level.node], level.tier].append(level.name)
        return levels

    def offers(self, node: str, tier: str, level: str) -> bool:
        """Return whether the table `hubs` has this level at this node, in this tier."""
        return level in self._level_names.get((node, tier), ())

    @cached_property
    def _todays_network(self) -> Built:
        """Today's hubs at the levels that the study's base gives them: the same buildings in every scenario."""
        assert self.baseline is not None
        base = self.study.base.parameters
        sizing = Parameters(**{name: getattr(base, name) for name in _HUB_SIZING_PARAMETERS})
        hubs = price_baseline(self.instance(Scenario("", sizing)), self.baseline).hubs
        return {self.dataset.nodes[hub.level.node]: (hub.level.tier, hub.level.name) for hub in hubs}

    def query_for(self, table: str) -> str:
        """Return the SQL that gives one table as the model sees it. Raises InputError if there is no such table."""
        present = self.workspace.tables("inputs")
        if table not in present:
            remedy = f"It has: {', '.join(present)}." if table in TABLES else suggest(table, present)
            raise refusal(Place(), f"{self.study.name} has no table {quoted(table)}.", remedy)
        if table in TABLES and TABLES[table].is_pairs:
            return f"FROM inputs.{table} ORDER BY ALL"
        return f"FROM inputs.{table}"


def derive_inputs(workspace: Workspace) -> Inputs:
    """Derive the model's inputs from a validated workspace. Raises InputError."""
    with workspace.findings.collecting():
        store_profile(workspace)  # before deriving, which brings the prices in `clean` to another year
        dataset = derive(workspace)
        check_access_price(workspace, dataset)
    workspace.findings.stop_on_errors()
    return Inputs(workspace, dataset, baseline_layout(workspace, dataset))


def read_inputs(study: Study) -> Inputs:
    """Fetch, read, validate and derive a study's tables, or raise an InputError with all their errors."""
    with tempfile.TemporaryDirectory(prefix="hubplan-downloads-") as downloads:
        workspace = open_workspace(study, fetch_sources(study, Path(downloads)))
        ingest(workspace)
        validate(workspace)
    return derive_inputs(workspace)
