import pytest


def with_seeds(count, quick, first=0):
    """Runs a property test once a seed. `make test` takes the first few, and `make test-all` every one."""
    marks = [()] * quick + [pytest.mark.slow] * (count - quick)
    return pytest.mark.parametrize("seed", [pytest.param(first + k, marks=mark) for k, mark in enumerate(marks)])
