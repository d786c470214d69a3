"""Tuning constants of the choice of one network for several scenarios."""

from model.problem.parameters import Frozen


class RobustParameters(Frozen):
    """Tuning constants of the choice of one network for several scenarios."""
