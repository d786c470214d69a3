"""Tuning constants of the choice of one network for several scenarios."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from model.problem.parameters import Frozen

_Share = Annotated[float, Field(ge=0, le=1)]


class NetworkSearchParameters(Frozen):
    """Tuning constants of the local search over networks."""

    blend_exponents: tuple[NonNegativeFloat, ...] = Field(default=(1.0, 0.5, 0.8, 0.25), min_length=1)
    """One blended scenario is solved for each. It divides a hub's capacity by this power of the hub's peak load over
    its mean load. An exponent under 1 assumes that a peak is partly routed round the hub."""

    blend_share: _Share = 0.35
    """The share of the search's time that the blended scenarios get together."""

    largest_peak_ratio: Annotated[float, Field(ge=1)] = 10.0
    """A hub's peak load counts as at most so many times its mean load."""

    nearby_sites: NonNegativeInt = 3
    """The number of nearest free sites to which a hub may move."""

    hopeless_excess: PositiveFloat = 0.012
    """A move that seems to cost this share more is dropped, since refining is seldom off by half as much."""

    doubtful_excess: PositiveFloat = 0.004
    """A move that seems to cost less than this share more is refined again."""

    refinements: PositiveInt = 3
    """The most times that one move is refined in each scenario."""


class RobustParameters(Frozen):
    """Tuning constants of the choice of one network for several scenarios."""

    final_share: _Share = 0.2
    """The share of the time that is kept back for solving each scenario on the chosen network."""

    cross_evaluation_share: _Share = 0.1
    """The share of the time that is kept back for solving each scenario on the other scenarios' own networks."""

    proof_share: _Share = 0.3
    """The share of the time that is kept back for the branch and bound, if it is tried."""

    fewest_proof_solves: NonNegativeInt = 40
    """The branch and bound is tried only if the time holds so many solves as long as the slowest scenario's own."""

    tiny_nodes: NonNegativeInt = 7
    """With no more nodes than this, the MILP is quicker than loading the search."""

    most_cross_evaluated: NonNegativeInt = 12
    """The number of scenarios, those of the most weight, whose own networks are tried in the others."""

    solve_share: Annotated[float, Field(gt=0, le=1)] = 0.25
    """The most that one solve of the search or of the branch and bound gets, as a share of that phase's time left."""

    least_solve_seconds: PositiveFloat = 0.2
    """The shortest time limit of any solve. Less would not even set it up."""

    refine_iterations: PositiveInt = 60
    """The iterations of a solve that refines a layout. It gets one for each node if that is more."""

    tree_nodes_per_worker: PositiveInt = 4
    """The number of tree nodes for each worker that the branch and bound takes from its queue at once."""

    search: NetworkSearchParameters = NetworkSearchParameters()

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.final_share + self.cross_evaluation_share + self.proof_share > 1:
            raise ValueError("the shares of the time that are kept back should sum to 1 at most")
        return self


DEFAULT_ROBUST_PARAMETERS = RobustParameters()
