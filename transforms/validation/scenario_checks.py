"""Hold each scenario's parameters against the tables: its nodes exist, and its rules have the data they need."""

from collections.abc import Iterator, Mapping

from model.problem.parameters import Built, Parameters
from transforms.common.findings import Findings, Place, counted, quoted, some
from transforms.common.names import Names, suggest
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows, Workspace
from transforms.study.study import Scenario, Study
from transforms.validation.vehicles import Lacks, lacks_for_round_trips, lacks_for_sharing

Faults = Iterator[tuple[str, str, str]]  # the key, the message and the remedy

_NEED_DISTANCES = ("max_hours", "max_co2_kg", "co2_price", "max_access_km")
_NEED_TRUCKS = ("max_co2_kg", "max_trucks", "co2_price", "shared_trucks", "round_trips")
_NAME_NODES = ("open", "closed", "origin_scale", "destination_scale", "built")
BASELINE = "baseline"  # as the value of `built`


def place_of(study: Study, scenario: Scenario, key: str) -> Place:
    """Find the line of study.yaml that gives a scenario one of its parameters. Without one, the place is the key."""
    document = study.document
    is_inherited = getattr(scenario.parameters, key) == getattr(study.base.parameters, key)
    if ("scenarios", scenario.name, key) in document.lines:
        return document.place("scenarios", scenario.name, key)
    if ("grid", key) in document.lines and (is_inherited or f"{key}=" in scenario.name):
        return document.place("grid", key)
    if ("parameters", key) in document.lines and is_inherited:
        return document.place("parameters", key)
    return Place(key)


def check_scenarios(workspace: Workspace, clean: Mapping[str, Rows], nodes: Names, commodities: list[str]) -> None:
    """Check every scenario, and fill the workspace's `sites` and `no_build`.

    Each fault is told once, at the first scenario that has it.
    """
    study = workspace.study
    findings = workspace.findings.about("study")
    usable = {name: rows for name, rows in clean.items() if name != "vehicles" or not findings.has_errors(name)}
    reported: set[tuple[str, str]] = set()
    checked_rules: set[object] = set()
    checked_networks: set[str] = set()

    def report(scenario: Scenario, faults: Faults) -> None:
        for key, message, remedy in faults:
            if (key, message) not in reported:
                reported.add((key, message))
                findings.error(place_of(study, scenario, key), message, remedy)

    if study.frontier:
        checked_rules.add(study.frontier.parameter)
        for lack, remedy in _lacks_in_tables(study.frontier.parameter, workspace, usable):
            findings.error(Place("--against"), f"{study.frontier.parameter} needs {lack}.", remedy)
    if any(scenario.parameters.built == BASELINE for scenario in study.scenarios):  # which the base gives its levels
        for key, message, remedy in _unknown_nodes(workspace, study.base.parameters, nodes):
            reported.add((key, message))
            findings.error(place_of(study, study.base, key), message, remedy)

    for scenario in study.scenarios:
        parameters = scenario.parameters
        report(scenario, _unknown_nodes(workspace, parameters, nodes))
        report(scenario, _clashes(study, parameters))
        if parameters.built and repr(parameters.built) not in checked_networks:
            checked_networks.add(repr(parameters.built))
            report(scenario, _unknown_levels(workspace, parameters.built, clean))
        for rule in _rules_in_use(parameters):
            # Round trips need other trucks if those are shared.
            case = (rule, parameters.shared_trucks) if rule == "round_trips" else rule
            if case not in checked_rules:
                checked_rules.add(case)
                report(scenario, _missing_data(rule, parameters, workspace, usable, commodities))
        file = parameters.no_build
        if file is not None and file not in workspace.no_build:
            workspace.no_build[file] = ()  # so that a faulty file is read only once
            with findings.collecting():
                workspace.no_build[file] = _sites_in_areas(study, file, clean, findings)


def _unknown_nodes(workspace: Workspace, parameters: Parameters, nodes: Names) -> Faults:
    """Look up each node that the parameters name, and note it in the workspace's `sites`."""
    for key in _NAME_NODES:
        given = getattr(parameters, key)
        if not given or isinstance(given, str):
            continue
        first_spellings: dict[str, str] = {}
        for spelling in given:
            if spelling not in workspace.sites:
                workspace.sites[spelling] = nodes.find(spelling) or ""
            node = workspace.sites[spelling]
            if not node:
                means_several = "," in spelling and isinstance(given, tuple)
                remedy = "Write several as [A, B]." if means_several else suggest(spelling, nodes.spellings)
                yield key, f"{quoted(spelling)} is not a node.", remedy
                continue
            first = first_spellings.setdefault(node, spelling)
            if first != spelling and isinstance(given, dict):
                yield key, f"{quoted(first)} and {quoted(spelling)} are the same node.", "Keep one of them."


def _clashes(study: Study, parameters: Parameters) -> Faults:
    """Yield the parameters that make no sense together."""
    if parameters.round_trips and parameters.allocation == "split":
        message = "A truck that collects a node must deliver it too, and allocation is split."
        yield "round_trips", message, "Set `allocation: single`."
    against_hours = study.frontier is not None and study.frontier.parameter == "max_hours"
    if parameters.min_on_time < 1 and parameters.max_hours is None and not against_hours:
        yield "min_on_time", "min_on_time needs max_hours.", "Set max_hours to the time that is promised."
    if parameters.min_on_time == 0 and against_hours:
        yield "min_on_time", "With min_on_time 0, hours limit nothing.", "Give a share above 0 for this frontier."


def _unknown_levels(workspace: Workspace, built: Built | str, clean: Mapping[str, Rows]) -> Faults:
    """Yield the hubs of a built network that the table hubs does not offer."""
    if built == BASELINE and "baseline" not in workspace.parts:
        yield "built", "built is the baseline, and the study has none.", "Add a baseline table."
    if isinstance(built, str) or "hubs" not in clean or workspace.findings.has_errors("hubs"):
        return
    hubs = clean["hubs"].frame
    for spelling, (tier, level) in built.items():
        node = workspace.sites[spelling]
        if not node:
            continue
        of_tier = hubs[hubs["tier"] == tier]
        offered = list(of_tier["level"][of_tier["node"] == node]) or list(of_tier["level"][of_tier["node"] == EVERY])
        if Names(offered).by_name(level) is None:
            remedy = f"Use one of: {some(offered)}." if offered else "Add it to the table hubs."
            yield "built", f"{quoted(node)} has no {tier} level {quoted(level)}.", remedy


def _rules_in_use(parameters: Parameters) -> list[str]:
    """List the parameters that need data of their own, and that are not at their defaults."""
    rules = dict.fromkeys((*_NEED_DISTANCES, *_NEED_TRUCKS))
    return [rule for rule in rules if getattr(parameters, rule) != Parameters.model_fields[rule].default]


def _missing_data(
    rule: str, parameters: Parameters, workspace: Workspace, clean: Mapping[str, Rows], commodities: list[str]
) -> Faults:
    lacks = list(_lacks_in_tables(rule, workspace, clean))
    if "vehicles" in clean and rule == "shared_trucks":
        lacks += lacks_for_sharing(clean["vehicles"])
    if "vehicles" in clean and rule == "round_trips":
        lacks += lacks_for_round_trips(clean["vehicles"], [EVERY] if parameters.shared_trucks else commodities)
    for lack, remedy in lacks:
        yield rule, f"{rule} needs {lack}.", remedy


def _lacks_in_tables(rule: str, workspace: Workspace, clean: Mapping[str, Rows]) -> Lacks:
    """Yield the distances, trucks and emissions that a rule needs and the study does not give."""
    nodes = clean["nodes"].frame
    has_drive_times = rule == "max_hours" and "drive_hours" in workspace.parts
    if rule in _NEED_DISTANCES and not has_drive_times and "distances" not in workspace.parts:
        unplaced = list(nodes["node"][nodes["lat"].isna()])
        if unplaced:
            yield "distances", f"Add a distances table, or give lat and lon for {some(unplaced)}."
    needs_emissions = "co2" in rule
    if rule in _NEED_TRUCKS and "vehicles" not in workspace.parts:
        yield "trucks", "Add a vehicles table with co2_kg_per_km." if needs_emissions else "Add a vehicles table."
    elif needs_emissions and "vehicles" in clean:
        vehicles = clean["vehicles"]
        is_empty = vehicles.frame["co2_kg_per_km"].isna()
        if is_empty.any():
            names = some(list(vehicles.frame["vehicle"][is_empty].unique()))
            yield f"a co2_kg_per_km for {names}", f"Give one in {vehicles.place(is_empty.idxmax())}."


def _sites_in_areas(study: Study, file: str, clean: Mapping[str, Rows], findings: Findings) -> tuple[str, ...]:
    """List the candidate sites that lie in the areas of a `no_build` file."""
    from transforms.reading.areas import inside, read_areas  # few studies need Shapely

    place = Place(file)
    areas = read_areas(study.folder / file, place, findings)
    nodes = clean["nodes"].frame
    offered = set(clean["hubs"].frame["node"]) if "hubs" in clean else set()
    sites = nodes if EVERY in offered else nodes[nodes["node"].isin(offered)]
    unplaced = sites["lon"].isna() | sites["lat"].isna()
    if unplaced.any():
        message = f"no_build needs the place of each site, and lacks that of {some(list(sites['node'][unplaced]))}."
        findings.error(clean["nodes"].place(unplaced.idxmax(), "lat"), message, "Give lat and lon.")
        return ()

    lon = sites["lon"].to_numpy(float)
    lat = sites["lat"].to_numpy(float)
    names = tuple(sites["node"][inside(areas, lon, lat)])
    if names:
        findings.notice(place, f"No hub may be built at {counted(len(names), 'site')}: {some(names, 12)}.")
    else:
        seems_swapped = inside(areas, lat, lon).any()
        remedy = "Its points seem to be [latitude, longitude]: swap them." if seems_swapped else ""
        findings.warning(place, "No site lies in these areas, so they change nothing.", remedy)
    return names
