"""Solve one instance."""

import math

from model.design import Solution
from model.instance import Instance
from model.milp.formulation import formulate
from model.milp.settle import settle
from model.milp.variables import Variables
from model.options import all_options
from model.parameters import SolverSettings
from model.progress import Listener, Progress
from model.tariff import Tariff


def solve(instance: Instance, settings: SolverSettings, listener: Listener | None = None) -> Solution:
    tariff = Tariff(instance)
    progress = Progress(tariff, settings, listener)
    options = all_options(tariff)
    bound = math.inf if options.is_empty else settle(formulate(Variables(tariff, options)), progress)
    progress.raise_bound(bound, "the MILP")
    return progress.solution()
