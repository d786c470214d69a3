"""Postcodes and districts in `demand`, and the nodes that they belong to."""

from dataclasses import replace

import pandas as pd

from transforms.common.findings import Findings, Place, quoted
from transforms.common.names import Names, fold, fold_code
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.checks import report_repeats
from transforms.validation.parsing import parse_numbers, proper_names
from transforms.validation.places import ENDS


class Zones:
    """Finds the node for a label of `demand`: by the longest zone that takes it, else among the nodes."""

    def __init__(self, zones: Rows | None, nodes: Names) -> None:
        listed = (
            []
            if zones is None
            else [(fold(zone), str(node)) for zone, node in zones.frame[["zone", "node"]].to_numpy()]
        )
        self._nodes, self._whole = nodes, {zone: node for zone, node in listed if not zone.endswith("*")}
        self._starts = {zone[:-1]: node for zone, node in listed if zone.endswith("*")}
        self._has_zeros = any(zone.startswith("0") for zone, _ in listed)
        self._width = max((len(zone) for zone in self._whole if zone.startswith("0") and zone.isdigit()), default=0)
        self._zeros_kept = False
        self.padded: dict[str, str] = {}  # an example of a code that had lost its zeros

    def look_at(self, labels: list[str]) -> None:
        """A spreadsheet drops the zeros that codes start with. Then none has any, and some are too short."""
        codes = [code for code in map(fold, labels) if code.isdigit()]
        self._zeros_kept |= any(code.startswith("0") for code in codes)
        if self._has_zeros and codes and not self._width:
            self._width = max(map(len, codes))

    def find(self, label: str) -> str | None:
        code = fold(label)
        if (
            code.isdigit()
            and len(code) < self._width
            and code not in self._whole
            and not self._zeros_kept
            and not self._nodes.by_name(label)
        ):
            code = code.zfill(self._width)
            self.padded = self.padded or {label: code}
        whole = self._whole.get(code) or (None if self._has_zeros else self._whole.get(fold_code(code)))
        starts = (self._starts.get(code[:length]) for length in range(min(len(code), 20), -1, -1))
        return (whole or next(filter(None, starts), None) or self._nodes.find(label)) if code else None

    def tell(self, place: Place, findings: Findings) -> None:
        for label, code in self.padded.items():
            findings.choice(
                place, f"Took it that codes have lost their leading zeros, and read {quoted(label)} as {code}."
            )


def check_zones(zones: Rows, findings: Findings) -> None:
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
    """Several zones, or spellings of a commodity, may be one pair. A faulty row stays as it is, to be reported."""
    frame, key = rows.frame.copy(), list(rows.table.key)
    if zones:
        report_repeats(rows, frame[key], findings)
        zones.look_at(labels := [label for end in ENDS for label in frame[end].unique()])
        nodes = {label: zones.find(label) or label for label in labels}
        frame = frame.assign(**{end: frame[end].map(nodes).astype("str") for end in ENDS})
        zones.tell(rows.place(), findings)
    frame["commodity"] = proper_names(frame["commodity"], commodities or Names()).astype("str")
    if frame.duplicated(key).any():
        plain = source.model_copy(update={"scale": 1.0})
        parcels = pd.Series(
            parse_numbers(rows, [rows.table.column("parcels")], plain, Findings())["parcels"], frame.index
        )
        sums = parcels[sound := parcels >= 0].groupby([frame[name][sound] for name in key]).transform("sum")
        frame.loc[sound, "parcels"], frame.loc[sound, "_typed"] = sums.map(repr), -1
        frame = pd.concat([frame[~sound], frame[sound].drop_duplicates(key)])
        frame = frame.drop_duplicates(key).sort_index() if not sound.all() else frame
    return replace(rows, frame=frame)
