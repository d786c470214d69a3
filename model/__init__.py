"""The optimisation problem: a frozen instance in, a design out."""
