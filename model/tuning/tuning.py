"""All tuning constants of one solve."""

from model.problem.parameters import Frozen
from model.tuning.bound import BoundParameters
from model.tuning.costing import CostingParameters
from model.tuning.milp import MilpParameters
from model.tuning.proof import ProofParameters
from model.tuning.schedule import ScheduleParameters
from model.tuning.search import SearchParameters


class Tuning(Frozen):
    """The parameter objects of all engines. Users get the defaults; tests and benchmarks pass others to `solve`."""

    schedule: ScheduleParameters = ScheduleParameters()
    search: SearchParameters = SearchParameters()
    bound: BoundParameters = BoundParameters()
    proof: ProofParameters = ProofParameters()
    milp: MilpParameters = MilpParameters()
    costing: CostingParameters = CostingParameters()


DEFAULT_TUNING = Tuning()
