"""Tuning constants of the Lagrangian bound."""

from model.problem.parameters import Frozen


class BoundParameters(Frozen):
    """Tuning constants of the Lagrangian bound."""
