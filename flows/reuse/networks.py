"""The networks that `built` takes from stored scenarios."""

from flows.reuse.history import StoredRun
from model.problem.design import Layout
from model.problem.parameters import Built
from report.picking import RUN_ID, Pick, pick_runs, pick_scenario, pick_side, scenarios_of
from transforms.common.findings import Place, quoted, refusal, some
from transforms.deriving.inputs import Inputs
from transforms.output.records import carried_over, from_record
from transforms.study.study import Study
from transforms.validation.scenario_checks import BASELINE, place_of
from warehouse.integrity import damaged_files, require_intact
from warehouse.query import records
from warehouse.store import Warehouse, WarehouseError


def stored_network(pick: Pick) -> Built:
    """The tier and the level at each site of a stored design."""
    rows = records(
        [pick.run], "SELECT node, tier, level FROM hubs WHERE scenario = $name ORDER BY 1", name=pick.scenario
    )
    return {row["node"]: (row["tier"], row["level"]) for row in rows}


def robust_network(inputs: Inputs, warehouse: Warehouse) -> tuple[Built, Layout | None]:
    """The network that `robust` last chose for the study, if any, and its layout in the first scenario."""
    latest = warehouse.latest(f"{inputs.study.derived_from}-robust")
    if not latest:
        return {}, None
    require_intact(latest[0])
    run = StoredRun(latest[0])
    name, record = run.rows("solves", "scenario", "record")[0]
    built, design = stored_network(Pick(run.folder, name)), from_record(record).design
    if gone := [site for site, (tier, level) in built.items() if not inputs.offers(site, tier, level)]:
        message = f"The robust network has hubs that the study no longer offers: {some(gone)}."
        raise refusal(Place(), message, "Run `hubplan robust` again, or name a --scenario.")
    nodes = sorted(node for (node,) in run.rows("inputs/nodes", "node"))
    return built, carried_over(design.layout, nodes, inputs.dataset) if design else None


def _pick(warehouse: Warehouse, name: str, study: str) -> Pick:
    """RUN:SCENARIO; else a scenario of the study's latest run; else of any study's."""
    if RUN_ID.fullmatch(name.partition(":")[0]):
        pick = pick_side(warehouse, name, None)
        return pick_scenario([pick.run], pick.scenario)
    own = [run for run in warehouse.latest(study) if not damaged_files(run) and name in scenarios_of(run)]
    other, _, scenario = name.partition(":")
    if not own and scenario and warehouse.runs(other):
        return pick_scenario(pick_runs(warehouse, other), scenario)
    return pick_scenario(own or pick_runs(warehouse), name)


def _look_up(inputs: Inputs, warehouse: Warehouse, name: str, place: Place, storing: bool) -> Built:
    try:
        pick = _pick(warehouse, name, inputs.study.name)
    except WarehouseError as error:
        raise refusal(
            place, f"built is {quoted(name)}, which is not baseline or a stored scenario.", str(error)
        ) from None
    if storing and pick.run.name not in name and pick.run in warehouse.runs(inputs.study.name):
        message = f"The latest {quoted(name)} is a result of this study, which each run would replace."
        raise refusal(place, message, f'Name its run: `built: "{pick}"`.')
    if not (built := stored_network(pick)):
        raise refusal(place, f"The stored scenario {quoted(name)} has no design.", "Name one that has.")
    if gone := [
        f"{site} ({tier}, {level})" for site, (tier, level) in built.items() if not inputs.offers(site, tier, level)
    ]:
        raise refusal(
            place,
            f"{quoted(name)} has hubs that this study does not offer: {some(gone)}.",
            "Add them to the table hubs.",
        )
    return built


def with_stored_networks(inputs: Inputs, warehouse: Warehouse, storing: bool) -> Inputs:
    """Look up each network that `built` names. `storing` says that the results will become the study's latest run."""
    stored: dict[str, Built] = {}
    for scenario in inputs.study.scenarios:
        if isinstance(name := scenario.parameters.built, str) and name != BASELINE and name not in stored:
            stored[name] = _look_up(inputs, warehouse, name, place_of(inputs.study, scenario, "built"), storing)
    return inputs.with_stored(stored)


def runs_named_by(study: Study) -> set[str]:
    """The ids of the stored runs that the study's `built` names, in its base or in any scenario."""
    names = {s.parameters.built for s in (study.base, *study.scenarios) if isinstance(s.parameters.built, str)}
    return {run_id for name in names if RUN_ID.fullmatch(run_id := name.partition(":")[0])}
