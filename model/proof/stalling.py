"""When a tree node's bound has risen as far as is worth waiting for."""

from collections.abc import Sequence

from model.tuning.proof import Patience, StallingParameters


def on_return(patience: Patience, visits: int, tuning: StallingParameters) -> Patience:
    """Return the patience for a tree node that has had so many visits already. Each return asks for more."""
    return Patience(share=patience.share / (1 + tuning.persistence * visits), rounds=patience.rounds)


def child_patience(has_trucks: bool, whole_trucks: bool, visits: int, tuning: StallingParameters) -> Patience:
    """Return the patience for a tree node that has inherited its dual solution."""
    if not has_trucks:  # the bound is then nearly tight, and the ascent gains more than branching does
        return tuning.root
    if whole_trucks and not visits:
        return Patience(share=tuning.child.share, rounds=tuning.first_rounds_with_whole_trucks)
    return on_return(tuning.child, visits, tuning)


def has_stalled(
    bounds: Sequence[float],
    values: Sequence[float],
    inherited: float,
    gap: float,
    patience: Patience,
    tuning: StallingParameters,
) -> bool:
    """Return whether neither the bound nor the ascent's own value has gained much lately.

    `bounds` has the best bound after each round, and `values` has where the ascent then stood. `inherited` is the bound
    that the tree node had before.
    """
    dip = max(inherited, bounds[-1]) - values[-1]
    if len(bounds) < tuning.recovery_rounds and dip > tuning.dip * gap:
        return False
    if len(bounds) <= patience.rounds:
        return False
    bound_gain = bounds[-1] - bounds[-1 - patience.rounds]
    value_gain = values[-1] - values[-patience.rounds]
    return max(bound_gain, value_gain) <= patience.share * gap
