"""One network for several scenarios. It only hands out jobs, so it runs wherever the solvers are."""
