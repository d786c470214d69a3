"""Tuning constants of the mixed-integer program. They change its speed and strength, and never what is valid."""

from pydantic import Field

from model.problem.parameters import Frozen
from model.tuning.kinds import KindParameters


class CutParameters(Frozen):
    """Which cuts are added to the linear relaxation, and for how many rounds."""

    max_rounds: int = Field(default=30, ge=0, description="The most times that the linear relaxation is solved.")
    min_progress: float = Field(
        default=0.01,
        ge=0,
        le=1,
        description="The share of the gap that a round must close for another round to follow.",
    )
    widest_gap: float = Field(
        default=0.02,
        gt=0,
        description="When progress is judged, the gap counts as at most this share of the lower bound.",
    )
    local_traffic_violation: float = Field(
        default=1e-4,
        gt=0,
        description="A local traffic cut that is violated by less would not move the bound, and is left out.",
    )
    backbone_violation: float = Field(
        default=1e-5,
        gt=0,
        description="The same for a backbone cost cut. Its rates are scaled by the longest link, and most are shorter.",
    )
    share_steps: int = Field(
        default=4096,
        ge=1,
        description="A node's shares of the central hubs are rounded to so many steps to find potentials.",
    )
    kinds: KindParameters = Field(default=KindParameters(), description="How many kinds of nodes get potentials.")
    rate_spread: float = Field(
        default=1e4,
        ge=1,
        description="The rates in a backbone cost cut are capped at this multiple of their lower quartile. "
        "With a wider spread, the small ones would be lost in the solver's tolerances.",
    )


class MilpParameters(Frozen):
    """Tuning constants of the mixed-integer program."""

    cuts: CutParameters = Field(default=CutParameters(), description="The rounds of cuts before a sub-MIP is solved.")
    solver_gap_share: float = Field(
        default=0.25,
        ge=0,
        le=0.5,
        description="The share of the `gap` setting at which the solver may stop. The cutoff uses up half of that gap.",
    )
