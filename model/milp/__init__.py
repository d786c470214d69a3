"""The mixed-integer linear program (MILP), and the means to solve it.

docs/formulation.md states the program, and the formulas in this package's docstrings carry its numbers and symbols.
`variables` holds the decisions, `rules` the constraints and `formulation` the compiled problem. `sub_mip` solves it.
"""
