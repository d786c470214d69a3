"""The result tables, as they are stored. Each column is defined here once, for storage and for the docs."""

from typing import Any, NamedTuple

import pyarrow as pa

TEXT = pa.string()
REAL = pa.float64()
WHOLE = pa.int64()
FLAG = pa.bool_()
TIME = pa.timestamp("us", tz="UTC")


class Column(NamedTuple):
    """A stored column's Arrow type, and what it holds."""

    type: Any
    meaning: str


def _parameters(**types: Any) -> dict[str, Column]:
    return {name: Column(kind, "The scenario's parameter of this name.") for name, kind in types.items()}


PARAMETERS = _parameters(
    collect_factor=REAL,
    trunk_factor=REAL,
    backbone_factor=REAL,
    deliver_factor=REAL,
    demand_scale=REAL,
    fixed_cost_scale=REAL,
    allocation=TEXT,
    local_sorting=FLAG,
    capacity_counts=TEXT,
    speed_kmh=REAL,
    hub_hours=REAL,
    no_build=TEXT,
    co2_price=REAL,
    max_hours=REAL,
    max_co2_kg=REAL,
    max_trucks=WHOLE,
)
COSTS = {
    "total_cost": Column(REAL, "The sum of the fixed, handling, routing, vehicle and carbon costs."),
    "fixed_cost": Column(REAL, "The fixed costs of the hubs, at their levels."),
    "routing_cost": Column(REAL, "What the parcels pay on their arcs, each at its cost a parcel."),
    "vehicle_cost": Column(REAL, "The price of all truck trips."),
    "carbon_cost": Column(REAL, "The kg of CO2 times `co2_price`."),
}
MEASURES = {
    "co2_kg": Column(REAL, "The CO2 of all trips. It needs distances, and a factor for every vehicle."),
    "mean_hours": Column(REAL, "The mean delivery time of a parcel. It needs distances or drive times."),
    "longest_hours": Column(REAL, "The longest delivery time of any parcel."),
}
# Columns that older runs lack come last, so that the others keep their positions. `warehouse/added.py` lists them too.
LATER_FIGURES = {
    "handling_cost": Column(REAL, "What the hubs charge for the parcels' visits."),
    "on_time": Column(REAL, "The share of the parcels that arrive within `max_hours`."),
    "promised_hours": Column(REAL, "The lowest `max_hours` that the design meets under its `min_on_time`."),
    "empty_km": Column(REAL, "The km of all trips, each times the share of its room that is unused."),
}
LATER_PARAMETERS = _parameters(
    shared_trucks=FLAG,
    round_trips=FLAG,
    max_access_km=REAL,
    min_on_time=REAL,
    direct_lanes=FLAG,
    direct_factor=REAL,
    weight=REAL,
)
ARC = {
    "origin": Column(TEXT, "The node at which the arc starts."),
    "destination": Column(TEXT, "The node at which the arc ends."),
    "leg": Column(TEXT, "`collect`, `up`, `backbone`, `down`, `deliver` or `direct`."),
    "commodity": Column(TEXT, "The commodity. It is NULL for a truck that all commodities share."),
}
BY_SCENARIO = {
    "scenarios": {
        "status": Column(
            TEXT,
            "`optimal` is proved, to within the solver's `gap` setting. `feasible` is a checked design without such a "
            "proof. `infeasible` means that no design exists, and is proved. `unknown` means that none was found in "
            "the time. `failed` means that the solve met an error.",
        ),
        **COSTS,
        "lower_bound": Column(REAL, "It is proved that no design costs less than this."),
        "gap": Column(REAL, "`total_cost` less `lower_bound`, as a share of `total_cost`."),
        "small_hubs": Column(WHOLE, "The number of small hubs."),
        "central_hubs": Column(WHOLE, "The number of central hubs."),
        "trucks": Column(WHOLE, "The number of one-way truck trips in the period."),
        **MEASURES,
        "baseline_cost": Column(REAL, "What today's network costs in this scenario."),
        "saving": Column(REAL, "`baseline_cost` less `total_cost`."),
        "baseline_breaks": Column(TEXT, "The scenario's rules that today's network breaks."),
        "seconds": Column(REAL, "The time that the solve took."),
        "reused": Column(FLAG, "Whether an earlier run did the solve."),
        "message": Column(TEXT, "Why there is no design, or a warning about the design or its proof."),
        **PARAMETERS,
        "settings": Column(TEXT, "All parameters and solver settings, as JSON."),
        **LATER_FIGURES,
        **LATER_PARAMETERS,
        "description": Column(TEXT, "The scenario's description in `study.yaml`."),
        "truck_km": Column(REAL, "The km of all trips."),
        "fill": Column(REAL, "The share of the trucks' room that is used, with each trip weighted by its km."),
        "own_cost": Column(REAL, "After `robust`, the cost of the scenario's best design on any network."),
        "regret": Column(REAL, "The share by which `total_cost` exceeds `own_cost`."),
        "regret_at_most": Column(REAL, "The share by which `total_cost` exceeds the scenario's own lower bound."),
        "extra_cost": Column(REAL, "After `stress`, what an outage adds to the costs other than the fixed ones."),
        "lost_hub": Column(TEXT, "The hub that is lost in that outage."),
    },
    "hubs": {
        "node": Column(TEXT, "The hub's site."),
        "tier": Column(TEXT, "`small` or `central`."),
        "level": Column(TEXT, "The size at which it is built."),
        "parent": Column(TEXT, "The central hub that it feeds. A central hub is its own parent."),
        "load": Column(REAL, "The parcels that count against its capacity."),
        "capacity": Column(REAL, "The capacity of its level. It is NULL if there is no limit."),
        "fixed_cost": Column(REAL, "The fixed cost of its level, times `fixed_cost_scale`."),
        "trucks_out": Column(WHOLE, "The trips that leave it."),
        "trucks_in": Column(WHOLE, "The trips that arrive at it."),
        "handling_cost": Column(REAL, "What it charges for all the parcels' visits."),
    },
    "allocations": {
        "node": Column(TEXT, "The node."),
        "collect_hub": Column(TEXT, "The hub that collects its parcels."),
        "deliver_hub": Column(TEXT, "The hub that delivers to it."),
    },
    "arcs": {
        **ARC,
        "parcels": Column(REAL, "The parcels of that commodity on the arc."),
        "routing_cost": Column(REAL, "What those parcels pay on the arc."),
    },
    "trucks": {
        **ARC,
        "vehicle": Column(TEXT, "The type of truck."),
        "trucks": Column(WHOLE, "The number of its trips. A round trip has a row for each direction."),
        "vehicle_cost": Column(REAL, "The price of those trips."),
        "co2_kg": Column(REAL, "The CO2 of those trips."),
        "room": Column(REAL, "What one truck holds: parcels or, if it is shared, its payload."),
    },
    "shortcuts": {
        "collect_hub": Column(TEXT, "The hub that collects the parcels."),
        "deliver_hub": Column(TEXT, "The hub that delivers them."),
        "via": Column(TEXT, "The central hub that they still pass, or NULL if they pass none."),
        "parcels": Column(REAL, "The parcels that go this way."),
    },
    "scales": {
        "node": Column(TEXT, "The node."),
        "origin_scale": Column(REAL, "The factor on what it sends."),
        "destination_scale": Column(REAL, "The factor on what it receives."),
    },
    "own_networks": {
        "network_of": Column(TEXT, "The scenario whose own best network is built."),
        "status": Column(TEXT, "The status of `scenario` on that network."),
        "total_cost": Column(REAL, "The cost of `scenario` on that network."),
    },
    "solves": {
        "position": Column(WHOLE, "The scenario's place in the study. It is NULL for a solve that is only a step."),
        "log": Column(TEXT, "The solver's log."),
        "key": Column(TEXT, "A hash of all that the answer depends on. It is for hubplan's own use."),
        "record": Column(TEXT, "The answer, as JSON. It is for hubplan's own use."),
    },
}
BY_RUN = {
    "runs": {
        "started_at": Column(TIME, "When the run started, in UTC."),
        "finished_at": Column(TIME, "When the run was published, in UTC."),
        "inputs_hash": Column(TEXT, "A hash of all the data that the solver was given."),
        "table_hashes": Column(TEXT, "A hash of each table's content, as JSON."),
        "currency": Column(TEXT, "The study's `currency`."),
        "frontier": Column(TEXT, "After `frontier`, the measure that the cost is traded against."),
        "scenarios": Column(WHOLE, "The number of scenarios."),
        "versions": Column(TEXT, "The versions of Python, the solver's code and the libraries, as JSON."),
        "period": Column(TEXT, "The study's `period`."),
        "assumptions": Column(TEXT, "The study's `assumptions`, as JSON."),
        "base": Column(TEXT, "The study's base parameters, as JSON."),
        "stressed": Column(TEXT, "After `stress`, the network that was tested."),
        "built_from": Column(TEXT, "The ids of the runs that the study's `built` names."),
        "time_limit": Column(REAL, "After `robust` or `stress`, the command's time limit in seconds."),
    },
    "robust": {
        "goal": Column(TEXT, "`mean` or `regret`."),
        "status": Column(TEXT, "The status of the choice, in the words of `scenarios`."),
        "value": Column(REAL, "The chosen network's mean cost, or its worst regret."),
        "lower_bound": Column(REAL, "It is proved that no network has a lower value than this."),
    },
    "warnings": {
        "severity": Column(TEXT, "`warning` or `notice`."),
        "table_name": Column(TEXT, "The input table that it is about."),
        "file": Column(TEXT, "The file that it is about."),
        "sheet": Column(TEXT, "The sheet in that file."),
        "file_row": Column(WHOLE, "The row in that file or sheet."),
        "column_name": Column(TEXT, "The column, or the key in `study.yaml`."),
        "message": Column(TEXT, "What was found."),
        "remedy": Column(TEXT, "What to do about it."),
        "suspect": Column(FLAG, "Whether it is a suspect change since the last run."),
    },
}
# This table is written after the others, since it compares them with the last run's.
SINCE_LAST_RUN_COLUMNS = {
    "previous_run_id": Column(TEXT, "The run that this one is compared with."),
    "position": Column(WHOLE, "The sentence's place among the others."),
    "message": Column(TEXT, "The sentence."),
}


def _schema(columns: dict[str, Column], *keys: str) -> Any:
    """An Arrow schema that starts with `study`, `run_id` and any further keys."""
    fields = [(name, TEXT) for name in ("study", "run_id", *keys)]
    return pa.schema(fields + [(name, column.type) for name, column in columns.items()])


SCHEMAS = {name: _schema(columns, "scenario") for name, columns in BY_SCENARIO.items()}
SCHEMAS |= {name: _schema(columns) for name, columns in BY_RUN.items()}
SINCE_LAST_RUN = _schema(SINCE_LAST_RUN_COLUMNS)
DESIGN_TABLES = ("hubs", "allocations", "arcs", "trucks", "shortcuts")

# The same tables for today's network, in a study that has one.
TODAY = {f"today/{name}": SCHEMAS[name] for name in ("scenarios", "hubs", "allocations", "arcs", "trucks")}
