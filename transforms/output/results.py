"""From a checked design back to tables. The schemas here are the stored ones."""

import json
import math
from collections import Counter
from typing import Any

import pyarrow as pa

from model.check.evaluation import Evaluation
from model.check.verdict import Verdict
from model.problem.design import NO_HUB, Design
from model.problem.instance import ALL_LEGS, SHARED, Network
from model.problem.parameters import Parameters
from transforms.common.findings import Finding
from transforms.deriving.baseline import price_baseline
from transforms.deriving.inputs import Inputs
from transforms.study.loading import Scenario

Row = dict[str, Any]

TEXT, REAL, WHOLE, FLAG, TIME = pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.timestamp("us")

_PARAMETERS = {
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
_COSTS = ("total_cost", "fixed_cost", "routing_cost", "vehicle_cost", "carbon_cost")
_MEASURES = ("co2_kg", "mean_hours", "longest_hours")
# Columns that older runs lack come last, so that the others keep their positions. `warehouse/added.py` lists them too.
_LATER_FIGURES = ("handling_cost", "on_time", "promised_hours", "empty_km")
_LATER_PARAMETERS = {
    "shared_trucks": FLAG,
    "round_trips": FLAG,
    "max_access_km": REAL,
    "min_on_time": REAL,
    "direct_lanes": FLAG,
    "direct_factor": REAL,
}
_ARC = {"origin": TEXT, "destination": TEXT, "leg": TEXT, "commodity": TEXT}
_BY_SCENARIO = {
    "scenarios": {
        "status": TEXT,
        **dict.fromkeys(_COSTS, REAL),
        "lower_bound": REAL,
        "gap": REAL,
        "small_hubs": WHOLE,
        "central_hubs": WHOLE,
        "trucks": WHOLE,
        **dict.fromkeys(_MEASURES, REAL),
        "baseline_cost": REAL,
        "saving": REAL,
        "baseline_breaks": TEXT,
        "seconds": REAL,
        "reused": FLAG,
        "message": TEXT,
        **_PARAMETERS,
        "settings": TEXT,
        **dict.fromkeys(_LATER_FIGURES, REAL),
        **_LATER_PARAMETERS,
        "description": TEXT,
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
    "arcs": {**_ARC, "parcels": REAL, "routing_cost": REAL},
    "trucks": {**_ARC, "vehicle": TEXT, "trucks": WHOLE, "vehicle_cost": REAL, "co2_kg": REAL, "room": REAL},
    "shortcuts": {"collect_hub": TEXT, "deliver_hub": TEXT, "via": TEXT, "parcels": REAL},
    "scales": {"node": TEXT, "origin_scale": REAL, "destination_scale": REAL},
    "solves": {"position": WHOLE, "log": TEXT, "key": TEXT, "record": TEXT},
}
_BY_RUN = {
    "runs": {
        "started_at": TIME,
        "finished_at": TIME,
        "inputs_hash": TEXT,
        "table_hashes": TEXT,
        "currency": TEXT,
        "frontier": TEXT,
        "scenarios": WHOLE,
        "versions": TEXT,
    },
    "warnings": {
        "severity": TEXT,
        "table_name": TEXT,
        "file": TEXT,
        "sheet": TEXT,
        "file_row": WHOLE,
        "column_name": TEXT,
        "message": TEXT,
        "remedy": TEXT,
    },
}
SCHEMAS = {
    name: pa.schema({"study": TEXT, "run_id": TEXT} | ({"scenario": TEXT} if name in _BY_SCENARIO else {}) | columns)
    for name, columns in (_BY_SCENARIO | _BY_RUN).items()
}
DESIGN_TABLES = ("hubs", "allocations", "arcs", "trucks", "shortcuts")


def scenario_row(inputs: Inputs, scenario: Scenario, verdict: Verdict, reused: bool = False) -> Row:
    """Figures that do not exist are None, never zero."""
    solution, evaluation = verdict.solution, verdict.evaluation
    instance = inputs.instance(scenario)
    parameters = scenario.parameters.model_dump(mode="json") | {
        "backbone_factor": scenario.parameters.factor("backbone"),
        "direct_factor": scenario.parameters.factor("direct"),
        "built": instance.built or None,
    }
    row: Row = dict.fromkeys(("scenario", *_BY_SCENARIO["scenarios"])) | {
        name: parameters[name] for name in _PARAMETERS | _LATER_PARAMETERS
    }
    row |= {
        "scenario": scenario.name,
        "description": scenario.description or None,
        "status": solution.status,
        "lower_bound": verdict.lower_bound,
        "gap": verdict.gap,
        "seconds": solution.seconds,
        "reused": reused,
        "message": solution.message or None,
        "settings": json.dumps(
            {"parameters": parameters, "solver": inputs.study.solver.model_dump()}, ensure_ascii=False
        ),
    }
    if evaluation:
        tiers = Counter(hub.level.tier for hub in evaluation.hubs)
        row |= {name: getattr(evaluation, name) for name in (*_COSTS, *_MEASURES, *_LATER_FIGURES)}
        row |= {"small_hubs": tiers["small"], "central_hubs": tiers["central"]}
        row["trucks"] = sum(use.trucks.count for use in evaluation.trucks)
    if inputs.baseline:
        today = price_baseline(instance, inputs.baseline)
        row["baseline_cost"] = today.total_cost
        row["saving"] = today.total_cost - evaluation.total_cost if evaluation else None
        row["baseline_breaks"] = " ".join(violation.message for violation in today.violations) or None
    return row


def design_tables(network: Network, verdict: Verdict) -> dict[str, list[Row]]:
    design, evaluation = verdict.solution.design, verdict.evaluation
    if design is None or evaluation is None:
        return {name: [] for name in DESIGN_TABLES}
    names, layout = network.nodes, design.layout

    def arc(origin: int, destination: int, leg: str, commodity: int) -> Row:
        carried = None if commodity == SHARED else network.commodities[commodity]
        return dict(zip(_ARC, (names[origin], names[destination], leg, carried), strict=True))

    def in_order(rows: list[Row]) -> list[Row]:
        return sorted(
            rows,
            key=lambda row: (ALL_LEGS.index(row["leg"]), row["origin"], row["destination"], row["commodity"] or ""),
        )

    arcs = [
        arc(use.origin, use.destination, use.leg, use.commodity)
        | {"parcels": use.parcels, "routing_cost": use.routing_cost}
        for use in evaluation.arcs
    ]
    trucks = [
        arc(use.trucks.origin, use.trucks.destination, vehicle.leg, vehicle.commodity)
        | {
            "vehicle": vehicle.name,
            "trucks": use.trucks.count,
            "vehicle_cost": use.vehicle_cost,
            "co2_kg": use.co2_kg,
            "room": use.room,
        }
        for use in evaluation.trucks
        for vehicle in [network.vehicles[use.trucks.vehicle]]
    ]
    allocations = [
        {"node": name, "collect_hub": names[collect], "deliver_hub": names[deliver]}
        for name, collect, deliver in zip(names, layout.collect_hub, layout.deliver_hub, strict=True)
    ]
    return {
        "hubs": _hubs(names, design, evaluation),
        "allocations": allocations,
        "arcs": in_order(arcs),
        "trucks": in_order(trucks),
        "shortcuts": [
            {
                "collect_hub": names[first],
                "deliver_hub": names[last],
                "via": None if via == NO_HUB else names[via],
                "parcels": parcels,
            }
            for (first, last, via), parcels in evaluation.shortcuts
        ],
    }


def _hubs(names: tuple[str, ...], design: Design, evaluation: Evaluation) -> list[Row]:
    leaving: Counter[int] = Counter()
    arriving: Counter[int] = Counter()
    for trucks in design.trucks:
        leaving[trucks.origin] += trucks.count
        arriving[trucks.destination] += trucks.count
    return [
        {
            "node": names[hub.level.node],
            "tier": hub.level.tier,
            "level": hub.level.name,
            "parent": names[design.layout.parent[hub.level.node]],
            "load": hub.load,
            "capacity": hub.level.capacity if math.isfinite(hub.level.capacity) else None,
            "fixed_cost": hub.fixed_cost,
            "trucks_out": leaving[hub.level.node],
            "trucks_in": arriving[hub.level.node],
            "handling_cost": hub.handling_cost,
        }
        for hub in sorted(evaluation.hubs, key=lambda hub: (hub.level.tier, hub.level.node))
    ]


def scale_rows(parameters: Parameters) -> list[Row]:
    origins, destinations = parameters.origin_scale, parameters.destination_scale
    return [
        {"node": node, "origin_scale": origins.get(node, 1.0), "destination_scale": destinations.get(node, 1.0)}
        for node in sorted(origins | destinations)
    ]


def finding_row(finding: Finding) -> Row:
    place = finding.place
    cells = (
        finding.severity,
        finding.table,
        place.file,
        place.sheet,
        place.row,
        place.column,
        finding.message,
        finding.remedy,
    )
    return {name: cell or None for name, cell in zip(_BY_RUN["warnings"], cells, strict=True)}
