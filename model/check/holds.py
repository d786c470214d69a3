"""The evaluator's account of trucks: what they cost, and how they hold the parcels of each arc."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from model.check.evaluation import ArcUse, Hold, TruckUse
from model.problem.design import Trucks
from model.problem.instance import LINKS, SHARED, Instance, Vehicle

# The leg on which a truck comes back from each leg.
LEG_BACK = {there: back for legs in LINKS.values() for there, back in (legs, legs[::-1])}

_HoldKey = tuple[str, int, int, int]  # leg, origin, destination, commodity


def price_trucks(instance: Instance, runs: Sequence[Trucks]) -> tuple[TruckUse, ...]:
    """Return the cost, the CO2 and the room of each run of trucks. A vehicle that the scenario lacks has no room."""
    dataset = instance.dataset
    room = {position: _room(instance, vehicle) for position, vehicle in instance.vehicles.items()}
    uses = []
    for run in runs:
        vehicle = dataset.vehicles[run.vehicle]
        km = 0.0 if dataset.km is None else float(dataset.km[run.origin, run.destination])
        cost = run.count * (vehicle.cost_per_trip + vehicle.cost_per_km * km)
        co2_kg = None if vehicle.co2_kg_per_km is None else run.count * km * vehicle.co2_kg_per_km
        uses.append(TruckUse(run, cost, co2_kg, room.get(run.vehicle, 0.0)))
    return tuple(uses)


def _room(instance: Instance, vehicle: Vehicle) -> float:
    """Return what one truck holds. On a round trip, that is the smaller of its two rooms, or 0 with no row back."""
    if not instance.parameters.round_trips:
        return vehicle.capacity
    wanted = vehicle.name, vehicle.commodity, LEG_BACK[vehicle.leg]
    back = [row.capacity for row in instance.vehicles.values() if (row.name, row.commodity, row.leg) == wanted]
    return min(vehicle.capacity, max(back, default=0.0))


def holds(instance: Instance, arcs: Sequence[ArcUse], trucks: Sequence[TruckUse]) -> tuple[Hold, ...]:
    """Return the load and the room on each arc that has parcels or trucks. It is empty if trucks are not modelled."""
    dataset = instance.dataset
    if not dataset.vehicles:
        return ()
    load: dict[_HoldKey, float] = defaultdict(float)
    for arc in arcs:
        if instance.parameters.shared_trucks and dataset.sizes is not None:
            load[arc.leg, arc.origin, arc.destination, SHARED] += float(dataset.sizes[arc.commodity]) * arc.parcels
        else:
            load[arc.leg, arc.origin, arc.destination, arc.commodity] += arc.parcels
    room: dict[_HoldKey, float] = defaultdict(float)
    count = Counter[_HoldKey]()
    for use in trucks:
        run = use.trucks
        vehicle = dataset.vehicles[run.vehicle]
        key = vehicle.leg, run.origin, run.destination, vehicle.commodity
        room[key] += run.count * use.room
        count[key] += run.count
    return tuple(Hold(*key, load[key], room[key], count[key]) for key in list(load | room))


def empty_km(instance: Instance, all_holds: Sequence[Hold]) -> float | None:
    """Return the km of all trucks, each times its empty share. It is None without distances or vehicles."""
    km = instance.dataset.km
    if km is None or not instance.dataset.vehicles:
        return None
    return math.fsum(
        hold.trucks * km[hold.origin, hold.destination] * max(1 - hold.load / hold.room, 0)
        for hold in all_holds
        if hold.room
    )
