"""From the schema `raw` to the schema `clean`: correct, parse and check each table, then all of them together."""

import unicodedata
from dataclasses import asdict, fields, replace

import pandas as pd

from transforms.common import sizes
from transforms.common.findings import Findings, counted, quoted, some
from transforms.common.names import Names, fold, suggest
from transforms.common.schema import EVERY, TABLES
from transforms.reading.workspace import Rows, Workspace
from transforms.study.keys import Source
from transforms.validation.checks import check_rows
from transforms.validation.completeness import check_completeness
from transforms.validation.corrections import Change, Correction, apply_corrections, read_corrections
from transforms.validation.parsing import parse_numbers, proper_names
from transforms.validation.population import join_population, spellings
from transforms.validation.quality.review import review
from transforms.validation.quality.totals import check_printed_totals
from transforms.validation.scenario_checks import check_scenarios
from transforms.validation.vehicles import payloads_count

DEFAULT_COMMODITY = "parcel"
_FIRST = ("nodes", "commodities", "demand", "vehicles")  # they name what the other tables refer to


def validate(workspace: Workspace) -> None:
    """Raises InputError with every error, those of earlier steps too."""
    corrections = _corrections(workspace)
    clean: dict[str, Rows] = {}
    known: dict[str, Names] = {}
    changes: list[Change] = []
    for name in (*_FIRST, *(name for name in TABLES if name not in (*_FIRST, "corrections"))):
        if not workspace.parts.get(name):
            continue
        rows, findings = raw_rows(workspace, name), workspace.findings.about(name)
        if rows.frame.empty and name != "arc_limits":
            remedy = "Add rows." if name in ("nodes", "hubs") else "Add rows, or remove the table."
            findings.error(rows.place(), "The table has no rows.", remedy)
            continue
        if name == "nodes":
            sizes.NODES.check(len(rows.frame), rows.place())
        source = workspace.study.sources.get(name, Source())
        check_printed_totals(rows, source, findings)
        changes += apply_corrections(rows, corrections, known.get("node", Names()), findings.about("corrections"))
        if "commodity" in rows.frame and "commodity" not in known:
            known |= _commodity_names(workspace, rows)
        clean[name] = _clean(rows, known, source, findings, payloads_count(workspace))
        if name == "nodes":
            _add_aliases(workspace, clean[name], source, findings)
            known["node"] = _node_names(clean[name], findings)
    if "nodes" in clean and "population" in clean and not workspace.findings.has_errors("population"):
        join_population(clean["nodes"], clean["population"], workspace.findings.about("population"))
    commodities = known["commodity"].spellings if "commodity" in known else [DEFAULT_COMMODITY]
    if "nodes" in clean:
        sizes.FLOWS.check(len(commodities) * len(clean["nodes"].frame) ** 2, clean["nodes"].place())
    check_completeness(workspace, clean, commodities)
    if "node" in known:
        check_scenarios(workspace, clean, known["node"], commodities)
    workspace.findings.stop_on_errors()
    review(
        clean,
        workspace.findings,
        [name for name, s in workspace.study.sources.items() if "scale" in s.model_fields_set],
    )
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
    frame = rows.frame
    empty = (frame[rows.table.value] == "") & (frame["origin"] == frame["destination"])
    return replace(rows, frame=frame[~empty]) if empty.any() else rows


def _among_nodes(rows: Rows, nodes: Names, findings: Findings) -> Rows:
    ends = rows.frame[[column.name for column in rows.table.columns if column.kind == "node"]]
    texts = {text: None for end in ends for text in ends[end].unique()}
    others = [text for text in texts if text not in ("", EVERY) and nodes.find(text) is None]
    if others:
        findings.notice(rows.place(), f"Skipped {counted(len(others), 'place')} not among the nodes: {some(others)}.")
    return replace(rows, frame=rows.frame[~ends.isin(others).any(axis=1)])


def _commodity_names(workspace: Workspace, rows: Rows) -> dict[str, Names]:
    """From the commodities table, else from demand, else the one commodity that the vehicles speak of."""
    if workspace.findings.has_errors("commodities", "demand") and rows.table.name != "commodities":
        return {}
    spelled: dict[str, str] = {}
    for text in rows.frame["commodity"].value_counts().index:  # the commonest spelling is the proper one
        spelled.setdefault(fold(text), unicodedata.normalize("NFC", text))
    named = [text for text in spelled.values() if text not in ("", EVERY)]
    if rows.table.name not in ("commodities", "demand") and (rows.table.name != "vehicles" or len(named) != 1):
        named = [DEFAULT_COMMODITY]
    return {"commodity": Names(named)} if named else {}


def _add_aliases(workspace: Workspace, nodes: Rows, source: Source, findings: Findings) -> None:
    frame = nodes.frame
    for node, aliases in source.aliases.items():
        own = frame["node"].map(fold) == fold(node)
        frame.loc[own, "aliases"] = (frame.loc[own, "aliases"] + "|" + "|".join(aliases)).str.lstrip("|")
        if not own.any():
            place = workspace.study.document.place("tables", "nodes", "aliases", node)
            findings.error(place, f"{quoted(node)} is not in the nodes table.", suggest(node, frame["node"]))


def _node_names(rows: Rows, findings: Findings) -> Names:
    names, frame = Names(), rows.frame[rows.frame["node"] != ""].drop_duplicates("node")
    claims = [(index, "node", node, node) for index, node in frame["node"].items()]
    claims += [
        (index, "aliases", alias, node)
        for index, node, aliases in frame[["node", "aliases"]].itertuples()
        for alias in spellings(node, aliases)[1:]
    ]
    claims += [(index, "code", code, node) for index, node, code in frame[["node", "code"]].itertuples() if code]
    for index, column, text, node in claims:
        owner = names.add_code(text, node) if column == "code" else names.add(text, node)
        if owner != node:
            remedy = "Case, spaces and letter forms do not count as a difference: change one of the two."
            findings.error(
                rows.place(index, column),
                f"{quoted(text)} already stands for the node {quoted(owner)}.",
                remedy,
            )
        elif fold(text) == EVERY:
            findings.error(rows.place(index, column), "'*' stands for every node.", "Use another name.")
    return names
