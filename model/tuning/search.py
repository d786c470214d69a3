"""Tuning constants of the iterated local search."""

from model.problem.parameters import Frozen


class SearchParameters(Frozen):
    """Tuning constants of the iterated local search."""
