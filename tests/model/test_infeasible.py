"""Each message names a change, and making that change gives a design."""

import re
from dataclasses import replace

import pytest

from benchmarks.generated import country
from model.instance import Instance
from model.parameters import Parameters, SolverSettings
from model.solve import solve
from model.verdict import judge
from tests.enumeration import optimum, random_instance

FIGURE = r"([\d,]+(?:\.\d+)?)"


def number(text):
    return float(text.replace(",", ""))


def changed_as_told(instance, message):
    network, parameters = instance.network, instance.parameters.model_dump()
    at, levels = network.nodes.index, network.levels
    limits = None if network.arc_limit is None else network.arc_limit.astype(float)
    for origin, destination, parcels, commodity in re.findall(rf"(\w+) to (\w+) must carry {FIGURE} (\w+)", message):
        limits[network.commodities.index(commodity), at(origin), at(destination)] = number(parcels)
    for tier, node, load in re.findall(rf"The (\w+) hub at (\w+) must handle {FIGURE}", message):
        top = max((level for level in levels if (level.node, level.tier) == (at(node), tier)), key=lambda x: x.capacity)
        levels = tuple(replace(level, capacity=number(load)) if level is top else level for level in levels)
    parameters |= {name: int(count) for name, count in re.findall(r"(\w+_hubs) to (\d+)", message)}
    return Instance(replace(network, levels=levels, arc_limit=limits), Parameters(**parameters))


def has_a_design(instance):
    return judge(instance, solve(instance, SolverSettings(gap=0.9))).evaluation is not None


@pytest.mark.parametrize("seed", range(30))
def test_the_change_that_is_named_gives_a_design(seed):
    instance = random_instance(seed, size=4, demand_scale=2.5 + seed % 3)
    solution = solve(instance, SolverSettings())
    assert (solution.status == "infeasible") == (optimum(instance) == float("inf"))
    if solution.status == "infeasible":
        assert has_a_design(changed_as_told(instance, solution.message)), solution.message
        for scale in re.findall(r"demand_scale to (\S+)", solution.message):
            fewer = instance.parameters.model_copy(update={"demand_scale": float(scale)})
            assert "Set " in solution.message or has_a_design(Instance(instance.network, fewer))


def test_arithmetic_comes_first_and_a_large_study_is_explained_too():
    instance = country(150, demand_scale=1.7, local_sorting=False, central_hubs=1)
    solution = solve(instance, SolverSettings(time_limit=5))
    assert solution.status == "infeasible"
    assert solution.message.startswith("All 255,000 parcels pass a central hub, and those allowed hold 240,000")
    assert has_a_design(changed_as_told(instance, solution.message))
