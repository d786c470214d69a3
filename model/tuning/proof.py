"""Tuning constants of the branch and bound."""

from model.problem.parameters import Frozen


class ProofParameters(Frozen):
    """Tuning constants of the branch and bound."""
