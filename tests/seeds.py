"""Seeds for property tests."""

import pytest


def with_seeds(count, quick, first=0, also_quick=()):
    """Run a property test once for each of `count` seeds, from `first` on.

    `make test` takes only the first `quick` of them and those in `also_quick`. `make test-all` takes every one.
    """
    seeds = range(first, first + count)
    quick_seeds = {*seeds[:quick], *also_quick}
    cases = [seed if seed in quick_seeds else pytest.param(seed, marks=pytest.mark.slow) for seed in seeds]
    return pytest.mark.parametrize("seed", cases)
