"""The random instances of the property tests are worth solving.

An engine agrees with enumeration trivially where an instance is infeasible, and a rule goes untested where it does not
bind. These tests count both by enumeration, for the quick seeds and for all seeds that the property tests use.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from model.problem.instance import Instance
from model.problem.parameters import Parameters
from tests import extremes
from tests.carriers import carrier, laned, operating
from tests.enumeration import has_design, optimum
from tests.limited_instances import limited_instance
from tests.random_instances import random_instance

CAPS = ("max_trucks", "max_co2_kg", "max_hours")
SITE_RULES = ("max_access_km", "built", "open", "closed")


def with_four_nodes(seed):
    return random_instance(seed, size=4)


def with_several_central_hubs(seed):
    return random_instance(seed, central_hubs=(2, 3))


def operating_with_four_nodes(seed):
    return operating(seed, size=4)


def count_changed_optima(instances, lift):
    """The number of feasible instances whose optimum is another once `lift` has taken a rule away."""
    count = 0
    for instance in instances:
        lifted = lift(instance)
        if lifted is not None and has_design(instance) and not math.isclose(optimum(lifted), optimum(instance)):
            count += 1
    return count


def count_binding(instances, *names):
    """The number of feasible instances whose optimum is another with these parameters at their defaults."""
    defaults = {name: getattr(Parameters(), name) for name in names}

    def lift(instance):
        lifted = instance.changed(**defaults)
        return None if lifted.parameters == instance.parameters else lifted

    return count_changed_optima(instances, lift)


@pytest.mark.parametrize(
    ("draw", "seeds", "fewest"),
    [
        (random_instance, range(10), 8),
        (random_instance, range(60), 45),
        (random_instance, range(100, 110), 7),
        (random_instance, range(100, 130), 22),
        (with_four_nodes, range(8), 6),
        (with_four_nodes, range(80), 60),
        (with_several_central_hubs, range(6), 4),
        (with_several_central_hubs, range(200, 206), 4),
        (with_several_central_hubs, range(200, 230), 20),
        (operating_with_four_nodes, range(12), 9),
        (operating_with_four_nodes, range(120), 90),
        (limited_instance, range(6), 2),
        pytest.param(limited_instance, range(48), 24, marks=pytest.mark.slow),
        (carrier, range(24), 12),
        pytest.param(carrier, range(100), 50, marks=pytest.mark.slow),
        (laned, range(0, 100, 13), 4),
        (laned, range(30), 20),
        pytest.param(laned, range(100), 60, marks=pytest.mark.slow),
    ],
)
def test_enough_draws_are_feasible(draw, seeds, fewest):
    assert sum(has_design(draw(seed)) for seed in seeds) >= fewest


@pytest.mark.parametrize("change", extremes.CHANGES)
@pytest.mark.parametrize(("count", "fewest"), [(9, 5), (36, 18)])
def test_enough_draws_stay_feasible_with_extreme_figures(change, count, fewest):
    changed = [change(extremes.drawn(seed), np.random.default_rng([seed, 2]))[0] for seed in range(count)]
    assert sum(map(has_design, changed)) >= fewest


def test_capacities_and_arc_limits_bind_in_the_basic_draws():
    def without_capacities(instance):
        levels = tuple(replace(level, capacity=math.inf) for level in instance.dataset.levels)
        return Instance(replace(instance.dataset, levels=levels), instance.parameters)

    def without_arc_limits(instance):
        if instance.dataset.arc_limit is None:
            return None
        return Instance(replace(instance.dataset, arc_limit=None), instance.parameters)

    assert count_changed_optima(map(random_instance, range(4)), without_capacities) >= 3
    assert count_changed_optima(map(random_instance, range(20)), without_arc_limits) >= 1


@pytest.mark.parametrize(
    ("draw", "count", "rules", "fewest"),
    [
        (limited_instance, 6, CAPS, 1),
        (carrier, 24, CAPS, 3),
        (carrier, 24, SITE_RULES, 4),
        (laned, 30, ("direct_lanes",), 6),
        (laned, 30, (*CAPS, *SITE_RULES), 5),
    ],
)
def test_rules_bind_in_the_quick_draws(draw, count, rules, fewest):
    assert count_binding(map(draw, range(count)), *rules) >= fewest


@pytest.mark.parametrize(
    ("draw", "count", "rules", "fewest"),
    [
        (limited_instance, 48, CAPS, 3),
        (carrier, 100, (*CAPS, *SITE_RULES), 1),
        (carrier, 100, ("shared_trucks", "round_trips"), 15),
        (laned, 100, (*CAPS, "max_access_km", "built"), 1),
        (laned, 100, ("direct_lanes",), 20),
    ],
)
@pytest.mark.slow
def test_each_rule_binds_in_the_draws(draw, count, rules, fewest):
    instances = [draw(seed) for seed in range(count)]
    counts = {rule: count_binding(instances, rule) for rule in rules}
    assert min(counts.values()) >= fewest, counts
