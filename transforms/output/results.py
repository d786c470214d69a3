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
    """Return the parameters as JSON values, with the factors that follow `trunk_factor` filled in."""
    stored = parameters.model_dump(mode="json")
    stored["backbone_factor"] = parameters.factor("backbone")
    stored["direct_factor"] = parameters.factor("direct")
    return stored


def _figures(dataset: Dataset, evaluation: Evaluation) -> Row:
    """Return the columns of the table `scenarios` that describe a design."""
    hubs_by_tier = Counter(hub.level.tier for hub in evaluation.hubs)
    fleet = [use.trucks for use in evaluation.trucks]
    row = {name: getattr(evaluation, name) for name in (*COSTS, *MEASURES, *LATER_FIGURES)}
    row["small_hubs"] = hubs_by_tier["small"]
    row["central_hubs"] = hubs_by_tier["central"]
    row["trucks"] = sum(trucks.count for trucks in fleet)
    if dataset.km is not None and evaluation.empty_km is not None:
        truck_km = math.fsum(trucks.count * dataset.km[trucks.origin, trucks.destination] for trucks in fleet)
        row["truck_km"] = truck_km
        row["fill"] = 1 - evaluation.empty_km / truck_km if truck_km else None
    return row


def _broken_rules(evaluation: Evaluation) -> str | None:
    return " ".join(violation.message for violation in evaluation.violations) or None


def scenario_row(inputs: Inputs, scenario: Scenario, verdict: Verdict, reused: bool = False) -> Row:
    """Return a scenario's row of the table `scenarios`. Figures that do not exist are None, never zero.

    `reused` says that the answer comes from an earlier run.
    """
    solution = verdict.solution
    evaluation = verdict.evaluation
    instance = inputs.instance(scenario)
    parameters = as_stored(scenario.parameters) | {"built": instance.built or None}
    settings = {"parameters": parameters, "solver": inputs.study.solver.model_dump()}
    row: Row = dict.fromkeys(("scenario", *BY_SCENARIO["scenarios"]))
    row |= {name: parameters[name] for name in PARAMETERS | LATER_PARAMETERS}
    row |= {
        "scenario": scenario.name,
        "description": scenario.description or None,
        "status": solution.status,
        "lower_bound": verdict.lower_bound,
        "gap": verdict.gap,
        "seconds": solution.seconds,
        "reused": reused,
        "message": solution.message or None,
        "settings": json.dumps(settings, ensure_ascii=False),
    }
    if evaluation:
        row |= _figures(inputs.dataset, evaluation)
    if inputs.baseline:
        today = price_baseline(instance, inputs.baseline)
        row["baseline_cost"] = today.total_cost
        row["saving"] = today.total_cost - evaluation.total_cost if evaluation else None
        row["baseline_breaks"] = _broken_rules(today)
    return row


def design_tables(dataset: Dataset, verdict: Verdict) -> dict[str, list[Row]]:
    """Return the rows of each table that describes a design. They are empty if there is no design."""
    design = verdict.solution.design
    evaluation = verdict.evaluation
    if design is None or evaluation is None:
        return {name: [] for name in DESIGN_TABLES}
    return _tables(dataset, design.layout, evaluation)


def today_tables(inputs: Inputs, scenario: Scenario) -> dict[str, list[Row]]:
    """Return the tables of today's network as priced under the scenario, each under the name `today/TABLE`."""
    if not inputs.baseline:
        return {}
    today = price_baseline(inputs.instance(scenario), inputs.baseline)
    tables = _tables(inputs.dataset, inputs.baseline, today)
    tables["scenarios"] = [_figures(inputs.dataset, today) | {"message": _broken_rules(today)}]
    return {f"today/{name}": rows for name, rows in tables.items() if rows}


def _tables(dataset: Dataset, layout: Layout, evaluation: Evaluation) -> dict[str, list[Row]]:
    return {
        "hubs": _hub_rows(dataset.nodes, layout, evaluation),
        "allocations": _allocation_rows(dataset.nodes, layout),
        "arcs": _arc_rows(dataset, evaluation),
        "trucks": _truck_rows(dataset, evaluation),
        "shortcuts": _shortcut_rows(dataset.nodes, evaluation),
    }


def _allocation_rows(names: tuple[str, ...], layout: Layout) -> list[Row]:
    return [
        {"node": name, "collect_hub": names[collect_hub], "deliver_hub": names[deliver_hub]}
        for name, collect_hub, deliver_hub in zip(names, layout.collect_hub, layout.deliver_hub, strict=True)
    ]


def _arc_columns(dataset: Dataset, origin: int, destination: int, leg: str, commodity: int) -> Row:
    """Return the columns that name an arc. A shared truck has no commodity."""
    carried = None if commodity == SHARED else dataset.commodities[commodity]
    return dict(zip(ARC, (dataset.nodes[origin], dataset.nodes[destination], leg, carried), strict=True))


def _arc_order(row: Row) -> tuple[int, str, str, str]:
    return ALL_LEGS.index(row["leg"]), row["origin"], row["destination"], row["commodity"] or ""


def _arc_rows(dataset: Dataset, evaluation: Evaluation) -> list[Row]:
    rows = []
    for use in evaluation.arcs:
        arc = _arc_columns(dataset, use.origin, use.destination, use.leg, use.commodity)
        rows.append(arc | {"parcels": use.parcels, "routing_cost": use.routing_cost})
    return sorted(rows, key=_arc_order)


def _truck_rows(dataset: Dataset, evaluation: Evaluation) -> list[Row]:
    rows = []
    for use in evaluation.trucks:
        vehicle = dataset.vehicles[use.trucks.vehicle]
        row = _arc_columns(dataset, use.trucks.origin, use.trucks.destination, vehicle.leg, vehicle.commodity)
        row |= {
            "vehicle": vehicle.name,
            "trucks": use.trucks.count,
            "vehicle_cost": use.vehicle_cost,
            "co2_kg": use.co2_kg,
            "room": use.room,
        }
        rows.append(row)
    return sorted(rows, key=_arc_order)


def _shortcut_rows(names: tuple[str, ...], evaluation: Evaluation) -> list[Row]:
    return [
        {
            "collect_hub": names[collect_hub],
            "deliver_hub": names[deliver_hub],
            "via": None if via == NO_HUB else names[via],
            "parcels": parcels,
        }
        for (collect_hub, deliver_hub, via), parcels in evaluation.shortcuts
    ]


def _hub_rows(names: tuple[str, ...], layout: Layout, evaluation: Evaluation) -> list[Row]:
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
    """Return a row of the table `scales` for each node whose demand the scenario scales."""
    origins = parameters.origin_scale
    destinations = parameters.destination_scale
    return [
        {"node": node, "origin_scale": origins.get(node, 1.0), "destination_scale": destinations.get(node, 1.0)}
        for node in sorted(origins | destinations)
    ]


def finding_row(finding: Finding) -> Row:
    """Return a finding as a row of the table `warnings`."""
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
