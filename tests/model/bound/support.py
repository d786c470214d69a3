"""What the tests of the bound and the tree share."""

import math
from dataclasses import replace

from model.bound.relaxation import Relaxation
from model.bound.shared import SharedRelaxation
from model.costing.costing import Costing
from model.kernels.data import kernel_data
from model.problem.design import Design
from model.problem.parameters import SolverSettings
from model.proof.tree import HubTree
from model.schedule import search_only
from model.search.driver import Search
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from model.tuning.bound import DEFAULT_BOUND, BoundParameters, ClusterParameters, RoundParameters
from model.tuning.proof import ProofParameters
from model.tuning.tuning import DEFAULT_TUNING, Tuning
from tests.enumeration import cost_of, layouts

ALWAYS_BRANCHING = Tuning(proof=ProofParameters(small_mip=0, small_mip_with_trucks=0))


def allows(domains, layout):
    """Return whether the domains hold the layout, at whatever levels."""
    return domains.allows(Design(layout, (), ()))


def feasible_costs(instance):
    """Return the cost of each feasible layout, by enumeration."""
    costs = {layout: cost_of(instance, layout) for layout in layouts(instance)}
    return {layout: cost for layout, cost in costs.items() if cost < math.inf}


def bound_tuning(uses_core, forces_items, work):
    """Return parameters that take, on a tiny instance, the paths that its size would not choose."""
    return BoundParameters(
        rounds=RoundParameters(core_size=0 if uses_core else 1e9),
        cluster=ClusterParameters(work=work),
        item_probing_size=10**9 if forces_items else 0,
    )


def root_relaxation(instance, tuning=DEFAULT_BOUND):
    """Return the relaxation of the whole instance, before any round."""
    costing = Costing(instance)
    domains = initial_domains(costing)
    shared_relaxation = SharedRelaxation(costing, kernel_data(costing, domains), domains, tuning=tuning)
    return Relaxation(shared_relaxation, domains, shared_relaxation.first_dual(None))


def bound_after(relaxation, best, rounds):
    """Make so many rounds, with a cutoff far enough above the best cost for a wrong bound to show."""
    for _ in range(rounds):
        relaxation.advance(best, 2 * best, lambda: False)
    return relaxation.bound


class Unhelpful(Search):
    """A search that ignores the tree's suggestions."""

    def start_from(self, parent):
        """The tree must reach the best design by itself, and so cannot hide having cut it off."""


def prove(incumbent):
    """Return the optimum that the tree alone proves."""
    domains = initial_domains(incumbent.costing)
    if domains.is_empty:
        return math.inf
    HubTree(Unhelpful(domains, incumbent)).work()
    assert incumbent.is_decided
    return incumbent.cost


def proved_by_tree(instance, tuning=ALWAYS_BRANCHING):
    """Return the optimum that the tree alone proves, starting without a design."""
    return prove(Incumbent(Costing(instance), SolverSettings(), tuning=tuning))


class Beatable(Incumbent):
    """Behaves as if it had a design a little dearer than the best known."""

    pretended = math.inf

    @property
    def cost(self):
        return min(super().cost, self.pretended)


def best_known_and_proved(instance, tuning=DEFAULT_TUNING):
    """Return the cost that the search finds, and the optimum that the tree proves without knowing that design."""
    costing = Costing(instance)
    known = Incumbent(costing, SolverSettings(iterations=4000))
    search_only(initial_domains(costing), known, 1)
    proof = Beatable(costing, SolverSettings(time_limit=600), tuning=tuning)
    proof.pretended = known.cost * 1.001
    proof.best = known.best and replace(known.best, cost=proof.pretended)
    return known.cost, prove(proof)
