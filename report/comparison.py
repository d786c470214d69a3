"""How two stored designs differ."""

from dataclasses import dataclass, field, replace
from typing import Any

from report.picking import Pick, pick_scenario, scenarios_of
from warehouse.query import records
from warehouse.store import WarehouseError

FIGURES = (
    "fixed_cost", "handling_cost", "routing_cost", "vehicle_cost", "carbon_cost", "total_cost",
    "small_hubs", "central_hubs", "trucks", "truck_km", "fill", "empty_km", "co2_kg",
    "mean_hours", "longest_hours", "on_time",
)  # fmt: skip


@dataclass(frozen=True)
class StoredDesign:
    """One scenario's design, as a run holds it. A scenario without a design has no hubs."""

    pick: Pick
    row: dict[str, Any]  # of the table `scenarios`, with the run's currency
    hubs: dict[str, dict[str, Any]] = field(default_factory=dict)  # the rows of the table `hubs`, by node
    served_by: dict[str, tuple[str, str]] = field(default_factory=dict)  # each node's collect hub and deliver hub
    fleet: dict[str, int] = field(default_factory=dict)  # the trips of each vehicle
    lanes: set[tuple[str, str]] = field(default_factory=set)  # the origin and destination of each direct lane


@dataclass(frozen=True)
class Comparison:
    """Two designs, which the output calls A and B. Changes are told from A to B."""

    a: StoredDesign
    b: StoredDesign

    @property
    def opened(self) -> list[str]:
        """The hubs that only B has."""
        return [node for node in self.b.hubs if node not in self.a.hubs]

    @property
    def closed(self) -> list[str]:
        """The hubs that only A has."""
        return [node for node in self.a.hubs if node not in self.b.hubs]

    def changed(self, *columns: str) -> list[str]:
        """Return the hubs of both designs that differ in any of these columns."""
        both = [(node, hub, self.b.hubs[node]) for node, hub in self.a.hubs.items() if node in self.b.hubs]
        return [node for node, old, new in both if any(old[column] != new[column] for column in columns)]

    @property
    def moved(self) -> list[str]:
        """The nodes of both designs whose collect hub or deliver hub differs."""
        return [node for node, hubs in self.a.served_by.items() if self.b.served_by.get(node, hubs) != hubs]


def _load(side: Pick, scenarios: list[str]) -> list[StoredDesign]:
    """Read the designs of the named scenarios from one side's run, or today's network as priced in them."""
    schema = "today" if side.is_baseline else "main"
    picked = "scenario IN (SELECT unnest($names))"

    def rows(query: str) -> list[dict[str, Any]]:
        return records([side.run], query, names=scenarios)

    stored = {}
    figures = f"SELECT scenarios.*, currency FROM {schema}.scenarios, (SELECT currency FROM runs) WHERE {picked}"
    for row in rows(figures):
        stored[row["scenario"]] = StoredDesign(replace(side, scenario=row["scenario"]), row)
    for row in rows(f"FROM {schema}.hubs WHERE {picked} ORDER BY node"):
        stored[row["scenario"]].hubs[row["node"]] = row
    for row in rows(f"FROM {schema}.allocations WHERE {picked} ORDER BY node"):
        stored[row["scenario"]].served_by[row["node"]] = (row["collect_hub"], row["deliver_hub"])
    fleet = f"SELECT scenario, vehicle, sum(trucks) AS trucks FROM {schema}.trucks WHERE {picked} GROUP BY ALL"
    for row in rows(fleet):
        stored[row["scenario"]].fleet[row["vehicle"]] = row["trucks"]
    lanes = f"SELECT DISTINCT scenario, origin, destination FROM {schema}.arcs WHERE {picked} AND leg = 'direct'"
    for row in rows(lanes):
        stored[row["scenario"]].lanes.add((row["origin"], row["destination"]))
    return [stored[name] for name in scenarios]


def _scenarios_in(side: Pick) -> list[str]:
    return scenarios_of(side.run) if side.scenario is None else [side.scenario]


def compare(a: Pick, b: Pick) -> list[Comparison]:
    """Pair up the designs of two sides.

    A side that is a whole run stands for its only scenario or, if it has several, for those that the other has too.
    """
    scenarios_a = _scenarios_in(a)
    scenarios_b = _scenarios_in(b)
    if len(scenarios_a) > 1 or len(scenarios_b) > 1:
        for side, other in ((a, b), (b, a)):
            if side.scenario is not None:
                pick_scenario([other.run], side.scenario)  # to say what is missing
        in_b = set(scenarios_b)
        scenarios_a = [name for name in scenarios_a if name in in_b]
        scenarios_b = scenarios_a
    if not scenarios_a:
        raise WarehouseError("The two runs have no scenario in common. Name one of each, as RUN:SCENARIO.")
    return [Comparison(*pair) for pair in zip(_load(a, scenarios_a), _load(b, scenarios_b), strict=True)]
