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
    """Return the tier and the level at each site of a stored design."""
    query = "SELECT node, tier, level FROM hubs WHERE scenario = $name ORDER BY 1"
    return {row["node"]: (row["tier"], row["level"]) for row in records([pick.run], query, name=pick.scenario)}


def _no_longer_offered(network: Built, inputs: Inputs) -> Built:
    return {site: (tier, level) for site, (tier, level) in network.items() if not inputs.offers(site, tier, level)}


def robust_network(inputs: Inputs, warehouse: Warehouse) -> tuple[Built, Layout | None]:
    """Return the network that `robust` last chose for the study, if any, and its layout in the first scenario."""
    latest = warehouse.latest(f"{inputs.study.derived_from}-robust")
    if not latest:
        return {}, None
    require_intact(latest[0])
    run = StoredRun(latest[0])
    scenario, record = run.rows("solves", "scenario", "record")[0]
    network = stored_network(Pick(run.folder, scenario))
    if gone := _no_longer_offered(network, inputs):
        message = f"The robust network has hubs that the study no longer offers: {some(list(gone))}."
        raise refusal(Place(), message, "Run `hubplan robust` again, or name a --scenario.")
    design = from_record(record).design
    if design is None:
        return network, None
    nodes = sorted(node for (node,) in run.rows("inputs/nodes", "node"))
    return network, carried_over(design.layout, nodes, inputs.dataset)


def _pick(warehouse: Warehouse, name: str, study: str) -> Pick:
    """Find the stored scenario that `built` names.

    The name is tried as RUN:SCENARIO, as a scenario of the study's latest run, as STUDY:SCENARIO, and last as a
    scenario of any study's latest run.
    """
    prefix, _, scenario = name.partition(":")
    if RUN_ID.fullmatch(prefix):
        pick = pick_side(warehouse, name, None)
        return pick_scenario([pick.run], pick.scenario)
    own_runs = [run for run in warehouse.latest(study) if not damaged_files(run) and name in scenarios_of(run)]
    if own_runs:
        return pick_scenario(own_runs, name)
    if scenario and warehouse.runs(prefix):
        return pick_scenario(pick_runs(warehouse, prefix), scenario)
    return pick_scenario(pick_runs(warehouse), name)


def _look_up(inputs: Inputs, warehouse: Warehouse, name: str, place: Place, storing: bool) -> Built:
    """Return the network of the stored scenario `name`, or raise an InputError at `place` if it cannot be used."""
    try:
        pick = _pick(warehouse, name, inputs.study.name)
    except WarehouseError as error:
        message = f"built is {quoted(name)}, which is not baseline or a stored scenario."
        raise refusal(place, message, str(error)) from None
    if storing and pick.run.name not in name and pick.run in warehouse.runs(inputs.study.name):
        message = f"The latest {quoted(name)} is a result of this study, which each run would replace."
        raise refusal(place, message, f'Name its run: `built: "{pick}"`.')
    network = stored_network(pick)
    if not network:
        raise refusal(place, f"The stored scenario {quoted(name)} has no design.", "Name one that has.")
    if gone := _no_longer_offered(network, inputs):
        hubs = [f"{site} ({tier}, {level})" for site, (tier, level) in gone.items()]
        message = f"{quoted(name)} has hubs that this study does not offer: {some(hubs)}."
        raise refusal(place, message, "Add them to the table hubs.")
    return network


def with_stored_networks(inputs: Inputs, warehouse: Warehouse, storing: bool) -> Inputs:
    """Look up each network that `built` names. `storing` says that the results will become the study's latest run."""
    stored: dict[str, Built] = {}
    for scenario in inputs.study.scenarios:
        name = scenario.parameters.built
        if isinstance(name, str) and name != BASELINE and name not in stored:
            stored[name] = _look_up(inputs, warehouse, name, place_of(inputs.study, scenario, "built"), storing)
    return inputs.with_stored(stored)


def runs_named_by(study: Study) -> set[str]:
    """Return the ids of the stored runs that the study's `built` names, in its base or in any scenario."""
    networks = [scenario.parameters.built for scenario in (study.base, *study.scenarios)]
    prefixes = {name.partition(":")[0] for name in networks if isinstance(name, str)}
    return {prefix for prefix in prefixes if RUN_ID.fullmatch(prefix)}
