"""The result tables, as they are stored."""

import pyarrow as pa

TEXT, REAL, WHOLE, FLAG, TIME = pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.timestamp("us", tz="UTC")

PARAMETERS = {
    "collect_factor": REAL,
    "trunk_factor": REAL,
    "backbone_factor": REAL,
    "deliver_factor": REAL,
    "demand_scale": REAL,
    "fixed_cost_scale": REAL,
    "allocation": TEXT,
    "local_sorting": FLAG,
    "capacity_counts": TEXT,
    "speed_kmh": REAL,
    "hub_hours": REAL,
    "no_build": TEXT,
    "co2_price": REAL,
    "max_hours": REAL,
    "max_co2_kg": REAL,
    "max_trucks": WHOLE,
}
COSTS = ("total_cost", "fixed_cost", "routing_cost", "vehicle_cost", "carbon_cost")
MEASURES = ("co2_kg", "mean_hours", "longest_hours")
# Columns that older runs lack come last, so that the others keep their positions. `warehouse/added.py` lists them too.
LATER_FIGURES = ("handling_cost", "on_time", "promised_hours", "empty_km")
LATER_PARAMETERS = {
    "shared_trucks": FLAG,
    "round_trips": FLAG,
    "max_access_km": REAL,
    "min_on_time": REAL,
    "direct_lanes": FLAG,
    "direct_factor": REAL,
    "weight": REAL,
}
ARC = {"origin": TEXT, "destination": TEXT, "leg": TEXT, "commodity": TEXT}
BY_SCENARIO = {
    "scenarios": {
        "status": TEXT,
        **dict.fromkeys(COSTS, REAL),
        "lower_bound": REAL,
        "gap": REAL,
        "small_hubs": WHOLE,
        "central_hubs": WHOLE,
        "trucks": WHOLE,
        **dict.fromkeys(MEASURES, REAL),
        "baseline_cost": REAL,
        "saving": REAL,
        "baseline_breaks": TEXT,
        "seconds": REAL,
        "reused": FLAG,
        "message": TEXT,
        **PARAMETERS,
        "settings": TEXT,
        **dict.fromkeys(LATER_FIGURES, REAL),
        **LATER_PARAMETERS,
        "description": TEXT,
        **dict.fromkeys(("truck_km", "fill", "own_cost", "regret", "regret_at_most", "extra_cost"), REAL),
        "lost_hub": TEXT,
    },
    "hubs": {
        "node": TEXT,
        "tier": TEXT,
        "level": TEXT,
        "parent": TEXT,
        "load": REAL,
        "capacity": REAL,
        "fixed_cost": REAL,
        "trucks_out": WHOLE,
        "trucks_in": WHOLE,
        "handling_cost": REAL,
    },
    "allocations": {"node": TEXT, "collect_hub": TEXT, "deliver_hub": TEXT},
    "arcs": {**ARC, "parcels": REAL, "routing_cost": REAL},
    "trucks": {**ARC, "vehicle": TEXT, "trucks": WHOLE, "vehicle_cost": REAL, "co2_kg": REAL, "room": REAL},
    "shortcuts": {"collect_hub": TEXT, "deliver_hub": TEXT, "via": TEXT, "parcels": REAL},
    "scales": {"node": TEXT, "origin_scale": REAL, "destination_scale": REAL},
    "own_networks": {"network_of": TEXT, "status": TEXT, "total_cost": REAL},
    "solves": {"position": WHOLE, "log": TEXT, "key": TEXT, "record": TEXT},
}
BY_RUN = {
    "runs": {
        "started_at": TIME,
        "finished_at": TIME,
        "inputs_hash": TEXT,
        "table_hashes": TEXT,
        "currency": TEXT,
        "frontier": TEXT,
        "scenarios": WHOLE,
        "versions": TEXT,
        **dict.fromkeys(("period", "assumptions", "base", "stressed", "built_from"), TEXT),
        "time_limit": REAL,
    },
    "robust": {"goal": TEXT, "status": TEXT, "value": REAL, "lower_bound": REAL},
    "warnings": {
        "severity": TEXT,
        "table_name": TEXT,
        "file": TEXT,
        "sheet": TEXT,
        "file_row": WHOLE,
        "column_name": TEXT,
        "message": TEXT,
        "remedy": TEXT,
        "suspect": FLAG,
    },
}
SCHEMAS = {
    name: pa.schema({"study": TEXT, "run_id": TEXT} | ({"scenario": TEXT} if name in BY_SCENARIO else {}) | columns)
    for name, columns in (BY_SCENARIO | BY_RUN).items()
}
# This is written after the others, since it compares them with the last run's.
SINCE_LAST_RUN = pa.schema({"study": TEXT, "run_id": TEXT, "previous_run_id": TEXT, "position": WHOLE, "message": TEXT})
DESIGN_TABLES = ("hubs", "allocations", "arcs", "trucks", "shortcuts")


# The same tables for today's network, in a study that has one.
TODAY = {f"today/{name}": SCHEMAS[name] for name in ("scenarios", "hubs", "allocations", "arcs", "trucks")}
