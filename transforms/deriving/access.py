"""Whether a study puts a true price on serving a town from a hub far away."""

import numpy as np

from model.problem.instance import Dataset, Vehicle
from transforms.reading.workspace import Workspace

_SLIGHT_SHARE = 0.5  # parcels whose own costs are under this share of their truck's hardly add to it
_FEWEST_NODES = 10  # among fewer, a planner sees for herself which towns have hubs


def check_access_price(workspace: Workspace, dataset: Dataset) -> None:
    """Warn if a town without a hub pays for nothing but a line-haul truck.

    In truth its parcels would be driven there in many delivery vans, so closing its depot looks far too cheap.
    """
    parameters = workspace.study.base.parameters
    if parameters.max_access_km is not None or len(dataset.nodes) < _FEWEST_NODES or dataset.km is None:
        return
    commodity = int(dataset.demand.sum(axis=(1, 2)).argmax())
    truck = _largest(dataset, commodity, ("up", "backbone", "down"))
    van = _largest(dataset, commodity, ("deliver",))
    if truck is None or van is None or (van.name != truck.name and van.capacity < truck.capacity):
        return
    km = np.where(dataset.km > 0, dataset.km, np.inf)
    nodes = np.arange(len(km))
    neighbours = km.argmin(axis=1)
    own_cost = parameters.deliver_factor * dataset.cost[commodity, nodes, neighbours].mean()
    truck_cost = (van.cost_per_trip + van.cost_per_km * dataset.km[nodes, neighbours].mean()) / van.capacity
    if own_cost < _SLIGHT_SHARE * truck_cost:
        message = f"A town without a hub pays only for {van.name!r}, a line-haul truck, and for no delivery vans. "
        message += "Closing a city's depot will look cheaper than it is."
        remedy = "Give the legs collect and deliver only a vehicle the size of a delivery round, or set max_access_km."
        workspace.findings.about("vehicles").warning(workspace.parts["vehicles"][0].place, message, remedy)


def _largest(dataset: Dataset, commodity: int, legs: tuple[str, ...]) -> Vehicle | None:
    """Return the vehicle that holds the most parcels of a commodity on any of the legs."""
    vehicles = [vehicle for vehicle in dataset.vehicles if vehicle.leg in legs and vehicle.commodity == commodity]
    return max(vehicles, key=lambda vehicle: vehicle.capacity, default=None)
