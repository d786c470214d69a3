"""A study's settings and scenarios, from study.yaml."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from model.problem.parameters import Parameters, SolverSettings
from transforms.common import sizes
from transforms.common.findings import Finding, Findings, Place, quoted, refusal
from transforms.common.names import nearest, suggest
from transforms.common.opening import decode, read_bytes
from transforms.common.schema import LOG_COLUMNS, TABLES
from transforms.study.keys import CostRule, Gravity, Prices, Source
from transforms.study.yaml_text import Document, parse_yaml

Settings = TypeVar("Settings", bound=BaseModel)

KEYS = (
    "name", "currency", "period", "assumptions", "tables", "demand", "costs", "prices", "parameters", "scenarios",
    "grid", "solver",
)  # fmt: skip
_BLOCKS: dict[str, type[BaseModel]] = {
    "parameters": Parameters,
    "solver": SolverSettings,
    "demand": Gravity,
    "costs": CostRule,
    "prices": Prices,
}


@dataclass(frozen=True)
class Scenario:
    name: str
    parameters: Parameters
    least: str = ""  # a measure to make least, in place of the cost
    description: str = ""
    variant: str = ""  # whatever else its answer depends on


@dataclass(frozen=True)
class Measure:
    """What a frontier trades the cost against."""

    name: str
    parameter: str
    column: str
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
    folder: Path
    document: Document
    name: str
    currency: str
    sources: Mapping[str, Source]
    gravity: Gravity | None
    costs: CostRule
    prices: Prices | None
    base: Scenario
    scenarios: tuple[Scenario, ...]
    solver: SolverSettings
    findings: tuple[Finding, ...]  # kept rather than raised, to be reported with those of the tables
    frontier: Measure | None = None
    period: str = ""  # that volumes and money are for
    assumptions: tuple[str, ...] = ()

    def scenario(self, name: str | None) -> Scenario:
        named = {"base": self.base} | {scenario.name: scenario for scenario in self.scenarios}
        if name is not None and name not in named:
            raise refusal(Place(), f"{self.name} has no scenario {quoted(name)}.", suggest(name, named))
        return self.base if name is None else named[name]


def bundled_studies() -> dict[str, Path]:
    here = Path(__file__).parent.parent
    root = here / "studies" if (here / "studies").is_dir() else here.parent / "data" / "raw"  # a wheel, or a clone
    return {path.parent.name: path.parent for path in sorted(root.glob("*/study.yaml"))}


def study_file(study: str | Path) -> Path:
    """The settings of a folder or, failing that, of a bundled study."""
    path, bundled = Path(study).expanduser(), bundled_studies()
    if path.is_file() and path.suffix.lower() in (".yaml", ".yml"):
        return path.absolute()
    for candidate in sorted(path.iterdir()) if path.is_dir() else ():
        if candidate.name.lower() in ("study.yaml", "study.yml"):
            return candidate.absolute()
    if str(study) in bundled:
        return bundled[str(study)] / "study.yaml"
    if path.exists():
        raise refusal(Place(str(study)), "This is not a folder with a study.yaml.", "`hubplan init FOLDER` makes one.")
    close = nearest(str(study), [*bundled, *(str(found.parent) for found in Path().glob("*/study.yaml"))])
    remedy = f"Did you mean {quoted(close)}?" if close else f"The bundled studies are {', '.join(bundled)}."
    raise refusal(Place(), f"There is no folder or bundled study {quoted(study)}.", remedy)


def load_study(study: str | Path) -> Study:
    path, findings = study_file(study), Findings(table="study")
    place = Place(path.name)
    document = parse_yaml(decode(read_bytes(path, place, sizes.YAML_FILE), None, place, findings), path.name)
    top = _mapping(document, findings)
    for key in top:
        if key not in KEYS:
            homes = [name for name, kind in _BLOCKS.items() if key in kind.model_fields]
            remedy = f"Indent it under `{homes[0]}:`." if homes else suggest(key, KEYS)
            findings.error(document.place(key), f"{quoted(key)} is not a key of a study.", remedy)

    def block(kind: type[Settings], *keys: str) -> Settings | None:
        return checked(kind, _mapping(document, findings, *keys), lambda *k: document.place(*keys, *k), findings)

    base, costs = block(Parameters, "parameters") or Parameters(), block(CostRule, "costs") or CostRule()
    if "speed_kmh" not in base.model_fields_set:
        base = base.model_copy(update={"speed_kmh": costs.speed_kmh})
    solver = block(SolverSettings, "solver") or SolverSettings()
    check_solver(solver, document.place("solver", "name"), findings)
    scenarios = scenarios_in(document, base, findings) or (Scenario("base", base),)
    if top.get("scenarios") and not any(_is_base(scenario, base) for scenario in scenarios):
        message = "The base itself does not run, since there are scenarios."
        findings.choice(document.place("scenarios"), message, "Add `base: {}` among them to run it too.")
    return Study(
        folder=path.parent,
        document=document,
        name=_text(document, findings, "name") or path.parent.resolve().name,
        currency=_text(document, findings, "currency"),
        sources=_sources(document, findings),
        gravity=block(Gravity, "demand") if "demand" in top else None,
        costs=costs,
        prices=block(Prices, "prices") if "prices" in top else None,
        base=Scenario("base", base),
        scenarios=scenarios,
        solver=solver,
        period=_text(document, findings, "period"),
        assumptions=_assumptions(top.get("assumptions")),
        findings=tuple(findings.items),
    )


def checked(kind: type[Settings], values: Any, place: Callable[..., Place], findings: Findings) -> Settings | None:
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        for error in failure.errors():
            keys, where = error["loc"], place(*error["loc"] or ("",))
            if error["type"] == "extra_forbidden":
                fault = (f"{quoted(keys[-1])} is not a known key.", suggest(str(keys[-1]), kind.model_fields))
            elif error["type"] == "missing":
                fault = (f"{quoted(keys[-1])} is missing.", "Add it.")
            else:
                rule = error["msg"].removeprefix("Value error, ").removeprefix("Input ").split(", unable")[0]
                value = "An empty value" if error["input"] is None else quoted(label(error["input"]))
                fault = (f"{value} is not allowed.", f"It {rule}.")
            if Finding("error", where, *fault, findings.table) not in findings.items:
                findings.error(where, *fault)
        return None


def changed(
    start: Settings, changes: Mapping[str, Any], place: Callable[..., Place], findings: Findings
) -> Settings | None:
    return checked(type(start), start.model_dump() | dict(changes), place, findings)


def label(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(label(item) for item in value)}]"
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{key}:{label(item)}' for key, item in value.items())}}}"
    return "null" if value is None else str(value)


def _mapping(document: Document, findings: Findings, *keys: str) -> dict[str, Any]:
    value = document.content
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    if isinstance(value, dict) or value is None:
        return value or {}
    fault = (
        document.place(*keys),
        f"{quoted(label(value))} is not a block of keys.",
        "Write `key: value` lines.",
    )
    if Finding("error", *fault, findings.table) not in findings.items:
        findings.error(*fault)
    return {}


def _text(document: Document, findings: Findings, key: str) -> str:
    value = _mapping(document, findings).get(key) or ""
    if not isinstance(value, str):
        findings.error(document.place(key), f"{quoted(label(value))} is not text.", "Put it in quotes.")
    return str(value).strip()


def _is_base(scenario: Scenario, base: Parameters) -> bool:
    return scenario.name == "base" or vars(scenario.parameters) | {"weight": base.weight} == vars(base)


def _assumptions(given: Any) -> tuple[str, ...]:
    """A sentence with a colon in it is a mapping to YAML, and is put together again."""
    if isinstance(given, Mapping):
        return tuple(f"{key}: {label(text)}" for key, text in given.items())
    if isinstance(given, list):
        return tuple(text for item in given for text in _assumptions(item))
    return (str(given),) if given else ()


def check_solver(solver: SolverSettings, place: Place, findings: Findings) -> None:
    if solver.name != "HIGHS":
        from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS  # slow to import

        if solver.name not in INSTALLED_MI_SOLVERS:
            remedy = f"Install it, or use one of: {', '.join(INSTALLED_MI_SOLVERS)}."
            findings.error(place, f"{quoted(solver.name)} is not an installed mixed-integer solver.", remedy)


def _misplaced(name: str, source: Source) -> Iterator[tuple[str, str, str]]:
    """Keys that would change nothing for this table, each with a message and a remedy."""
    given = source.model_fields_set
    if source.aliases and name != "nodes":
        yield "aliases", "Only nodes have aliases.", "Move this under `nodes:`."
    of_logs = [key for key in ("combine", "dates", "per_day", "date_order", "calendar") if key in given]
    if name != "demand":
        yield from ((key, "Only demand can be a log.", "Remove this.") for key in of_logs)
    elif not source.combine and (of_logs or {column.name for column in LOG_COLUMNS} & set(source.columns)):
        yield (*of_logs, "columns")[0], "This is for a log of shipments.", "Add `combine: sum`, or `combine: count`."
    elif source.combine:
        unused = [
            key for key in ("layout", "origins", "order", "year") if key in given and getattr(source, key) != "long"
        ]
        yield from (
            (key, "This does not apply to a log.", "Remove it; `dates` and `where` pick rows.") for key in unused
        )
    if not TABLES[name].is_pairs:
        yield from (
            (key, "Only tables of pairs have this.", "Remove it.")
            for key in ("order", "within_km", "no_route")
            if key in given
        )


def _sources(document: Document, findings: Findings) -> dict[str, Source]:
    sources = {}
    for name, entry in _mapping(document, findings, "tables").items():

        def place(*keys: str, name: str = name) -> Place:
            return document.place("tables", name, *filter(None, keys))

        if name not in TABLES:
            findings.error(place(), f"{quoted(name)} is not a table.", suggest(name, TABLES))
        elif source := checked(Source, entry or {}, place, findings.about(name)):
            sources[name] = source
            for key, message, remedy in _misplaced(name, source):
                findings.about(name).error(place(key), message, remedy)
            names = TABLES[name].names + [column.name for column in LOG_COLUMNS if name == "demand"]
            for key, columns in (("columns", source.columns), ("values", source.values)):
                for column in set(columns) - set(names):
                    remedy = suggest(column, names)
                    findings.about(name).error(place(key, column), f"{name} has no column {quoted(column)}.", remedy)
    return sources


def scenarios_in(document: Document, base: Parameters, findings: Findings) -> tuple[Scenario, ...]:
    scenarios: dict[str, Parameters | None] = {}
    descriptions = {}
    for name in _mapping(document, findings, "scenarios"):

        def place(*keys: str, name: str = name) -> Place:
            return document.place("scenarios", name, *keys)

        changes = dict(_mapping(document, findings, "scenarios", name))
        descriptions[name] = changes.pop("description", None) or ""
        if not isinstance(descriptions[name], str):
            findings.error(
                place("description"), f"{quoted(label(descriptions[name]))} is not text.", "Put it in quotes."
            )
        scenarios[name] = changed(base, changes, place, findings)
    for changes in _grid(document, base, findings):
        name = ",".join(f"{key}={label(value)}" for key, value in changes.items())
        if name in scenarios:
            findings.error(document.place("grid"), f"Two scenarios are named {quoted(name)}.", "Remove one.")
            break
        scenarios[name] = changed(base, changes, lambda *keys: document.place("grid", *keys), findings)
    return tuple(
        Scenario(name, parameters, description=str(descriptions.get(name, "")).strip())
        for name, parameters in scenarios.items()
        if parameters
    )


def _grid(document: Document, base: Parameters, findings: Findings) -> list[dict[str, Any]]:
    axes, listed = {}, _mapping(document, findings, "grid")
    lengths = (len(values) for values in listed.values() if isinstance(values, list) and values)
    sizes.SCENARIOS.check(math.prod(lengths), document.place("grid"))
    for key, values in listed.items():
        if values == []:
            findings.error(document.place("grid", key), "The list is empty.", "Give one value or more.")
        axes[key] = [
            value
            for value in (values if isinstance(values, list) else [values])
            if changed(base, {key: value}, lambda *keys: document.place("grid", *keys), findings)
        ]
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())] if axes else []
