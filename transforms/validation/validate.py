"""From the schema `raw` to the schema `clean`: correct, parse and check each table, then all of them together."""

from dataclasses import asdict, fields, replace

import pandas as pd

from transforms.common import sizes
from transforms.common.findings import Findings
from transforms.common.names import Names
from transforms.common.schema import TABLES
from transforms.reading.ingest import store_raw
from transforms.reading.workspace import Rows, Workspace
from transforms.roads.table import RoadTables
from transforms.study.keys import Source
from transforms.validation.checks import check_rows
from transforms.validation.cleaning import clean_table
from transforms.validation.completeness import check_completeness
from transforms.validation.corrections import Change, Correction, apply_corrections, read_corrections
from transforms.validation.log.demand import sum_log
from transforms.validation.naming import DEFAULT_COMMODITY, add_aliases, commodity_names, node_names
from transforms.validation.periods import to_study_period
from transforms.validation.placed_table import at_nodes
from transforms.validation.places import check_router_figures, with_names
from transforms.validation.placing import locate_nodes
from transforms.validation.population import join_population
from transforms.validation.quality.review import review
from transforms.validation.quality.totals import check_printed_totals
from transforms.validation.scenario_checks import check_scenarios
from transforms.validation.vehicles import uses_payloads
from transforms.validation.zones import Zones, check_zones, summed_by_node

_FIRST = ("nodes", "commodities", "zones", "demand", "vehicles")  # they name what the other tables refer to
_IN_ORDER = (*_FIRST, *(name for name in TABLES if name not in (*_FIRST, "corrections")))


def validate(workspace: Workspace) -> None:
    """Fill the schema `clean`, or raise an InputError with every error, those of earlier steps too.

    Errors that the review of quality finds stay among the workspace's findings.
    """
    tables = _Tables(workspace)
    for name in _IN_ORDER:
        tables.add(name)
    clean = tables.clean
    known = tables.known
    findings = workspace.findings

    if "nodes" in clean and "population" in clean and not findings.has_errors("population"):
        join_population(clean["nodes"], clean["population"], findings.about("population"))
    commodities = known["commodity"].spellings if "commodity" in known else [DEFAULT_COMMODITY]
    if "nodes" in clean:
        sizes.FLOWS.check(len(commodities) * len(clean["nodes"].frame) ** 2, clean["nodes"].place())
    check_completeness(workspace, clean, commodities)
    if "node" in known:
        check_scenarios(workspace, clean, known["node"], commodities)
    findings.stop_on_errors()

    scaled = [name for name, source in workspace.study.sources.items() if "scale" in source.model_fields_set]
    # Routes that were found on a map have no misprints and no doubtful unit, however far round a bay they lead.
    review({name: rows for name, rows in clean.items() if name not in workspace.extracts}, findings, scaled)
    _store(workspace, clean, commodities, tables.changes)


def raw_rows(workspace: Workspace, name: str) -> Rows:
    """Load a table from the schema `raw`, as text."""
    frame = workspace.frame(f"SELECT * EXCLUDE (_file, _sheet) FROM raw.{name}")
    return Rows(TABLES[name], frame, workspace.parts[name])


class _Tables:
    """The tables that have been cleaned so far, and the names that they define for those that follow."""

    def __init__(self, workspace: Workspace) -> None:
        self.clean: dict[str, Rows] = {}  # those with errors too
        self.known: dict[str, Names] = {}  # by the kind of column: "node" and "commodity"
        self.changes: list[Change] = []
        self._workspace = workspace
        self._corrections = _read_corrections(workspace)
        self._roads: RoadTables | None = None

    def add(self, name: str) -> None:
        """Take one table from text to typed values, if the study has it."""
        workspace = self._workspace
        findings = workspace.findings.about(name)
        source = workspace.study.sources.get(name, Source())
        is_log = name in workspace.logs
        nodes = None
        if "node" in self.known and not findings.has_errors("nodes", "zones"):
            nodes = self.clean["nodes"]
        zones = Zones(self.clean.get("zones"), self.known["node"]) if name == "demand" and nodes else None

        if is_log and zones and not findings.has_errors("commodities"):
            with findings.collecting():
                summed = sum_log(workspace, workspace.logs[name], zones, self.clean)
                store_raw(workspace, TABLES[name], [summed])
        if name in workspace.extracts and nodes:
            self._add_routes(name, nodes, source, findings)
        if not workspace.parts.get(name):
            return
        raw = raw_rows(workspace, name)
        if not _check_row_count(raw, findings):
            return
        check_printed_totals(raw, source, findings)
        rows = _with_named_places(raw, nodes, source, findings)
        if rows is None:
            return

        known_nodes = self.known.get("node", Names())
        self.changes += apply_corrections(rows, self._corrections, known_nodes, findings.about("corrections"))
        if not check_router_figures(rows, findings):
            return
        if "commodity" in rows.frame and "commodity" not in self.known:
            commodities = commodity_names(workspace, rows)
            if commodities is not None:
                self.known["commodity"] = commodities
        if zones and is_log:  # its zones have become nodes already
            rows = summed_by_node(rows, None, self.known.get("commodity"), source, findings)
        elif zones and nodes and workspace.study.places:
            with findings.collecting():
                rows = at_nodes(workspace, rows, source, zones, nodes)
            if findings.has_errors(name):
                return
            rows = summed_by_node(rows, None, self.known.get("commodity"), source, findings)
        elif zones and "zones" in self.clean:
            rows = summed_by_node(rows, zones, self.known.get("commodity"), source, findings)

        self.clean[name] = clean_table(rows, self.known, source, findings, uses_payloads(workspace))
        if name == "hubs":
            to_study_period(self.clean[name], workspace.study, source, findings)
        if name == "zones":
            check_zones(self.clean[name], findings)
        if name == "nodes":
            add_aliases(workspace, self.clean[name], source, findings)
            if workspace.study.places and not findings.has_errors(name):
                with findings.collecting():
                    locate_nodes(workspace, self.clean[name], findings)
            self.known["node"] = node_names(self.clean[name], findings)

    def _add_routes(self, name: str, nodes: Rows, source: Source, findings: Findings) -> None:
        """Make a raw table from the routes between the nodes, on the table's extracts of OpenStreetMap."""
        self._roads = self._roads or RoadTables(nodes)
        with findings.collecting():
            part = self._roads.part(TABLES[name], self._workspace.extracts[name], source, findings)
            store_raw(self._workspace, TABLES[name], [part])


def _check_row_count(rows: Rows, findings: Findings) -> bool:
    """Report a table that has no rows, and refuse too many nodes. Return whether to go on with the table."""
    name = rows.table.name
    if rows.frame.empty and name != "arc_limits":
        remedy = "Add rows." if name in ("nodes", "hubs") else "Add rows, or remove the table."
        findings.error(rows.place(), "The table has no rows.", remedy)
        return False
    if name == "nodes":
        sizes.NODES.check(len(rows.frame), rows.place())
    return True


def _with_named_places(rows: Rows, nodes: Rows | None, source: Source, findings: Findings) -> Rows | None:
    """Name any places that are given by position or location. Return None if that fails, or needs faulty nodes."""
    if not any(part.labels in ("positions", "locations") for part in rows.parts):
        return rows
    if nodes is not None:
        with findings.collecting():
            return with_names(rows, nodes, source, findings)
    return None


def _read_corrections(workspace: Workspace) -> list[Correction]:
    if not workspace.parts.get("corrections"):
        return []
    rows = raw_rows(workspace, "corrections")
    findings = workspace.findings.about("corrections")
    check_rows(rows, rows.frame, {}, findings)
    complete = replace(rows, frame=rows.frame[(rows.frame[["table", "key", "column"]] != "").all(axis=1)])
    tables = [name for name in workspace.parts if name != "corrections"]
    return read_corrections(complete, tables, workspace.study.sources.get("corrections", Source()), findings)


def _store(workspace: Workspace, clean: dict[str, Rows], commodities: list[str], changes: list[Change]) -> None:
    """Store the clean tables, a table of commodities if the study has none, and the corrected cells."""
    for name, rows in clean.items():
        workspace.store(f"clean.{name}", rows.frame.drop(columns=["_typed", "_column"]))
    if "commodities" not in clean:
        unknown = dict.fromkeys(("weight_kg", "share", "size"), float("nan"))
        workspace.store("clean.commodities", pd.DataFrame({"commodity": commodities, **unknown, "_row": 0}))
    types = {column.name: "int64" if column.type is int else "str" for column in fields(Change)}
    workspace.store("inputs.corrections", pd.DataFrame(map(asdict, changes), columns=list(types)).astype(types))
