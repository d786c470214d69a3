"""When a branch's bound has risen as far as is worth waiting for."""

from collections.abc import Sequence
from dataclasses import dataclass

_DIP, _RECOVERY = 0.1, 14  # a share of the gap under the best bound, and the rounds that are allowed to make that up


@dataclass(frozen=True)
class Patience:
    share: float  # of the gap that is left, which must have been closed
    rounds: int  # in the last so many


ROOT, ROUNDING = Patience(0.02, 8), Patience(0.03, 5)


def gap_of(cost: float, bound: float) -> float:
    """Without a design, or with a poor one, a guess."""
    return min(cost - bound, 0.3 * abs(bound))


def patience_for(has_trucks: bool, whole: bool, visits: int) -> Patience:
    """Without trucks the bound is nearly tight, and climbing gains more than splitting. Each return asks for more."""
    if not has_trucks:
        return ROOT
    return Patience(0.08 / (1 + 3 * visits), 3 if whole and not visits else 5)


def has_stalled(
    bounds: Sequence[float], values: Sequence[float], inherited: float, gap: float, patience: Patience
) -> bool:
    """`bounds` has the best after each round, and `values` where the ascent then stood."""
    if len(bounds) < _RECOVERY and max(inherited, bounds[-1]) - values[-1] > _DIP * gap:
        return False
    if len(bounds) <= patience.rounds:
        return False
    gains = bounds[-1] - bounds[-1 - patience.rounds], values[-1] - values[-patience.rounds]
    return max(gains) <= patience.share * gap
