"""How two stored designs differ."""

from dataclasses import dataclass, replace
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
class Stored:
    pick: Pick
    row: dict[str, Any]
    hubs: dict[str, dict[str, Any]]
    served_by: dict[str, tuple[str, str]]
    fleet: dict[str, int]
    lanes: set[tuple[str, str]]


@dataclass(frozen=True)
class Comparison:
    a: Stored
    b: Stored

    @property
    def opened(self) -> list[str]:
        return [node for node in self.b.hubs if node not in self.a.hubs]

    @property
    def closed(self) -> list[str]:
        return [node for node in self.a.hubs if node not in self.b.hubs]

    def changed(self, *columns: str) -> list[str]:
        """Hubs of both designs that differ in any of these columns."""
        both = [(node, hub, self.b.hubs[node]) for node, hub in self.a.hubs.items() if node in self.b.hubs]
        return [node for node, old, new in both if any(old[column] != new[column] for column in columns)]

    @property
    def moved(self) -> list[str]:
        return [node for node, hubs in self.a.served_by.items() if self.b.served_by.get(node, hubs) != hubs]


def _load(run: Pick, scenarios: list[str]) -> list[Stored]:
    def rows(query: str) -> list[dict[str, Any]]:
        query = query.replace("FROM ", "FROM today.", int(run.is_today))
        return records([run.run], query.format("WHERE scenario IN (SELECT unnest($names))"), names=scenarios)

    stored = {
        row["scenario"]: Stored(replace(run, scenario=row["scenario"]), row, {}, {}, {}, set())
        for row in rows("SELECT scenarios.*, currency FROM scenarios, (SELECT currency FROM runs) {}")
    }
    for row in rows("FROM hubs {} ORDER BY node"):
        stored[row["scenario"]].hubs[row["node"]] = row
    for row in rows("FROM allocations {} ORDER BY node"):
        stored[row["scenario"]].served_by[row["node"]] = (row["collect_hub"], row["deliver_hub"])
    for row in rows("SELECT scenario, vehicle, sum(trucks) AS trucks FROM trucks {} GROUP BY ALL"):
        stored[row["scenario"]].fleet[row["vehicle"]] = row["trucks"]
    for row in rows("SELECT DISTINCT scenario, origin, destination FROM arcs {} AND leg = 'direct'"):
        stored[row["scenario"]].lanes.add((row["origin"], row["destination"]))
    return [stored[name] for name in scenarios]


def compare(a: Pick, b: Pick) -> list[Comparison]:
    """A whole run stands for its only scenario, else for those that the other side has too."""
    left, right = ([side.scenario] if side.scenario is not None else scenarios_of(side.run) for side in (a, b))
    if len(left) > 1 or len(right) > 1:
        for side, other in ((a, b), (b, a)):
            if side.scenario is not None:
                pick_scenario([other.run], side.scenario)  # to say what is missing
        left = right = list(filter(set(right).__contains__, left))
    if not left:
        raise WarehouseError("The two runs have no scenario in common. Name one of each, as RUN:SCENARIO.")
    return [Comparison(*pair) for pair in zip(_load(a, left), _load(b, right), strict=True)]
