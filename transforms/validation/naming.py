"""The names by which the other tables may speak of nodes and commodities."""

import unicodedata

from transforms.common.findings import Findings, quoted
from transforms.common.names import Names, fold, suggest
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows, Workspace
from transforms.study.keys import Source
from transforms.validation.population import spellings

DEFAULT_COMMODITY = "parcel"


def commodity_names(workspace: Workspace, rows: Rows) -> dict[str, Names]:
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


def add_aliases(workspace: Workspace, nodes: Rows, source: Source, findings: Findings) -> None:
    frame = nodes.frame
    for node, aliases in source.aliases.items():
        own = frame["node"].map(fold) == fold(node)
        frame.loc[own, "aliases"] = (frame.loc[own, "aliases"] + "|" + "|".join(aliases)).str.lstrip("|")
        if not own.any():
            place = workspace.study.document.place("tables", "nodes", "aliases", node)
            findings.error(place, f"{quoted(node)} is not in the nodes table.", suggest(node, frame["node"]))


def node_names(rows: Rows, findings: Findings) -> Names:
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
