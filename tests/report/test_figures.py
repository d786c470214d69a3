"""Figures as people read them."""

import math

import pytest

from report.figures import gap


@pytest.mark.parametrize(("share", "text"), [(0.01231, "1.24%"), (1e-9, "0.00%"), (None, None), (math.inf, None)])
def test_a_gap_is_rounded_up_and_an_infinite_one_is_left_out(share, text):
    assert gap(share) == text
