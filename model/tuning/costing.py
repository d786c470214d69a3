"""Tuning constants of the choice of trucks under a cap, and of the propagation of the limit on delivery time."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from model.problem.parameters import Frozen


class CappedFleetParameters(Frozen):
    """How hard to look for the cheapest trucks that meet `max_trucks` and `max_co2_kg` together."""

    free_loads: tuple[PositiveInt, ...] = Field(
        default=(20, 80),
        min_length=1,
        description="The most loads whose trucks may change, in each of a series of MILPs. "
        "A good fleet from an early, small MILP leaves fewer loads in play for the next.",
    )
    most_columns: PositiveInt = Field(
        default=40, description="Column generation stops once it has more fleets than this."
    )
    excess_penalty: PositiveFloat = Field(
        default=1e4,
        description="The highest price of a cap's whole amount, as a multiple of the dearest starting fleet.",
    )
    proof_nodes: PositiveInt = Field(
        default=1000, description="The node limit of a MILP that holds every load in play."
    )
    heuristic_nodes: PositiveInt = Field(
        default=50, description="The node limit of a MILP that holds only some of them."
    )
    heuristic_gap: NonNegativeFloat = Field(default=1e-4, description="The relative gap at which such a MILP stops.")
    milp_seconds: PositiveFloat = Field(
        default=30.0,
        description="A safety limit on each MILP. The node limits normally stop it first, and are reproducible.",
    )


class CostingParameters(Frozen):
    """Tuning constants of `model.costing`. They are reached as `costing.tuning`."""

    capped_fleet: CappedFleetParameters = CappedFleetParameters()
    lateness_work: PositiveFloat = Field(
        default=3e6,
        description="The most nodes x hub-parent pairs x partners that propagating `max_hours` tests on a side.",
    )
    least_partners: PositiveInt = Field(
        default=4, description="So many partners are tested, however much work that is."
    )
