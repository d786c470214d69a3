"""The evaluator and the verdict, which share no code with the engines, on purpose.

The modules, in reading order:

    evaluation.py   what the evaluator finds
    evaluator.py    walking a design's routes, and pricing its arcs and hubs
    holds.py        pricing its trucks, and setting their room against the loads
    rules.py        one function for each rule
    prohibitive.py  a warning about roads that were probably meant to be closed
    verdict.py      holding a solver's claim against all this
"""
