"""Holding each scenario's parameters against the tables: its nodes exist, and its rules have the data they need."""

from collections.abc import Iterator, Mapping

from transforms.common.findings import Findings, Place, counted, quoted, some
from transforms.common.names import Names, suggest
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows, Workspace
from transforms.study.loading import Scenario, Study

_RULES = ("max_hours", "max_co2_kg", "max_trucks", "co2_price")


def _place(study: Study, scenario: Scenario, key: str) -> Place:
    for keys in (("scenarios", scenario.name, key), ("grid", key), ("parameters", key)):
        from_grid = keys[0] == "grid" and f"{key}=" in scenario.name
        inherited = getattr(scenario.parameters, key) == getattr(study.base.parameters, key)
        if keys in study.document.lines and (keys[0] == "scenarios" or from_grid or inherited):
            return study.document.place(*keys)
    return Place(key)


def check_scenarios(workspace: Workspace, clean: Mapping[str, Rows], nodes: Names) -> None:
    """Also fills the workspace's `sites` and `no_build`. Each fault is told once, at its first scenario."""
    study, findings = workspace.study, workspace.findings.about("study")
    rules: dict[str, Place] = {study.frontier.parameter: Place("--against")} if study.frontier else {}
    for scenario in study.scenarios:
        parameters = scenario.parameters
        for key, spelling in [(k, name) for k in ("open", "closed") for name in getattr(parameters, k)]:
            if spelling not in workspace.sites:
                workspace.sites[spelling] = nodes.find(spelling) or ""
                if not workspace.sites[spelling]:
                    remedy = "Write several as [A, B]." if "," in spelling else suggest(spelling, nodes.spellings)
                    findings.error(_place(study, scenario, key), f"{quoted(spelling)} is not a node.", remedy)
        if (file := parameters.no_build) is not None and file not in workspace.no_build:
            workspace.no_build[file] = ()
            with findings.collecting():
                workspace.no_build[file] = _no_build(study, file, clean, findings)
        for key in _RULES:
            if key not in rules and getattr(parameters, key) != type(parameters).model_fields[key].default:
                rules[key] = _place(study, scenario, key)
    for key, place in rules.items():
        for lack, remedy in _lacks(key, workspace, clean):
            findings.error(place, f"{key} needs {lack}.", remedy)


def _lacks(rule: str, workspace: Workspace, clean: Mapping[str, Rows]) -> Iterator[tuple[str, str]]:
    nodes = clean["nodes"].frame
    if rule != "max_trucks" and "distances" not in workspace.parts and nodes["lat"].isna().any():
        unplaced = some(list(nodes["node"][nodes["lat"].isna()]))
        yield "distances", f"Add a distances table, or give lat and lon for {unplaced}."
    if rule != "max_hours" and "vehicles" not in workspace.parts:
        yield "trucks", "Add a vehicles table" + (" with co2_kg_per_km." if "co2" in rule else ".")
    elif "co2" in rule and "vehicles" in clean and (empty := clean["vehicles"].frame["co2_kg_per_km"].isna()).any():
        names = some(list(clean["vehicles"].frame["vehicle"][empty].unique()))
        yield f"a co2_kg_per_km for {names}", f"Give one in {clean['vehicles'].place(empty.idxmax())}."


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
