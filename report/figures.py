"""Figures as people read them."""

import math


def amount(value: float) -> str:
    """Write a number with its thousands set apart, and with no more decimals than its size calls for."""
    if 0 < abs(value) < 1:
        return f"{value:.4g}"
    decimals = 0 if abs(value) >= 1e7 else 2
    return f"{value:,.{decimals}f}".removesuffix(".00")


def percent(share: float | None) -> str | None:
    """Write a share as a percentage with two decimals. None stays None."""
    return None if share is None else f"{share:.2%}"


def gap(share: float | None) -> str | None:
    """Write an optimality gap. It is rounded up, since it is a promise, but what is within rounding of 0 is 0."""
    if share is None or math.isinf(share):  # the second, against a bound of 0
        return None
    return percent(math.ceil(1e4 * share) / 1e4 if share > 1e-6 else 0.0)
