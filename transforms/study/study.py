"""A study as its study.yaml gives it: settings and scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from model.problem.parameters import Parameters, SolverSettings
from transforms.common.findings import Finding, Place, quoted, refusal
from transforms.common.names import suggest
from transforms.study.keys import CostRule, Gravity, Periods, Places, Prices, Source
from transforms.study.refresh import Refresh
from transforms.study.yaml_text import Document


@dataclass(frozen=True)
class Scenario:
    """A named set of parameters, under which the study's dataset is solved."""

    name: str
    parameters: Parameters
    least: str = ""  # a measure to make least, in place of the cost
    description: str = ""
    variant: str = ""  # whatever else its answer depends on

    def changed(self, variant: str, **parameters: object) -> "Scenario":
        """Return a variant of the scenario, with other values for some parameters. They are not validated."""
        return replace(self, parameters=self.parameters.model_copy(update=parameters), variant=variant)


@dataclass(frozen=True)
class Measure:
    """What a frontier trades the cost against."""

    name: str
    parameter: str  # that puts a limit on it
    column: str  # of the table `scenarios`, that holds its value
    decimals: int  # of a limit on it


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("hours", "max_hours", "longest_hours", 4),
        Measure("co2", "max_co2_kg", "co2_kg", 3),
        Measure("trucks", "max_trucks", "trucks", 0),
    )
}


@dataclass(frozen=True)
class Study:
    """Everything that a study.yaml says, validated. The tables that it points to are read later."""

    folder: Path
    document: Document
    name: str
    currency: str
    sources: Mapping[str, Source]
    gravity: Gravity | None  # the model that gives the demand, where no table does
    costs: CostRule
    prices: Prices | None
    base: Scenario
    scenarios: tuple[Scenario, ...]
    solver: SolverSettings
    findings: tuple[Finding, ...]  # kept rather than raised, to be reported with those of the tables
    frontier: Measure | None = None
    period: str = ""  # that volumes and money are for
    assumptions: tuple[str, ...] = ()
    refresh: Refresh = field(default_factory=Refresh)
    places: Places | None = None
    periods: Periods = field(default_factory=Periods)
    given_as: str = ""  # the folder or the bundled name, as the user typed it; empty for a study of DataFrames
    derived_from: str = ""  # the name of the study that a command made this one from

    @property
    def file(self) -> Path:
        """The study's study.yaml."""
        return self.folder / self.document.file

    def scenario(self, name: str | None) -> Scenario:
        """Return the scenario of that name, or the base for None. Raises InputError for an unknown name."""
        named = {"base": self.base} | {scenario.name: scenario for scenario in self.scenarios}
        if name is not None and name not in named:
            raise refusal(Place(), f"{self.name} has no scenario {quoted(name)}.", suggest(name, named))
        return self.base if name is None else named[name]
