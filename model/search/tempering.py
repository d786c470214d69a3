"""Choosing how soft a tempered chain's prices are, by what has worked in this search."""

import math

import numpy as np

from model.search.running import Softness

# Ranges of steepness. Where each link runs many trucks, the softest tells hubs apart best. Where it runs one or two
# for each of several commodities, a hub is good only if they come out nearly full, which soft prices hide.
_STEEPNESS = ((1.0, 1.6), (3.2, 4.5), (5.0, 9.0))
_PENALTY = (0.4, 3.0)
_EXPLORING = 0.25  # of the draws take any range
_FRESH = 0.5  # the weight of the latest result in a range's record


def _softness(rng: np.random.Generator, kind: int) -> Softness:
    return Softness(rng.uniform(*_STEEPNESS[kind]), float(np.exp(rng.uniform(*np.log(_PENALTY)))))


def any_softness(rng: np.random.Generator) -> Softness:
    return _softness(rng, int(rng.integers(len(_STEEPNESS))))


class Tempering:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._draws = rng, 0
        self._record = np.full(len(_STEEPNESS), -math.inf)  # by how much its chains ended over the best design

    def draw(self) -> Softness:
        self._draws += 1
        at_random = self._rng.random() < _EXPLORING
        kind = int(self._rng.integers(len(_STEEPNESS)) if at_random else self._record.argmin())
        kind = (self._draws - 1) if self._draws <= len(_STEEPNESS) else kind
        return _softness(self._rng, kind)

    def note(self, soft: Softness, excess: float) -> None:
        """Of a chain that started from a good design."""
        kind = next(k for k, (_, most) in enumerate(_STEEPNESS) if soft.steep <= most)
        before = self._record[kind]
        self._record[kind] = excess if before == -math.inf else before + _FRESH * (excess - before)
