"""Tuning constants for grouping nodes into kinds, which the bound and the MILP's cuts both do."""

import math

from pydantic import NonNegativeFloat, PositiveInt

from model.problem.parameters import Frozen


class KindParameters(Frozen):
    """How many kinds there may be. Fewer kinds weaken the backbone's prices, and never make them invalid."""

    # The most work for one set of prices, over all pairs of kinds.
    most_work: NonNegativeFloat = 3e7
    # So many kinds are allowed whatever the work.
    always_allowed: PositiveInt = 8

    def most_kinds(self, work_a_pair: float) -> int:
        """Return the most kinds that are allowed, if pricing one pair of kinds takes so much work."""
        return int(max(math.sqrt(self.most_work / work_a_pair), self.always_allowed))
