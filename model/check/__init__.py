"""The evaluator and the verdict, which share no code with the solvers."""
