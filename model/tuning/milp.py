"""Tuning constants of the mixed-integer program."""

from model.problem.parameters import Frozen


class MilpParameters(Frozen):
    """Tuning constants of the mixed-integer program."""
