"""Handing matrices to HiGHS, or to another mixed-integer solver."""
