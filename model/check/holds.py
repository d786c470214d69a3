"""What a design's trucks cost, and how they hold the parcels of each arc."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from model.check.evaluation import ArcUse, Hold, TruckUse
from model.problem.design import Trucks
from model.problem.instance import LINKS, SHARED, Instance, Vehicle

LEG_BACK = {there: back for legs in LINKS.values() for there, back in (legs, legs[::-1])}


def _room(instance: Instance, vehicle: Vehicle) -> float:
    """On a round trip, a type with no row for the leg back holds nothing."""
    if not instance.parameters.round_trips:
        return vehicle.capacity
    wanted = vehicle.name, vehicle.commodity, LEG_BACK[vehicle.leg]
    back = [row.capacity for row in instance.vehicles.values() if (row.name, row.commodity, row.leg) == wanted]
    return min(vehicle.capacity, max(back, default=0.0))


def priced(instance: Instance, runs: Sequence[Trucks]) -> tuple[TruckUse, ...]:
    dataset, uses = instance.dataset, []
    room = {position: _room(instance, vehicle) for position, vehicle in instance.vehicles.items()}
    for run in runs:
        vehicle = dataset.vehicles[run.vehicle]
        km = 0.0 if dataset.km is None else float(dataset.km[run.origin, run.destination])
        cost = run.count * (vehicle.cost_per_trip + vehicle.cost_per_km * km)
        co2_kg = None if vehicle.co2_kg_per_km is None else run.count * km * vehicle.co2_kg_per_km
        uses.append(TruckUse(run, cost, co2_kg, room.get(run.vehicle, 0.0)))
    return tuple(uses)


def holds(instance: Instance, arcs: Sequence[ArcUse], trucks: Sequence[TruckUse]) -> tuple[Hold, ...]:
    dataset, sizes = instance.dataset, instance.dataset.sizes if instance.parameters.shared_trucks else None
    if not dataset.vehicles:
        return ()
    load: dict[tuple[str, int, int, int], float] = defaultdict(float)
    room, count = load.copy(), Counter[tuple[str, int, int, int]]()
    for arc in arcs:
        commodity, size = (arc.commodity, 1.0) if sizes is None else (SHARED, float(sizes[arc.commodity]))
        load[arc.leg, arc.origin, arc.destination, commodity] += size * arc.parcels
    for use in trucks:
        run, vehicle = use.trucks, dataset.vehicles[use.trucks.vehicle]
        room[vehicle.leg, run.origin, run.destination, vehicle.commodity] += run.count * use.room
        count[vehicle.leg, run.origin, run.destination, vehicle.commodity] += run.count
    return tuple(Hold(*key, load[key], room[key], count[key]) for key in list(load | room))


def empty_km(instance: Instance, found: Sequence[Hold]) -> float | None:
    if (km := instance.dataset.km) is None or not instance.dataset.vehicles:
        return None
    return math.fsum(h.trucks * km[h.origin, h.destination] * max(1 - h.load / h.room, 0) for h in found if h.room)
