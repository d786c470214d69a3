"""The cuts raise the bound of the linear relaxation, and never above the optimum."""

import math

import pytest

from model.costing.costing import Costing
from model.milp import cuts
from model.milp.formulation import formulate
from model.milp.rounds import tighten
from model.state.rules import initial_domains
from model.tuning.milp import CutParameters
from tests.enumeration import optimum
from tests.random_instances import random_instance

pytestmark = pytest.mark.usefixtures("kernels")


def relaxation_bound(instance, separator, typical_cost, parameters):
    costing = Costing(instance)
    formulation = formulate(costing, initial_domains(costing))
    _, bound = tighten(formulation, [separator], typical_cost, math.inf, lambda: 60.0, parameters)
    return bound


@pytest.mark.parametrize("separator", [cuts.local_traffic, cuts.backbone_cost])
def test_the_cuts_raise_some_bound_and_keep_every_optimum(separator):
    raised = 0
    for seed in range(24):
        instance = random_instance(seed, 4)
        best = optimum(instance)
        if best == math.inf:
            continue
        without_cuts = relaxation_bound(instance, separator, best, CutParameters(max_rounds=1))
        with_cuts = relaxation_bound(instance, separator, best, CutParameters())
        assert with_cuts <= best * (1 + 1e-7)
        if with_cuts > without_cuts * (1 + 1e-6):
            raised += 1
    assert raised > 0
