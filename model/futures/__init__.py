"""The choice of one network for several scenarios, and the loss of a hub from a network.

The choice is a two-stage problem. The network is the first-stage decision, which all scenarios share, and each
scenario then has a layout and trucks of its own. `choose` runs it. This package only hands out jobs, so it works
wherever the solvers run.
"""
