"""Tuning constants of the search for a frontier's anchor point."""

from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from model.problem.parameters import Frozen


class AnchorParameters(Frozen):
    """Tuning constants of the search for a frontier's anchor point."""

    time_share: Annotated[float, Field(gt=0, le=1)] = 0.8
    """The share of the time limit for the one solve on trucks or CO2, or for all failed solves on hours together."""

    most_failures: PositiveInt = 7
    """The number of limits on hours that may give no design, and so take their whole share of the time."""

    least_hours_gain: PositiveFloat = 1e-4
    """A design must be quicker by so many hours to count as quicker."""

    bisect_above_ratio: Annotated[float, Field(ge=1)] = 1.01
    """The bisection goes on while the best design takes more than so many times the hours that are out of reach."""

    lowest_limit_ratio: Annotated[float, Field(ge=0, lt=1)] = 0.8
    """No limit is tried that is under this share of the best design's hours."""


DEFAULT_ANCHOR_PARAMETERS = AnchorParameters()
