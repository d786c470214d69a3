"""Prices u, v with u[h] + v[k] <= rate[h, k] for all ports, which are too many for a transport problem a pair.

Seen from a landmark behind a pair's origin, or beyond its destination, each port has a distance. The difference of two
such distances is at most the rate between their ports, and nearly equals it for hubs along the pair's way.
"""

from dataclasses import dataclass

import numpy as np

from model.kernels.compiling import entry
from model.problem.arrays import Floats, Ints

_MOST_WORK = 2e8  # landmarks x ports^2, on each side
_FEWEST, _MOST = 60, 250  # landmarks on each side. The running mean of the prices makes up for those left out
_USE = 30  # how much likelier than the remotest an open port is drawn: prices are tight for pairs from a landmark
_IN_USE = 1e-3  # a smaller share does not sway the choice of a landmark


@dataclass(frozen=True, eq=False)
class Landmarks:
    by_landmark: Floats  # [u | v, landmark, port]
    by_port: Floats  # [u | v, port, landmark]


@entry
def _lower(given: Floats, rate: Floats, prices: Floats) -> None:
    for row in range(len(rate)):
        for landmark in range(len(given)):
            own, target, source = given[landmark, row], prices[landmark], rate[row]
            for column in range(len(source)):
                price = source[column] - own
                target[column] = price if price < target[column] else target[column]


def _highest(given: Floats, rate: Floats) -> Floats:
    """The highest prices on the rate's columns that these on its rows allow. No triangle inequality is assumed."""
    prices = np.full(given.shape, np.inf)
    _lower(np.ascontiguousarray(given), np.ascontiguousarray(rate), prices)
    return prices


def landmarks_of(rate: Floats, used: Floats, rng: np.random.Generator) -> Landmarks:
    """Where not all ports can be landmarks, others are drawn each time: first those `used`, then the remote ones."""
    remoteness = (np.argsort(np.argsort(rate.sum(axis=0))) + 1.0) / len(rate)
    count = min(max(int(_MOST_WORK / rate.size), _FEWEST), _MOST)
    chosen = np.argsort(rng.exponential(size=len(rate)) / (remoteness + _USE * used))[:count]
    behind, beyond = rate[chosen], rate.T[chosen]
    prices = np.array([np.vstack([_highest(behind, rate.T), beyond]), np.vstack([behind, _highest(beyond, rate)])])
    return Landmarks(prices, np.ascontiguousarray(prices.transpose(0, 2, 1)))


@entry
def _add_product(weights: Floats, least: float, rows: Floats, result: Floats) -> None:
    """result += weights @ rows, where most weights are no more than `least` and are left out."""
    for i in range(len(weights)):
        target = result[i]
        for k in range(len(rows)):
            weight, source = weights[i, k], rows[k]
            for j in range(len(source) if weight > least else 0):
                target[j] += weight * source[j]


@entry
def _choose(at_shares: Floats, pairs: Ints, demand: Floats, chosen: Floats) -> None:
    for k in range(pairs.shape[1]):
        origin, destination, best, highest = pairs[0, k], pairs[1, k], 0, -np.inf
        for landmark in range(at_shares.shape[2]):
            price = at_shares[0, origin, landmark] + at_shares[1, destination, landmark]
            if price > highest:
                best, highest = landmark, price
        chosen[0, origin, best] += demand[origin, destination]
        chosen[1, destination, best] += demand[origin, destination]


def add_prices(landmarks: Landmarks, demand: Floats, pairs: Ints, shares: Floats, prices: Floats) -> None:
    """Each of `pairs` [end, k] takes the landmark that prices it highest at the `shares`.

    Those and the `prices` are [side, node, port].
    """
    at_shares, chosen = np.zeros((2, 2, len(demand), landmarks.by_port.shape[2]))
    for side in range(2):
        _add_product(shares[side % len(shares)], _IN_USE, landmarks.by_port[side], at_shares[side])
    _choose(at_shares, pairs, np.ascontiguousarray(demand), chosen)
    for side in range(2):
        _add_product(chosen[side], 0.0, landmarks.by_landmark[side], prices[side % len(shares)])


def load_landmarks() -> None:
    """Compile the kernels, or read them from the cache."""
    shares = np.ones((1, 2, 2))
    add_prices(
        landmarks_of(np.eye(2), np.ones(2), np.random.default_rng(0)),
        np.eye(2),
        np.eye(2, dtype=int),
        shares,
        0 * shares,
    )
