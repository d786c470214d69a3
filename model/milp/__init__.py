"""The mixed-integer formulation, and the means to solve it."""
