"""The optimisation problem and its solver: a frozen instance goes in, and a design with a lower bound comes out.

The package knows no tables and no orchestration. Its parts, in reading order:

The problem
    problem/      the data: a dataset, a scenario's parameters, an instance, and the design that answers it
    check/        the evaluator, which states every rule and cost most plainly and shares no code with the engines
    costing/      prices as the engines see them; `costing/prices.py` has the cost of hubs, handling, routing, trucks

One solve
    solve.py      the entry point, which picks the methods that suit an instance's size
    state/        what a solve knows so far: the domains of its choices, and the best design and bound
    schedule.py   how the engines share the time and the cores
    tuning/       the tuning constants of all parts

The engines
    search/       iterated local search, which finds designs
    milp/         the mixed-integer program, for small instances and small parts of large ones
    bound/        the Lagrangian lower bound
    proof/        branch and bound, which joins the other three
    infeasible/   why a scenario has no design, and what would give it one

Built on single solves
    anchor.py     the anchor point of a frontier: the fewest trucks, the least CO2 or the shortest delivery
    futures/      one network for several scenarios
    jobs.py       doing one job that a flow has sent

Support
    solvers/      handing matrices to HiGHS or to another mixed-integer solver
    kernels/      compiling and caching with numba, and the arrays and kernels that several engines share
    warm_up.py    compiling or loading the kernels while the clock is stopped
    watchdog.py   ending a child process when its parent has gone
"""
