"""Frozen data: the instance, its parameters, and the design that answers it."""
