"""Postcodes and districts in `demand`, and the nodes that they belong to."""

from dataclasses import replace

import pandas as pd

from transforms.common.findings import Findings, Place, quoted
from transforms.common.names import Names, fold, fold_code
from transforms.reading.body import ALL_TYPED
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.checks import report_repeats
from transforms.validation.parsing import proper_names, values_as_written
from transforms.validation.places import ENDS

_LONGEST_PREFIX = 20


class Zones:
    """Finds the node for a label of `demand`: by the longest zone that takes it, else among the nodes.

    A zone is a whole code, or a prefix such as 02*. Call `look_at` with labels before `find` is asked about them.
    """

    def __init__(self, zones: Rows | None, nodes: Names) -> None:
        listed = []
        if zones is not None:
            listed = [(fold(zone), str(node)) for zone, node in zones.frame[["zone", "node"]].to_numpy()]
        self._nodes = nodes
        self._by_code = {zone: node for zone, node in listed if not zone.endswith("*")}
        self._by_prefix = {zone[:-1]: node for zone, node in listed if zone.endswith("*")}
        self._zones_have_zeros = any(zone.startswith("0") for zone, _ in listed)
        self._labels_have_zeros = False
        self._code_width = max(
            (len(zone) for zone in self._by_code if zone.startswith("0") and zone.isdigit()), default=0
        )
        self._first_padded: tuple[str, str] | None = None  # a label that had lost its zeros, and its code

    def look_at(self, labels: list[str]) -> None:
        """Note whether the labels have kept their leading zeros.

        A spreadsheet drops the zeros that codes start with. Then none has any, and some are too short.
        """
        codes = [code for code in map(fold, labels) if code.isdigit()]
        self._labels_have_zeros |= any(code.startswith("0") for code in codes)
        if self._zones_have_zeros and codes and not self._code_width:
            self._code_width = max(map(len, codes))

    def find(self, label: str) -> str | None:
        """Return the node that a label belongs to, or None."""
        code = fold(label)
        if not code:
            return None
        is_too_short = code.isdigit() and len(code) < self._code_width and code not in self._by_code
        if is_too_short and not self._labels_have_zeros and not self._nodes.by_name(label):
            code = code.zfill(self._code_width)
            self._first_padded = self._first_padded or (label, code)

        if node := self._by_code.get(code):
            return node
        if not self._zones_have_zeros and (node := self._by_code.get(fold_code(code))):
            return node
        for length in range(min(len(code), _LONGEST_PREFIX), -1, -1):
            if node := self._by_prefix.get(code[:length]):
                return node
        return self._nodes.find(label)

    def report_padding(self, place: Place, findings: Findings) -> None:
        """Tell the user if any label was given its leading zeros back."""
        if self._first_padded:
            label, code = self._first_padded
            message = f"Took it that codes have lost their leading zeros, and read {quoted(label)} as {code}."
            findings.choice(place, message)


def check_zones(zones: Rows, findings: Findings) -> None:
    """Report a * that does not end its zone, and a zone that is listed in two spellings."""
    folded = zones.frame["zone"].map(fold)
    zones.reject(
        findings,
        folded.str[:-1].str.contains("*", regex=False),
        "zone",
        lambda zone: (f"{quoted(zone)} has a * before its end.", "Only the start of a code can be given, as in 02*."),
    )
    zones.reject(
        findings,
        folded.duplicated() & ~zones.frame["zone"].duplicated(),
        "zone",
        lambda zone: (f"{quoted(zone)} is listed already, in another spelling.", "Keep one."),
    )


def summed_by_node(
    rows: Rows, zones: Zones | None, commodities: Names | None, source: Source, findings: Findings
) -> Rows:
    """Add up the rows of demand that are one pair, since several zones, or spellings of a commodity, may be one.

    `zones` is None if the rows name nodes already. A faulty row stays as it is, to be reported.
    """
    frame = rows.frame.copy()
    key = list(rows.table.key)
    if zones:
        report_repeats(rows, frame[key], findings)
        labels = [label for end in ENDS for label in frame[end].unique()]
        zones.look_at(labels)
        node_of = {label: zones.find(label) or label for label in labels}
        for end in ENDS:
            frame[end] = frame[end].map(node_of).astype("str")
        zones.report_padding(rows.place(), findings)
    frame["commodity"] = proper_names(frame["commodity"], commodities or Names()).astype("str")

    if frame.duplicated(key).any():
        parcels = pd.Series(values_as_written(rows, source), frame.index)
        is_valid = parcels >= 0
        sums = parcels[is_valid].groupby([frame[name][is_valid] for name in key]).transform("sum")
        frame.loc[is_valid, "parcels"] = sums.map(repr)
        frame.loc[is_valid, "_typed"] = ALL_TYPED
        # The faulty rows come first, so that each is kept in place of its pair's sum.
        frame = pd.concat([frame[~is_valid], frame[is_valid].drop_duplicates(key)])
        if not is_valid.all():
            frame = frame.drop_duplicates(key).sort_index()
    return replace(rows, frame=frame)
