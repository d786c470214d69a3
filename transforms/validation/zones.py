"""Postcodes and districts in `demand`, and the nodes that they belong to."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from transforms.common.findings import Findings, Place, counted, quoted
from transforms.common.names import Names, fold, fold_code
from transforms.common.schema import ENDS
from transforms.places.spelling import with_leading_zeros, without_decimals
from transforms.reading.body import ALL_TYPED
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.checks import report_repeats
from transforms.validation.parsing import proper_names, values_as_written

_LONGEST_PREFIX = 20
_ZIP_PLUS_FOUR = re.compile(r"(\d{5})-?\d{4}")
# If so many codes are one digit longer than most, then most have lost a zero.
_LEAST_WHOLE_CODES = 2
_LEAST_WHOLE_SHARE = 0.05


class Zones:
    """Finds the node for a label of `demand`: by the longest zone that takes it, else among the nodes.

    A zone is a whole code, or a prefix such as 02*. Call `look_at` with all the labels before `find` is asked about
    them.
    """

    def __init__(self, zones: Rows | None, nodes: Names) -> None:
        listed = []
        if zones is not None:
            listed = [(_as_code(zone), str(node)) for zone, node in zones.frame[["zone", "node"]].to_numpy()]
        self.nodes = nodes
        self._by_code = {zone: node for zone, node in listed if not zone.endswith("*")}
        self._by_prefix = {zone[:-1]: node for zone, node in listed if zone.endswith("*")}
        self._zones_have_zeros = any(zone.startswith("0") for zone, _ in listed)
        self._code_width = _usual_length(zone for zone in self._by_code if zone.startswith("0"))
        self._first_padded: tuple[str, str] | None = None  # a label that had lost its zeros, and its code
        self._doubtful_lengths: Counter[int] = Counter()

    def look_at(self, labels: Iterable[str], code_digits: int = 0) -> None:
        """Work out how long whole codes are, so that those which have lost their leading zeros can get them back.

        The zones tell that, or else `code_digits`, the length of the country's postcodes. Failing both, the codes that
        have kept a zero tell it, and last of all the lengths of the others. One odd code never decides.
        """
        if self._code_width or not self._zones_have_zeros:
            return
        codes = {code for code in map(_as_code, labels) if code.isdigit()}
        lengths = Counter(map(len, codes))
        usual = _usual_length(codes)
        with_zeros = _usual_length(code for code in codes if code.startswith("0"))
        if code_digits or not codes:
            self._code_width = code_digits
        elif with_zeros in (usual, usual + 1):
            self._code_width = with_zeros
        elif self._fit_only_with_a_zero(code for code in codes if len(code) == usual) or lengths[usual + 1] >= max(
            _LEAST_WHOLE_CODES, _LEAST_WHOLE_SHARE * len(codes)
        ):
            self._code_width = usual + 1
        else:
            self._code_width = usual
            if lengths[usual + 1]:
                self._doubtful_lengths = lengths

    def find(self, label: str) -> str | None:
        """Return the node that a label belongs to, or None."""
        return self.zone_of(label) or self.node_named(label)

    def takes(self, label: str) -> bool:
        """Tell whether a label may belong to a node. This can be asked before `look_at`."""
        code = _as_code(label)
        return bool(code and (self._node_of(code) or self._node_of(f"0{code}") or self.node_named(label)))

    def node_named(self, label: str) -> str | None:
        """Return the node that has a label as its name, alias or code, or None."""
        return self.nodes.find(label) or self.nodes.find(without_decimals(label))

    def zone_of(self, label: str) -> str | None:
        """Return the node of the zone that takes a label, or None."""
        code = _as_code(label)
        if not code:
            return None
        if self._zones_have_zeros and code not in self._by_code and not self.nodes.by_name(label):
            padded = with_leading_zeros(code, self._code_width) if not code.startswith("0") else code
            if padded != code:
                self._first_padded = self._first_padded or (label, padded)
                code = padded
        return self._node_of(code)

    def report_padding(self, place: Place, findings: Findings) -> None:
        """Tell the user if any label was given its leading zeros back, or may have needed them."""
        if self._first_padded:
            label, code = self._first_padded
            message = f"Took it that codes have lost their leading zeros, and read {quoted(label)} as {code}."
            findings.choice(place, message)
        if lengths := self._doubtful_lengths:
            width = self._code_width
            message = f"Took the {counted(lengths[width], 'code')} of {width} digits as whole, "
            message += f"beside {lengths[width + 1]:,} of {width + 1}."
            remedy = "If they have lost a leading zero, add one whole code that starts with 0 to the table zones."
            findings.warning(place, message, remedy)

    def _node_of(self, code: str) -> str | None:
        if node := self._by_code.get(code):
            return node
        if extended := _ZIP_PLUS_FOUR.fullmatch(code):
            node = self._by_code.get(extended[1])
        if not node and not self._zones_have_zeros:
            node = self._by_code.get(fold_code(code))
        prefixes = (code[:length] for length in range(min(len(code), _LONGEST_PREFIX), -1, -1))
        return node or next(filter(None, map(self._by_prefix.get, prefixes)), None)

    def _fit_only_with_a_zero(self, codes: Iterable[str]) -> bool:
        """Tell whether most of the codes fit no zone as they stand, and fit one with a zero in front."""
        needs_zero = [not self._node_of(code) and bool(self._node_of(f"0{code}")) for code in codes]
        return 2 * sum(needs_zero) > len(needs_zero)


def _as_code(label: str) -> str:
    return without_decimals(fold(label))


def _usual_length(codes: Iterable[str]) -> int:
    """Return the commonest length among the codes that are all digits, and the longer of two. It is 0 for none."""
    lengths = Counter(len(code) for code in codes if code.isdigit())
    return max(lengths, key=lambda length: (lengths[length], length), default=0)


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
