"""Handing matrices to HiGHS, or to another mixed-integer solver.

`task.py` says what a solver is asked and what it answers, and `conditioning.py` makes the matrices numerically safe.
`highs.py` calls HiGHS directly, and `by_name.py` calls any other solver through CVXPY.
"""
