"""From the schema `raw` to the schema `clean`: correct, parse and check each table, then all of them together."""

from dataclasses import asdict, fields, replace

import pandas as pd

from transforms.common import sizes
from transforms.common.findings import Findings, counted, some
from transforms.common.names import Names
from transforms.common.schema import EVERY, TABLES
from transforms.reading.ingest import store_raw
from transforms.reading.matrix_forms import needs_order
from transforms.reading.workspace import Rows, Workspace
from transforms.study.keys import Source
from transforms.validation.checks import check_rows
from transforms.validation.completeness import check_completeness
from transforms.validation.corrections import Change, Correction, apply_corrections, read_corrections
from transforms.validation.log.demand import sum_log
from transforms.validation.naming import DEFAULT_COMMODITY, add_aliases, commodity_names, node_names
from transforms.validation.parsing import parse_numbers, proper_names
from transforms.validation.places import with_names
from transforms.validation.population import join_population
from transforms.validation.quality.review import review
from transforms.validation.quality.totals import check_printed_totals
from transforms.validation.scenario_checks import check_scenarios
from transforms.validation.vehicles import payloads_count
from transforms.validation.zones import Zones, check_zones, summed_by_node

_FIRST = ("nodes", "commodities", "zones", "demand", "vehicles")  # they name what the other tables refer to


def validate(workspace: Workspace) -> None:
    """Raises InputError with every error, those of earlier steps too."""
    corrections = _corrections(workspace)
    clean: dict[str, Rows] = {}
    known: dict[str, Names] = {}
    changes: list[Change] = []
    for name in (*_FIRST, *(name for name in TABLES if name not in (*_FIRST, "corrections"))):
        findings, source = workspace.findings.about(name), workspace.study.sources.get(name, Source())
        nodes = clean["nodes"] if "node" in known and not findings.has_errors("nodes", "zones") else None
        zones = Zones(clean.get("zones"), known["node"]) if name == "demand" and nodes else None
        if name in workspace.logs and zones and not findings.has_errors("commodities"):
            with findings.collecting():
                summed = sum_log(workspace, workspace.logs[name], zones, clean.get("commodities"))
                store_raw(workspace, TABLES[name], [summed])
        if not workspace.parts.get(name) or not (rows := _labelled(raw_rows(workspace, name), nodes, source, findings)):
            continue
        changes += apply_corrections(rows, corrections, known.get("node", Names()), findings.about("corrections"))
        if "commodity" in rows.frame and "commodity" not in known:
            known |= commodity_names(workspace, rows)
        if zones and (name in workspace.logs or "zones" in clean):
            unplaced = None if name in workspace.logs else zones
            rows = summed_by_node(rows, unplaced, known.get("commodity"), source, findings)
        clean[name] = _clean(rows, known, source, findings, payloads_count(workspace))
        if name == "zones":
            check_zones(clean[name], findings)
        if name == "nodes":
            add_aliases(workspace, clean[name], source, findings)
            known["node"] = node_names(clean[name], findings)
    if "nodes" in clean and "population" in clean and not workspace.findings.has_errors("population"):
        join_population(clean["nodes"], clean["population"], workspace.findings.about("population"))
    commodities = known["commodity"].spellings if "commodity" in known else [DEFAULT_COMMODITY]
    if "nodes" in clean:
        sizes.FLOWS.check(len(commodities) * len(clean["nodes"].frame) ** 2, clean["nodes"].place())
    check_completeness(workspace, clean, commodities)
    if "node" in known:
        check_scenarios(workspace, clean, known["node"], commodities)
    workspace.findings.stop_on_errors()
    scaled = [name for name, source in workspace.study.sources.items() if "scale" in source.model_fields_set]
    review(clean, workspace.findings, scaled)
    for name, rows in clean.items():
        workspace.store(f"clean.{name}", rows.frame.drop(columns=["_typed", "_column"]))
    if "commodities" not in clean:
        listed = pd.DataFrame(
            {"commodity": commodities, "weight_kg": float("nan"), "share": float("nan"), "size": float("nan")}
        )
        workspace.store("clean.commodities", listed.assign(_row=0))
    types = {column.name: "int64" if column.type is int else "str" for column in fields(Change)}
    workspace.store("inputs.corrections", pd.DataFrame(map(asdict, changes), columns=list(types)).astype(types))


def raw_rows(workspace: Workspace, name: str) -> Rows:
    return Rows(
        TABLES[name],
        workspace.frame(f"SELECT * EXCLUDE (_file, _sheet) FROM raw.{name}"),
        workspace.parts[name],
    )


def _labelled(rows: Rows, nodes: Rows | None, source: Source, findings: Findings) -> Rows | None:
    """With names for its places, unless there is nothing to check."""
    name = rows.table.name
    if rows.frame.empty and name != "arc_limits":
        remedy = "Add rows." if name in ("nodes", "hubs") else "Add rows, or remove the table."
        findings.error(rows.place(), "The table has no rows.", remedy)
        return None
    if name == "nodes":
        sizes.NODES.check(len(rows.frame), rows.place())
    check_printed_totals(rows, source, findings)
    if not any(part.labels in ("positions", "locations") for part in rows.parts):
        return rows
    with findings.collecting():
        return nodes and with_names(rows, nodes, source, findings)
    return None


def _corrections(workspace: Workspace) -> list[Correction]:
    if not workspace.parts.get("corrections"):
        return []
    rows, findings = raw_rows(workspace, "corrections"), workspace.findings.about("corrections")
    check_rows(rows, rows.frame, {}, findings)
    rows = replace(rows, frame=rows.frame[(rows.frame[["table", "key", "column"]] != "").all(axis=1)])
    tables = [name for name in workspace.parts if name != "corrections"]
    return read_corrections(rows, tables, workspace.study.sources.get("corrections", Source()), findings)


def _clean(rows: Rows, known: dict[str, Names], source: Source, findings: Findings, by_payload: bool) -> Rows:
    table = rows.table
    names = {c.name: Names(c.choices) if c.choices else known.get(c.kind) for c in table.columns}
    if (
        "node" in known
        and any(part.labels == "doubtful" for part in rows.parts)
        and not all(map(known["node"].find, rows.frame["origin"].unique()))
        and source.other_nodes != "skip"
    ):
        findings.items += [replace(found, table=table.name) for found in needs_order(rows.place(), table).findings]
        return rows
    if source.other_nodes == "skip" and "node" in known:
        rows = _among_nodes(rows, known["node"], findings)
    if table.is_pairs:
        rows = _without_empty_diagonal(rows)
    frame = rows.frame.assign(
        **parse_numbers(rows, [c for c in table.columns if c.is_number], source, findings, by_payload)
    )
    for column in table.columns:
        if column.kind == "text" and not column.choices:
            frame[column.name] = frame[column.name].str.normalize("NFC")  # macOS stores accents apart
        elif names[column.name] or column.kind in ("node", "commodity"):
            texts = frame[column.name]
            texts = texts.replace(EVERY, "") if column.optional and column.may_be_every else texts
            frame[column.name] = proper_names(texts, names[column.name] or Names())
    if table.name == "commodities" and "commodity" in known:
        frame["commodity"] = proper_names(frame["commodity"], known["commodity"]).astype("str")
    parsed = replace(rows, frame=frame)
    check_rows(parsed, rows.frame, {name: found for name, found in names.items() if found}, findings)
    return parsed


def _without_empty_diagonal(rows: Rows) -> Rows:
    """The way from a place to itself is never used, and some tools mark it with -1."""
    frame, figures = rows.frame, rows.frame[rows.table.value]
    unused = figures.str.startswith(("-", "−")) & rows.table.column(rows.table.value).may_be_no_road
    empty = ((figures == "") | unused) & (frame["origin"] == frame["destination"])
    return replace(rows, frame=frame[~empty]) if empty.any() else rows


def _among_nodes(rows: Rows, nodes: Names, findings: Findings) -> Rows:
    ends = rows.frame[[column.name for column in rows.table.columns if column.kind == "node"]]
    texts = {text: None for end in ends for text in ends[end].unique()}
    others = [text for text in texts if text not in ("", EVERY) and nodes.find(text) is None]
    if others:
        findings.notice(rows.place(), f"Skipped {counted(len(others), 'place')} not among the nodes: {some(others)}.")
    return replace(rows, frame=rows.frame[~ends.isin(others).any(axis=1)])
