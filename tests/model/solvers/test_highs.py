"""No proof is presolved, and no option is dropped silently."""

import highspy
import numpy as np
import pytest
from scipy import sparse

from model.solvers import by_name, highs
from model.solvers.task import Matrices, MilpTask

LINKS = 300


def chain():
    """Equations that tie each variable to the next. Presolve removes them all, and simplex needs a pivot for each."""
    size = LINKS + 1
    links = sparse.eye_array(LINKS, size) - sparse.eye_array(LINKS, size, k=1)
    at_least_one = -np.ones((1, size)) / size
    return Matrices(
        cost=np.ones(size),
        rows=sparse.vstack([links, at_least_one], format="csr"),
        row_lower=np.append(np.zeros(LINKS), -np.inf),
        row_upper=np.append(np.zeros(LINKS), -1.0),
        lower=np.zeros(size),
        upper=np.full(size, 10.0),
        whole=np.arange(size) == 0,
        least=np.zeros(size),
    )


def task():
    """Return the task of solving the chain."""
    return MilpTask(chain(), unit=1.0, seconds=60.0, gap=0.0)


@pytest.fixture
def iterations(monkeypatch):
    """The simplex iterations of each run of HiGHS."""
    counts = []
    run = highspy.Highs.run

    def counted(solver):
        status = run(solver)
        counts.append(solver.getInfo().simplex_iteration_count)
        return status

    monkeypatch.setattr(highspy.Highs, "run", counted)
    return counts


def test_presolve_leaves_simplex_nothing_to_do_on_the_chain(iterations):
    highs.solve_milp(task(), presolve="on", mip_root_presolve_only=False)
    assert iterations[0] < 10


def test_the_root_lp_of_a_proof_is_not_presolved(iterations):
    answer = highs.solve_milp(task())
    assert answer.bound == pytest.approx(LINKS + 1)
    assert iterations[0] >= LINKS


def test_a_linear_relaxation_is_not_presolved(iterations):
    highs.load(chain(), unit=1.0, whole=False).run()
    assert iterations[0] >= LINKS


def test_a_proof_that_is_asked_of_scipy_is_not_presolved(iterations):
    answer = by_name.solve_milp("SCIPY", task())
    assert answer.values == pytest.approx(np.ones(LINKS + 1))
    assert sum(iterations) >= LINKS


@pytest.mark.parametrize(("name", "value"), [("no_such_option", True), ("presolve", "never"), ("mip_max_nodes", -1)])
def test_an_option_that_highs_refuses_is_an_error(name, value):
    with pytest.raises(ValueError, match=f"refused the option {name}"):
        highs.solve_milp(task(), **{name: value})
