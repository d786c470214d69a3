"""Tuning constants of how one solve shares its time and cores."""

from model.problem.parameters import Frozen


class ScheduleParameters(Frozen):
    """Tuning constants of how one solve shares its time and cores."""
