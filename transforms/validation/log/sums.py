"""The running sums of a log, by pair and by day."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from model.problem.arrays import Flags, Floats, Ints
from transforms.common import sizes
from transforms.common.findings import (
    Findings,
    InputError,
    in_yaml,
    refusal,
    setting,
)
from transforms.common.names import fold
from transforms.reading.body import is_total
from transforms.reading.log_files import Batch, batches_of
from transforms.reading.workspace import Rows, Workspace
from transforms.sources.fetching import paths_of
from transforms.study.keys import Source
from transforms.validation.log.cells import Cells, Distinct, distinct
from transforms.validation.places import ENDS
from transforms.validation.zones import Zones

_NO_NODE, _NO_PLACE = -1, -2  # a label that fits no node; one that is a total or is to be skipped
PAIRS = "SELECT origin, destination, kind, fsum(parcels) AS parcels FROM log_pairs GROUP BY ALL"
DAYS = "SELECT day, sum(rows)::BIGINT AS rows, fsum(parcels) AS parcels FROM log_days GROUP BY ALL"
_MERGE_EVERY = 4_000_000  # rows of partial sums


class Sums:
    """What the batches so far come to."""

    def __init__(self, workspace: Workspace, source: Source, zones: Zones, commodities: Rows | None) -> None:
        self.database, self.findings = workspace.database, workspace.findings.about("demand")
        self.source, self.zones = source, zones
        self.setting = workspace.study.document.place("tables", "demand")
        self.paths = paths_of(workspace.study, "demand", source, workspace.fetched)
        self.cells = Cells(source, lambda: self.batches(Findings()), self.findings)
        self.span = self.cells.span(workspace.study.document.place("tables", "demand", "dates"))
        self.weights = None if commodities is None else commodities.frame.sort_values(["weight_kg", "commodity"])
        self.nodes: dict[str, int] = {}
        self.kinds: dict[str, int] = {}
        self._node_of: dict[str, int] = {}
        self.left_out, self.strays, self.wanted = Counter[str](), Counter[str](), set[tuple[str, str]]()
        self.rows, self.stray_parcels, self.dated, self._pending = 0, 0.0, True, 0
        self.weight_kg = 0.0
        self.weighed_rows = 0  # the kept rows of the files whose weights are read
        self.database.execute("""
            CREATE OR REPLACE TEMP TABLE log_pairs (origin INTEGER, destination INTEGER, kind INTEGER, parcels DOUBLE);
            CREATE OR REPLACE TEMP TABLE log_days (day INTEGER, rows BIGINT, parcels DOUBLE)""")

    def batches(self, findings: Findings) -> Iterator[Batch]:
        for path, name in self.paths.items():
            yield from batches_of(path, name, self.source, findings)

    def _node(self, label: str) -> int:
        if label not in self._node_of:
            node = self.zones.find(label)
            unwanted = fold(label) in map(fold, self.source.skip) or (node is None and is_total(label))
            self._node_of[label] = (
                _NO_PLACE if unwanted else self.nodes.setdefault(node, len(self.nodes)) if node else _NO_NODE
            )
        return self._node_of[label]

    def _leave_out(self, kept: Flags, rows: Flags, why: str) -> None:
        self.left_out[why] += int((kept & rows).sum())
        kept &= ~rows

    def _picked(self, batch: Batch, kept: Flags) -> None:
        for title, values in self.source.where.items():
            cells, wanted = distinct(batch.texts[f"where {title}"]), set(map(fold, values))
            self.wanted |= {(title, text) for text in wanted.intersection(map(fold, cells.listed))}
            self._leave_out(kept, ~cells.where(lambda text, wanted=wanted: fold(text) in wanted), "as `where` asks")  # type: ignore[misc]

    def _without_totals(self, batch: Batch, kept: Flags, placed: Flags) -> None:
        """By the first column. A total that has both its places would count their parcels twice."""
        title = batch.titles["first"]
        if any(fold(title) == fold(own) for own in self.source.where):
            return
        for at in np.flatnonzero(kept & ~placed)[:1000]:
            kept[at] = not is_total(batch.texts["first"][at].as_py())
            self.left_out["of totals"] += not kept[at]
        sample = distinct(batch.texts["first"][:1000])
        if (sums := sample.where(is_total) & placed[:1000] & kept[:1000]).any() and not sums.all():
            line = f"where: {{{in_yaml(title)}: {in_yaml(sample.listed[sample.of[sums.argmax()]])}}}"
            raise refusal(
                batch.at(int(sums.argmax()), "first"),
                "Totals stand beside their parts.",
                f"Pick one, as with {setting('demand', line)}.",
            )

    def _days(self, batch: Batch, kept: Flags) -> Ints:
        needed = self.source.dates or self.source.per_day or "date" in self.source.columns
        self.dated &= "date" in batch.texts
        try:
            days = self.cells.days(batch, kept) if self.dated else np.zeros(len(kept), dtype=np.int64)
        except InputError as error:
            if needed:
                raise
            self.findings.notice(error.findings[0].place, f"The dates are not used, since {error.findings[0].message}")
            self.dated, days = False, np.zeros(len(kept), dtype=np.int64)
        self._leave_out(kept, (days < self.span[0]) | (days > self.span[1]), "outside `dates`")
        return days

    def _kinds(self, batch: Batch, kept: Flags, parcels: Floats) -> Ints:
        if "commodity" in batch.texts:
            cells = distinct(batch.texts["commodity"])
            names, of = cells.listed, cells.of
        elif "weight_kg" in batch.texts and "commodity" not in self.source.values:
            if self.weights is None:
                raise refusal(
                    self.setting, "Weights need commodities to choose among.", "Add a commodities table with weight_kg."
                )
            weights = self.weights.drop_duplicates("weight_kg")
            halfway = weights["weight_kg"].rolling(2).mean().to_numpy()[1:] * (1 + 1e-12)  # a tie goes to the lighter
            row_weights = self.cells.figures(batch, "weight_kg", kept & (parcels > 0))
            self.weight_kg += float(row_weights.sum())
            self.weighed_rows += int(kept.sum())
            each = row_weights / np.where(parcels > 0, parcels, 1)
            names, of = list(weights["commodity"]), np.searchsorted(halfway, each)
        else:
            names, of = [self.source.values.get("commodity") or ""], np.zeros(len(kept), dtype=np.int64)
        sizes.LOG_KINDS.check(len(self.kinds), batch.place, whole=False)
        return np.array([self.kinds.setdefault(name, len(self.kinds)) for name in names], dtype=np.int64)[of]

    def add(self, batch: Batch) -> None:
        labels, kept = [distinct(batch.texts[end]) for end in ENDS], np.ones(len(batch.rows), dtype=bool)
        self.zones.look_at([label for end in labels for label in end.listed if label not in self._node_of])
        ends = np.array([np.array(list(map(self._node, end.listed)), dtype=np.int64)[end.of] for end in labels])
        sizes.LOG_PLACES.check(len(self._node_of), batch.place, whole=False)
        sizes.LOG_ROWS.check(self.rows, batch.place, whole=False)
        blank = ~(labels[0].where(bool) & labels[1].where(bool))
        if blank.any():
            own = [texts for name, texts in batch.texts.items() if name in (*ENDS, "parcels", "date", "weight_kg")]
            self._leave_out(kept, np.sum([distinct(t).where(bool) for t in own], 0) == 0, "without places or figures")
        self._leave_out(kept, labels[0].where(batch.titles["origin"].__eq__) & (ends[0] < 0), "repeating the header")
        self._leave_out(kept, (ends[0] == _NO_PLACE) | (ends[1] == _NO_PLACE), "of totals, or as `skip` asks")
        self._picked(batch, kept)
        self._without_totals(batch, kept, ~blank)
        days = self._days(batch, kept)
        parcels = self.cells.figures(batch, "parcels", kept) if "parcels" in batch.texts else kept.astype(float)
        if (lost := kept & (ends < 0).any(axis=0)).any():
            self._count_strays(labels, (ends < 0) & lost, parcels)
            kept &= ~lost
        kinds = self._kinds(batch, kept, parcels)
        rows = {"origin": ends[0], "destination": ends[1], "kind": kinds, "day": days, "parcels": parcels}
        self._sum(pa.table(rows).filter(kept))

    def _count_strays(self, labels: list[Distinct], astray: Flags, parcels: Floats) -> None:
        self.stray_parcels += float(parcels[astray.any(axis=0)].sum())
        origins, destinations = (end.texts.to_numpy()[end.of[astray[1]]] for end in labels)
        astray[1, astray[1]] = origins != destinations  # a place's parcels to itself count once
        for end, rows in zip(labels, astray, strict=True):
            volumes = pd.Series(parcels[rows]).groupby(end.of[rows]).sum()
            self.strays.update({end.listed[k]: volume for k, volume in volumes.items()})

    def _sum(self, rows: pa.Table) -> None:
        self.database.register("batch", rows)
        added = self.database.execute(
            "INSERT INTO log_pairs SELECT origin, destination, kind, fsum(parcels) FROM batch GROUP BY ALL"
        )
        self.rows, self._pending = self.rows + len(rows), self._pending + added.fetchall()[0][0]
        self.database.execute("INSERT INTO log_days SELECT day, count(*), fsum(parcels) FROM batch GROUP BY ALL")
        self.database.unregister("batch")
        if self._pending > _MERGE_EVERY:
            self.database.execute(f"CREATE OR REPLACE TEMP TABLE log_pairs AS {PAIRS}")
            self._pending = 0
