"""The cheapest trucks for a load, and the cheapest level for a hub."""

import numpy as np
import pytest

from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.costing.trucks import cheapest_mix
from model.problem.instance import Level
from tests.enumeration import mixes
from tests.model.small import LAYOUT, B, C, line


@pytest.mark.parametrize("seed", range(12))
def test_the_truck_mix_is_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    capacity = rng.choice([30, 45, 100, 150, 82.5, 100 / 3], size=rng.integers(1, 4), replace=False)
    parcels = np.concatenate([rng.uniform(0, 700, 25), capacity * 3, [0]])
    spread = seed % 3  # with 0, all types cost the same a parcel
    trips = rng.uniform(0.8, 1.2, (len(parcels), len(capacity))) ** spread * capacity
    counts = cheapest_mix(parcels, capacity, trips)
    assert (counts @ capacity >= parcels - 1e-6).all()
    for load, trip, count in zip(parcels, trips, counts, strict=True):
        assert count @ trip == pytest.approx(min(trip @ mix for mix in mixes(load, tuple(capacity))))


@pytest.mark.parametrize("capacity", [[150.0], [150.0, 45.0]])
def test_a_millionth_of_a_parcel_needs_no_further_truck(capacity):
    counts = cheapest_mix(np.array([150.0000001, 150.00001]), np.array(capacity), np.ones((2, len(capacity))))
    assert counts.sum(axis=1).tolist() == [1, 2]


def test_free_trucks_run_only_where_needed():
    assert cheapest_mix(np.array([160.0]), np.array([45.0, 150.0]), np.zeros((1, 2))).tolist() == [[0, 2]]


def test_among_levels_of_equal_cost_the_smallest_that_fits_is_built():
    levels = [Level(B, "small", name, room, 5) for name, room in (("L", 900), ("M", 150), ("S", 149))]
    instance = line({"levels": (*levels, Level(C, "central", "S", 500, 50))})
    assert size_layout(Costing(instance), LAYOUT).design.levels == (1, 3)
