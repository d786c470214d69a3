"""Each message names a change, and making that change gives a design."""

import re
from dataclasses import replace

import pytest

from benchmarks.generated import country
from model.check.verdict import judge
from model.problem.instance import Instance
from model.problem.parameters import Parameters, SolverSettings
from model.solve import solve
from tests.enumeration import limited_instance, optimum, random_instance
from tests.model.small import line
from tests.seeds import with_seeds

FIGURE = r"([\d,]+(?:\.\d+)?)"


def number(text):
    return float(text.replace(",", ""))


def changed_as_told(instance, message):
    dataset, parameters = instance.dataset, instance.parameters.model_dump()
    at, levels = dataset.nodes.index, dataset.levels
    limits = None if dataset.arc_limit is None else dataset.arc_limit.astype(float)
    for origin, destination, parcels, commodity in re.findall(rf"(\w+) to (\w+) must carry {FIGURE} (\w+)", message):
        limits[dataset.commodities.index(commodity), at(origin), at(destination)] = number(parcels)
    for tier, node, load in re.findall(rf"The (\w+) hub at (\w+) must handle {FIGURE}", message):
        top = max((level for level in levels if (level.node, level.tier) == (at(node), tier)), key=lambda x: x.capacity)
        levels = tuple(replace(level, capacity=number(load)) if level is top else level for level in levels)
    parameters |= {name: int(count) for name, count in re.findall(r"(\w+_hubs) to (\d+)", message)}
    for figure, name in re.findall(rf"{FIGURE} (?:hours|kg of CO2|trucks); (\w+) is", message):
        parameters[name] = number(figure)
    for key, step in (("open", r"[Tt]ake (\w+) out of open"), ("closed", r"[Aa]llow a hub at (\w+)")):
        parameters[key] = set(parameters[key]) - set(re.findall(step, message))
    return Instance(replace(dataset, levels=levels, arc_limit=limits), Parameters(**parameters))


def has_a_design(instance):
    return judge(instance, solve(instance, SolverSettings(gap=0.9))).evaluation is not None


@with_seeds(30, quick=10)
def test_the_change_that_is_named_gives_a_design(seed):
    instance = random_instance(seed, size=4, demand_scale=2.5 + seed % 3)
    solution = solve(instance, SolverSettings())
    assert (solution.status == "infeasible") == (optimum(instance) == float("inf"))
    if solution.status == "infeasible":
        assert has_a_design(changed_as_told(instance, solution.message)), solution.message
        for scale in re.findall(r"demand_scale to (\S+)", solution.message):
            fewer = instance.parameters.model_copy(update={"demand_scale": float(scale)})
            assert "Set " in solution.message or has_a_design(Instance(instance.dataset, fewer))


@pytest.mark.parametrize("seed", range(12))
def test_the_same_with_limits_on_hours_co2_and_trucks(seed):
    instance = limited_instance(seed)
    given = instance.parameters.model_dump(include={"max_hours", "max_co2_kg", "max_trucks"}, exclude_none=True)
    instance = instance.changed(**{name: type(limit)(0.3 * limit) for name, limit in given.items()})
    solution = solve(instance, SolverSettings())
    assert solution.status == "infeasible" and has_a_design(changed_as_told(instance, solution.message))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"max_trucks": 5}, "The network needs 7 trucks; max_trucks is 5. Raising that limit gives a design, and no"),
        ({"max_hours": 5}, "No route from A to D is quicker than 6 hours. A to "),
        ({"open": "A"}, "A must have a hub, but has no row in hubs. Take A out of open. That gives a design."),
        ({"open": "B", "closed": "B"}, "B must have a hub, but is closed or in a no-build area."),
        ({"closed": "C"}, "Every site for a central hub is closed or in a no-build area. Allow a hub at C."),
        ({"open": "B", "small_hubs": 0}, "The sites in open need 1 small hub, but the scenario allows 0. Set small"),
    ],
)
def test_messages(parameters, message):
    solution = solve(line(**parameters), SolverSettings())
    assert solution.status == "infeasible" and solution.message.startswith(message)
    assert has_a_design(changed_as_told(line(**parameters), solution.message))


@pytest.mark.slow
def test_arithmetic_comes_first_and_a_large_study_is_explained_too():
    instance = country(100, demand_scale=1.7, local_sorting=False, central_hubs=1)
    solution = solve(instance, SolverSettings(time_limit=4))
    assert solution.status == "infeasible"
    assert solution.message.startswith("All 170,000 parcels pass a central hub, and those allowed hold 160,000")
    assert has_a_design(changed_as_told(instance, solution.message))
