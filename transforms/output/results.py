"""From a checked design back to tables."""

import json
import math
from collections import Counter
from typing import Any

from model.check.evaluation import Evaluation
from model.check.verdict import Verdict
from model.problem.design import NO_HUB, Layout
from model.problem.instance import ALL_LEGS, SHARED, Dataset
from model.problem.parameters import Parameters
from transforms.common.findings import Finding
from transforms.deriving.baseline import price_baseline
from transforms.deriving.inputs import Inputs
from transforms.output.schemas import (
    ARC,
    BY_SCENARIO,
    COSTS,
    DESIGN_TABLES,
    LATER_FIGURES,
    LATER_PARAMETERS,
    MEASURES,
    PARAMETERS,
)
from transforms.study.study import Scenario

Row = dict[str, Any]


def as_stored(parameters: Parameters) -> Row:
    return parameters.model_dump(mode="json") | {
        f"{leg}_factor": parameters.factor(leg) for leg in ("backbone", "direct")
    }


def _figures(dataset: Dataset, evaluation: Evaluation) -> Row:
    tiers, runs = Counter(hub.level.tier for hub in evaluation.hubs), [use.trucks for use in evaluation.trucks]
    row = {name: getattr(evaluation, name) for name in (*COSTS, *MEASURES, *LATER_FIGURES)}
    row |= {"small_hubs": tiers["small"], "central_hubs": tiers["central"], "trucks": sum(run.count for run in runs)}
    if dataset.km is not None and evaluation.empty_km is not None:
        km = math.fsum(run.count * dataset.km[run.origin, run.destination] for run in runs)
        row |= {"truck_km": km, "fill": 1 - evaluation.empty_km / km if km else None}
    return row


def scenario_row(inputs: Inputs, scenario: Scenario, verdict: Verdict, reused: bool = False) -> Row:
    """Figures that do not exist are None, never zero."""
    solution, evaluation = verdict.solution, verdict.evaluation
    instance = inputs.instance(scenario)
    parameters = as_stored(scenario.parameters) | {"built": instance.built or None}
    row: Row = dict.fromkeys(("scenario", *BY_SCENARIO["scenarios"])) | {
        name: parameters[name] for name in PARAMETERS | LATER_PARAMETERS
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
        row |= _figures(inputs.dataset, evaluation)
    if inputs.baseline:
        today = price_baseline(instance, inputs.baseline)
        row["baseline_cost"] = today.total_cost
        row["saving"] = today.total_cost - evaluation.total_cost if evaluation else None
        row["baseline_breaks"] = " ".join(violation.message for violation in today.violations) or None
    return row


def design_tables(dataset: Dataset, verdict: Verdict) -> dict[str, list[Row]]:
    design, evaluation = verdict.solution.design, verdict.evaluation
    if design is None or evaluation is None:
        return {name: [] for name in DESIGN_TABLES}
    return _tables(dataset, design.layout, evaluation)


def today_tables(inputs: Inputs, scenario: Scenario) -> dict[str, list[Row]]:
    """Today's network, as priced under the scenario."""
    if not inputs.baseline:
        return {}
    today = price_baseline(inputs.instance(scenario), inputs.baseline)
    breaks = " ".join(violation.message for violation in today.violations) or None
    tables = _tables(inputs.dataset, inputs.baseline, today)
    tables["scenarios"] = [_figures(inputs.dataset, today) | {"message": breaks}]
    return {f"today/{name}": rows for name, rows in tables.items() if rows}


def _tables(dataset: Dataset, layout: Layout, evaluation: Evaluation) -> dict[str, list[Row]]:
    names = dataset.nodes

    def arc(origin: int, destination: int, leg: str, commodity: int) -> Row:
        carried = None if commodity == SHARED else dataset.commodities[commodity]
        return dict(zip(ARC, (names[origin], names[destination], leg, carried), strict=True))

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
        for vehicle in [dataset.vehicles[use.trucks.vehicle]]
    ]
    allocations = [
        {"node": name, "collect_hub": names[collect], "deliver_hub": names[deliver]}
        for name, collect, deliver in zip(names, layout.collect_hub, layout.deliver_hub, strict=True)
    ]
    return {
        "hubs": _hubs(names, layout, evaluation),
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


def _hubs(names: tuple[str, ...], layout: Layout, evaluation: Evaluation) -> list[Row]:
    leaving: Counter[int] = Counter()
    arriving: Counter[int] = Counter()
    for trucks in (use.trucks for use in evaluation.trucks):
        leaving[trucks.origin] += trucks.count
        arriving[trucks.destination] += trucks.count
    return [
        {
            "node": names[hub.level.node],
            "tier": hub.level.tier,
            "level": hub.level.name,
            "parent": names[layout.parent[hub.level.node]],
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
    """A row of the table `warnings`."""
    place = finding.place
    cells = {
        "severity": finding.severity,
        "table_name": finding.table,
        "file": place.file,
        "sheet": place.sheet,
        "file_row": place.row,
        "column_name": place.column,
        "message": finding.message,
        "remedy": finding.remedy,
    }
    return {name: cell or None for name, cell in cells.items()} | {"suspect": finding.is_suspect}
