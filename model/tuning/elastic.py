"""Tuning constants of the elastic model, which explains why a scenario has no design."""

from pydantic import NonNegativeInt

from model.problem.parameters import Frozen


class ElasticParameters(Frozen):
    """Tuning constants of the elastic model."""

    largest_milp: NonNegativeInt = 6000
    """The most ways to collect a node for which the model is built. With more, it would find nothing in the time."""

    largest_timed_milp: NonNegativeInt = 500
    """The same where delivery times are limited."""


DEFAULT_ELASTIC_PARAMETERS = ElasticParameters()
