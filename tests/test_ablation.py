"""The parts that the ablation benchmark switches off are all optional."""

import pytest

from benchmarks.ablation import PARTS
from benchmarks.generated import country
from model.problem.parameters import SolverSettings
from model.solve import solve


@pytest.mark.slow
@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.name)
def test_a_solve_without_a_part_still_gives_a_design_and_meets_no_error(part):
    with part.switched_off() as tuning:
        solution = solve(country(12), SolverSettings(time_limit=1), tuning=tuning)
    assert solution.design is not None
    assert solution.message == ""
