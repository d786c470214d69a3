"""Networks that have lost a hub, against enumeration."""

import math
from collections import Counter

import numpy as np
import pytest

from model.futures.outages import outage_parameters, stranded_parcels_message
from model.jobs import perform
from model.problem.job import Job
from model.problem.parameters import SolverSettings
from tests.carriers import operating
from tests.enumeration import has_design, optimum
from tests.seeds import with_seeds

SEEDS = 40
QUICK_SEEDS = 3


def with_built_network(seed):
    """Four nodes and up to three large hubs, the first of them in `open`. An odd seed has a catchment too."""
    rng = np.random.default_rng(seed)
    instance = operating(seed, 4)
    dataset = instance.dataset
    large_levels = [level for level in rng.permutation(dataset.levels) if level.name == "L"]
    hubs = {dataset.nodes[level.node]: (level.tier, level.name) for level in large_levels}
    built = dict(list(hubs.items())[:3])
    max_access_km = float(np.quantile(dataset.km, 0.6)) if seed % 2 else None
    return instance.changed(built=built, open=tuple(built)[:1], max_access_km=max_access_km)


@with_seeds(SEEDS, quick=QUICK_SEEDS)
def test_outages_agree_with_enumeration(seed):
    instance = with_built_network(seed)
    for hub in instance.built:
        outage = instance.changed(**outage_parameters(instance, hub))
        assert list(outage.built) == [site for site in instance.built if site != hub]
        assert hub not in outage.parameters.open
        cost = None
        if not stranded_parcels_message(instance, hub):
            cost = perform(Job(outage, SolverSettings()), lambda best: None).cost
        assert (math.inf if cost is None else cost) == pytest.approx(optimum(outage))


def kind_of_outage(instance, hub):
    if stranded_parcels_message(instance, hub):
        return "stranded"
    return "survived" if has_design(instance.changed(**outage_parameters(instance, hub))) else "infeasible"


@pytest.mark.parametrize(("count", "fewest"), [(QUICK_SEEDS, 1), (SEEDS, 10)])
def test_the_draws_have_every_kind_of_outage(count, fewest):
    instances = map(with_built_network, range(count))
    kinds = Counter(kind_of_outage(instance, hub) for instance in instances for hub in instance.built)
    assert min(kinds["stranded"], kinds["survived"], kinds["infeasible"]) >= fewest, kinds
