"""The names by which the other tables may speak of nodes and commodities."""

import unicodedata

from transforms.common.findings import Findings, quoted
from transforms.common.names import Names, fold, suggest
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows, Workspace
from transforms.study.keys import Source

DEFAULT_COMMODITY = "parcel"


def spellings(node: str, aliases: str) -> list[str]:
    """List a node's name and then its aliases, which the table separates with |."""
    return [node, *filter(None, (alias.strip() for alias in aliases.split("|")))]


def commodity_names(workspace: Workspace, rows: Rows) -> Names | None:
    """Take the commodities from a table that has that column, or return None if it cannot settle them.

    They come from the commodities table, else from demand, else from the vehicles if those speak of only one.
    """
    table = rows.table.name
    if workspace.findings.has_errors("commodities", "demand") and table != "commodities":
        return None
    proper_spellings: dict[str, str] = {}
    for text in rows.frame["commodity"].value_counts().index:  # the commonest spelling is the proper one
        proper_spellings.setdefault(fold(text), unicodedata.normalize("NFC", text))
    named = [text for text in proper_spellings.values() if text not in ("", EVERY)]
    defines_them = table in ("commodities", "demand") or (table == "vehicles" and len(named) == 1)
    if not defines_them:
        return Names([DEFAULT_COMMODITY])
    return Names(named) if named else None


def add_aliases(workspace: Workspace, nodes: Rows, source: Source, findings: Findings) -> None:
    """Add the aliases that study.yaml gives to those in the nodes table, in place."""
    frame = nodes.frame
    for node, aliases in source.aliases.items():
        is_node = frame["node"].map(fold) == fold(node)
        frame.loc[is_node, "aliases"] = (frame.loc[is_node, "aliases"] + "|" + "|".join(aliases)).str.lstrip("|")
        if not is_node.any():
            place = workspace.study.document.place("tables", "nodes", "aliases", node)
            findings.error(place, f"{quoted(node)} is not in the nodes table.", suggest(node, frame["node"]))


def node_names(rows: Rows, findings: Findings) -> Names:
    """Collect the nodes' names, then their aliases, then their codes. A spelling that two nodes claim is an error."""
    names = Names()

    def claim(index: int, column: str, text: str, node: str) -> None:
        owner = names.add_code(text, node) if column == "code" else names.add(text, node)
        if owner != node:
            message = f"{quoted(text)} already stands for the node {quoted(owner)}."
            remedy = "Case, spaces and letter forms do not count as a difference: change one of the two."
            findings.error(rows.place(index, column), message, remedy)
        elif fold(text) == EVERY:
            findings.error(rows.place(index, column), "'*' stands for every node.", "Use another name.")

    frame = rows.frame[rows.frame["node"] != ""].drop_duplicates("node")
    for index, node in frame["node"].items():
        claim(index, "node", node, node)
    for index, node, aliases in frame[["node", "aliases"]].itertuples():
        for alias in spellings(node, aliases)[1:]:
            claim(index, "aliases", alias, node)
    for index, node, code in frame[["node", "code"]].itertuples():
        if code:
            claim(index, "code", code, node)
    return names
