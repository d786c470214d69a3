"""Running the search alone, for the tests of any rule."""

from model.costing.costing import Costing
from model.problem.parameters import SolverSettings
from model.schedule import search_only
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from model.tuning.tuning import DEFAULT_TUNING


def searched(instance, threads=1, tuning=DEFAULT_TUNING, **settings):
    """Return the incumbent after a search under these solver settings."""
    incumbent = Incumbent(Costing(instance), SolverSettings(**settings), tuning=tuning)
    domains = initial_domains(incumbent.costing)
    if not domains.is_empty:
        search_only(domains, incumbent, threads)
    return incumbent
