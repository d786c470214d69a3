"""Each message names a change, and making that change gives a design."""

import math
import re
from dataclasses import replace

import pytest

from benchmarks.generated import country
from model.problem.instance import Instance
from model.problem.parameters import Parameters, SolverSettings
from model.solve import solve
from tests.enumeration import has_design, optimum
from tests.limited_instances import limited_instance
from tests.model.small import line
from tests.model.verdicts import verdict_of
from tests.random_instances import random_instance
from tests.seeds import with_seeds

SEEDS = 30
QUICK_SEEDS = 10
FIGURE = r"([\d,]+(?:\.\d+)?)"


def number(text):
    return float(text.replace(",", ""))


def arc_limits_as_told(dataset, message):
    if dataset.arc_limit is None:
        return None
    limits = dataset.arc_limit.astype(float)
    for origin, destination, parcels, commodity in re.findall(rf"(\w+) to (\w+) must carry {FIGURE} (\w+)", message):
        arc = dataset.commodities.index(commodity), dataset.nodes.index(origin), dataset.nodes.index(destination)
        limits[arc] = number(parcels)
    return limits


def levels_as_told(dataset, message):
    """The largest level of each hub that is named grows to the load that is named."""
    levels = dataset.levels
    for tier, site, load in re.findall(rf"The (\w+) hub at (\w+) must handle {FIGURE}", message):
        of_hub = [level for level in levels if (dataset.nodes[level.node], level.tier) == (site, tier)]
        largest = max(of_hub, key=lambda level: level.capacity)
        levels = tuple(replace(level, capacity=number(load)) if level is largest else level for level in levels)
    return levels


def parameters_as_told(parameters, message):
    values = parameters.model_dump()
    for name, count in re.findall(r"(\w+_hubs) to (\d+)", message):
        values[name] = int(count)
    for figure, name in re.findall(rf"{FIGURE} (?:hours|kg of CO2|trucks); (\w+) is", message):
        values[name] = number(figure)
    for name, step in (("open", r"[Tt]ake (\w+) out of open"), ("closed", r"[Aa]llow a hub at (\w+)")):
        values[name] = set(values[name]) - set(re.findall(step, message))
    return Parameters(**values)


def changed_as_told(instance, message):
    """The instance after every change that the message names, but for any to `demand_scale`."""
    dataset = instance.dataset
    dataset = replace(dataset, levels=levels_as_told(dataset, message), arc_limit=arc_limits_as_told(dataset, message))
    return Instance(dataset, parameters_as_told(instance.parameters, message))


def solver_finds_a_design(instance):
    return verdict_of(instance, gap=0.9).evaluation is not None


def overloaded(seed):
    return random_instance(seed, size=4, demand_scale=2.5 + seed % 3)


@with_seeds(SEEDS, quick=QUICK_SEEDS)
def test_the_change_that_is_named_gives_a_design(seed):
    instance = overloaded(seed)
    solution = solve(instance, SolverSettings())
    assert (solution.status == "infeasible") == (optimum(instance) == math.inf)
    if solution.status != "infeasible":
        return
    assert solver_finds_a_design(changed_as_told(instance, solution.message)), solution.message
    if "Set " not in solution.message:  # or else a lower demand is enough only together with those counts
        for scale in re.findall(r"demand_scale to (\S+)", solution.message):
            assert solver_finds_a_design(instance.changed(demand_scale=float(scale)))


@pytest.mark.parametrize("count", [QUICK_SEEDS, SEEDS])
def test_a_third_of_the_draws_are_feasible_and_a_third_are_not(count):
    feasible_count = sum(has_design(overloaded(seed)) for seed in range(count))
    assert count / 3 <= feasible_count <= 2 * count / 3


def test_the_quick_draws_get_advice_on_hubs_and_on_demand():
    messages = " ".join(solve(overloaded(seed), SolverSettings()).message for seed in range(QUICK_SEEDS))
    assert "must handle" in messages
    assert "Lowering demand_scale to" in messages


@pytest.mark.parametrize("seed", range(12))
def test_the_same_with_limits_on_hours_co2_and_trucks(seed):
    instance = limited_instance(seed)
    limits = instance.parameters.model_dump(include={"max_hours", "max_co2_kg", "max_trucks"}, exclude_none=True)
    instance = instance.changed(**{name: type(limit)(0.3 * limit) for name, limit in limits.items()})
    solution = solve(instance, SolverSettings())
    assert solution.status == "infeasible"
    assert solver_finds_a_design(changed_as_told(instance, solution.message))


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
    assert solution.status == "infeasible"
    assert solution.message.startswith(message)
    assert solver_finds_a_design(changed_as_told(line(**parameters), solution.message))


@pytest.mark.slow
def test_arithmetic_comes_first_and_a_large_study_is_explained_too():
    instance = country(100, demand_scale=1.7, local_sorting=False, central_hubs=1)
    solution = solve(instance, SolverSettings(time_limit=4))
    assert solution.status == "infeasible"
    assert solution.message.startswith("All 170,000 parcels pass a central hub, and those allowed hold 160,000")
    assert solver_finds_a_design(changed_as_told(instance, solution.message))
