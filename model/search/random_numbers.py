"""A chain's own random numbers, so that its course does not depend on the thread that runs it."""

import math

from model.kernels.compiling import inline
from model.kernels.data import BOTH, KernelData
from model.search.state import RANDOM_MODULUS, RANDOM_STATE, State

_MULTIPLIER = 48271


@inline
def uniform(state: State) -> float:
    """Draw a number between 0 and 1, and never either end, with Park and Miller's generator."""
    state.counter[RANDOM_STATE] = state.counter[RANDOM_STATE] * _MULTIPLIER % RANDOM_MODULUS
    return float(state.counter[RANDOM_STATE] / RANDOM_MODULUS)


@inline
def random_below(state: State, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1."""
    return int(uniform(state) * count)


@inline
def random_node(state: State) -> int:
    """Draw a node of the chain's region."""
    return int(state.region[random_below(state, len(state.region))])


@inline
def random_sides(data: KernelData, state: State) -> int:
    """Draw the set of sides on which a node moves. Under single allocation it is always both."""
    return BOTH if data.single_allocation else 1 + random_below(state, BOTH)


@inline
def metropolis_threshold(state: State, temperature: float) -> float:
    """Draw the rise in cost below which the Metropolis rule accepts a move."""
    return -temperature * math.log(uniform(state))
