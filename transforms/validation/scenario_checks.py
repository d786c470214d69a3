"""Holding each scenario's parameters against the tables: its nodes exist, and its rules have the data they need."""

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
BASELINE = "baseline"  # as the value of `built`


def place_of(study: Study, scenario: Scenario, key: str) -> Place:
    for keys in (("scenarios", scenario.name, key), ("grid", key), ("parameters", key)):
        from_grid = keys[0] == "grid" and f"{key}=" in scenario.name
        inherited = getattr(scenario.parameters, key) == getattr(study.base.parameters, key)
        if keys in study.document.lines and (keys[0] == "scenarios" or from_grid or inherited):
            return study.document.place(*keys)
    return Place(key)


def check_scenarios(workspace: Workspace, clean: Mapping[str, Rows], nodes: Names, commodities: list[str]) -> None:
    """Also fills the workspace's `sites` and `no_build`. Each fault is told once, at its first scenario."""
    study, findings, told = workspace.study, workspace.findings.about("study"), set[tuple[str, str]]()
    fleet = {name: rows for name, rows in clean.items() if name != "vehicles" or not findings.has_errors(name)}
    if study.frontier:
        for lack, remedy in _lacks(study.frontier.parameter, workspace, fleet):
            findings.error(Place("--against"), f"{study.frontier.parameter} needs {lack}.", remedy)
    asked = set[object]([study.frontier.parameter] if study.frontier else [])
    if any(scenario.parameters.built == BASELINE for scenario in study.scenarios):  # which the base gives its levels
        for key, message, remedy in _unknown_nodes(workspace, study.base.parameters, nodes):
            told.add((key, message))
            findings.error(place_of(study, study.base, key), message, remedy)
    for scenario in study.scenarios:
        parameters = scenario.parameters
        faults = [*_unknown_nodes(workspace, parameters, nodes), *_clashes(study, parameters)]
        if parameters.built and repr(parameters.built) not in asked:
            asked.add(repr(parameters.built))
            faults += _unknown_levels(workspace, parameters.built, clean)
        for key in dict.fromkeys((*_NEED_DISTANCES, *_NEED_TRUCKS)):
            case = (key, parameters.shared_trucks) if key == "round_trips" else key
            if case not in asked and getattr(parameters, key) != Parameters.model_fields[key].default:
                asked.add(case)
                lacks = [*_lacks(key, workspace, fleet), *_lacks_of_trucks(key, parameters, fleet, commodities)]
                faults += [(key, f"{key} needs {lack}.", remedy) for lack, remedy in lacks]
        for key, message, remedy in faults:
            if (key, message) not in told:
                told.add((key, message))
                findings.error(place_of(study, scenario, key), message, remedy)
        if (file := parameters.no_build) is not None and file not in workspace.no_build:
            workspace.no_build[file] = ()
            with findings.collecting():
                workspace.no_build[file] = _no_build(study, file, clean, findings)


def _unknown_nodes(workspace: Workspace, parameters: Parameters, nodes: Names) -> Faults:
    for key in ("open", "closed", "origin_scale", "destination_scale", "built"):
        given, spelled = getattr(parameters, key), dict[str, str]()
        for spelling in () if isinstance(given, str) else given or ():
            if spelling not in workspace.sites:
                workspace.sites[spelling] = nodes.find(spelling) or ""
            if not (node := workspace.sites[spelling]):
                several = "," in spelling and isinstance(given, tuple)
                yield (
                    key,
                    f"{quoted(spelling)} is not a node.",
                    "Write several as [A, B]." if several else suggest(spelling, nodes.spellings),
                )
            elif spelled.setdefault(node, spelling) != spelling and isinstance(given, dict):
                yield key, f"{quoted(spelled[node])} and {quoted(spelling)} are the same node.", "Keep one of them."


def _clashes(study: Study, parameters: Parameters) -> Faults:
    if parameters.round_trips and parameters.allocation == "split":
        yield (
            "round_trips",
            "A truck that collects a node must deliver it too, and allocation is split.",
            "Set `allocation: single`.",
        )
    against_hours = study.frontier is not None and study.frontier.parameter == "max_hours"
    if parameters.min_on_time < 1 and parameters.max_hours is None and not against_hours:
        yield "min_on_time", "min_on_time needs max_hours.", "Set max_hours to the time that is promised."
    if parameters.min_on_time == 0 and against_hours:
        yield "min_on_time", "With min_on_time 0, hours limit nothing.", "Give a share above 0 for this frontier."


def _unknown_levels(workspace: Workspace, built: Built | str, clean: Mapping[str, Rows]) -> Faults:
    if built == BASELINE and "baseline" not in workspace.parts:
        yield "built", "built is the baseline, and the study has none.", "Add a baseline table."
    if isinstance(built, str) or "hubs" not in clean or workspace.findings.has_errors("hubs"):
        return
    hubs = clean["hubs"].frame
    for spelling, (tier, level) in built.items():
        if node := workspace.sites[spelling]:
            own, anywhere = (hubs["level"][(hubs["node"] == site) & (hubs["tier"] == tier)] for site in (node, EVERY))
            if Names(offered := list(own) or list(anywhere)).by_name(level) is None:
                remedy = f"Use one of: {some(offered)}." if offered else "Add it to the table hubs."
                yield "built", f"{quoted(node)} has no {tier} level {quoted(level)}.", remedy


def _lacks(rule: str, workspace: Workspace, clean: Mapping[str, Rows]) -> Lacks:
    nodes, timed = clean["nodes"].frame, rule == "max_hours" and "drive_hours" in workspace.parts
    if rule in _NEED_DISTANCES and not timed and "distances" not in workspace.parts and nodes["lat"].isna().any():
        unplaced = some(list(nodes["node"][nodes["lat"].isna()]))
        yield "distances", f"Add a distances table, or give lat and lon for {unplaced}."
    if rule in _NEED_TRUCKS and "vehicles" not in workspace.parts:
        yield "trucks", "Add a vehicles table" + (" with co2_kg_per_km." if "co2" in rule else ".")
    elif "co2" in rule and "vehicles" in clean and (empty := clean["vehicles"].frame["co2_kg_per_km"].isna()).any():
        names = some(list(clean["vehicles"].frame["vehicle"][empty].unique()))
        yield f"a co2_kg_per_km for {names}", f"Give one in {clean['vehicles'].place(empty.idxmax())}."


def _lacks_of_trucks(rule: str, parameters: Parameters, clean: Mapping[str, Rows], commodities: list[str]) -> Lacks:
    if "vehicles" in clean and rule == "shared_trucks":
        yield from lacks_for_sharing(clean["vehicles"])
    if "vehicles" in clean and rule == "round_trips":
        yield from lacks_for_round_trips(clean["vehicles"], [EVERY] if parameters.shared_trucks else commodities)


def _no_build(study: Study, file: str, clean: Mapping[str, Rows], findings: Findings) -> tuple[str, ...]:
    from transforms.reading.areas import inside, read_areas  # few studies need Shapely

    place, nodes = Place(file), clean["nodes"].frame
    areas = read_areas(study.folder / file, place, findings)
    offered = set(clean["hubs"].frame["node"]) if "hubs" in clean else set()
    sites = nodes if EVERY in offered else nodes[nodes["node"].isin(offered)]
    lon, lat = (sites[axis].to_numpy(float) for axis in ("lon", "lat"))
    if (unplaced := sites["lon"].isna() | sites["lat"].isna()).any():
        message = f"no_build needs the place of each site, and lacks that of {some(list(sites['node'][unplaced]))}."
        findings.error(clean["nodes"].place(unplaced.idxmax(), "lat"), message, "Give lat and lon.")
        return ()
    names = tuple(sites["node"][inside(areas, lon, lat)])
    if names:
        findings.notice(place, f"No hub may be built at {counted(len(names), 'site')}: {some(names, 12)}.")
    else:
        swapped = "Its points seem to be [latitude, longitude]: swap them." * bool(inside(areas, lat, lon).any())
        findings.warning(place, "No site lies in these areas, so they change nothing.", swapped)
    return names
