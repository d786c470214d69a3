"""The running sums of a log, by pair and by day."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from model.problem.arrays import Flags, Floats, Ints
from transforms.common import sizes
from transforms.common.findings import Findings, InputError, in_yaml, refusal, setting
from transforms.common.names import fold
from transforms.reading.body import is_total
from transforms.reading.log_batches import Batch
from transforms.reading.log_files import batches_of
from transforms.reading.workspace import Rows, Workspace
from transforms.sources.fetching import paths_of
from transforms.study.keys import Source
from transforms.validation.log.days import DayReader, wanted_days
from transforms.validation.log.distinct import Distinct, distinct
from transforms.validation.log.figures import FigureReader
from transforms.validation.places import ENDS
from transforms.validation.zones import Zones

# These queries add up the partial sums of all batches.
PAIRS = "SELECT origin, destination, commodity, fsum(parcels) AS parcels FROM log_pairs GROUP BY ALL"
DAYS = "SELECT day, sum(rows)::BIGINT AS rows, fsum(parcels) AS parcels FROM log_days GROUP BY ALL"
_MERGE_EVERY = 4_000_000  # rows of partial sums
_ROWS_SEARCHED_FOR_TOTALS = 1000  # in each batch

# These stand in place of a node's number.
_STRAY = -1  # the label fits no node
_UNWANTED = -2  # the label is a total, or is to be skipped


class LogSums:
    """What the batches of a log come to so far. The sums are in two temporary tables, log_pairs and log_days.

    While a batch is added, `kept` flags its rows that still count. Each step clears flags in place.
    """

    def __init__(self, workspace: Workspace, source: Source, zones: Zones, commodities: Rows | None) -> None:
        document = workspace.study.document
        self.source = source
        self.findings = workspace.findings.about("demand")
        self.paths = paths_of(workspace.study, "demand", source, workspace.fetched)
        self.node_numbers: dict[str, int] = {}  # as log_pairs has them
        self.commodity_numbers: dict[str, int] = {}
        self.row_count = 0  # of the rows that were summed
        self.left_out = Counter[str]()  # rows, by the reason
        self.strays = Counter[str]()  # parcels, by the label that fits no node
        self.stray_parcels = 0.0
        self.where_values_seen: set[tuple[str, str]] = set()  # (title, folded value)
        self.is_dated = True  # until a batch has no dates that can be read
        self.weight_kg = 0.0
        self.weighed_row_count = 0  # the kept rows of the files whose weights are read

        self._database = workspace.database
        self._zones = zones
        self._setting = document.place("tables", "demand")
        self._figures = FigureReader(source, self._reread, self.findings)
        self._days = DayReader(source, self._reread, self.findings)
        self._first_day, self._last_day = wanted_days(source, document.place("tables", "demand", "dates"))
        self._by_weight = None if commodities is None else commodities.frame.sort_values(["weight_kg", "commodity"])
        self._number_by_label: dict[str, int] = {}
        self._unmerged_rows = 0
        self._database.execute("""
            CREATE OR REPLACE TEMP TABLE log_pairs (
                origin INTEGER, destination INTEGER, commodity INTEGER, parcels DOUBLE
            );
            CREATE OR REPLACE TEMP TABLE log_days (day INTEGER, rows BIGINT, parcels DOUBLE)""")

    def batches(self, findings: Findings) -> Iterator[Batch]:
        """Read all the log's files from their start."""
        for path, name in self.paths.items():
            yield from batches_of(path, name, self.source, findings)

    def add(self, batch: Batch) -> None:
        """Add the rows of a batch that count, and note why the others do not."""
        labels = [distinct(batch.texts[end]) for end in ENDS]
        nodes = self._nodes_of(labels)
        sizes.LOG_PLACES.check(len(self._number_by_label), batch.place, whole=False)
        sizes.LOG_ROWS.check(self.row_count, batch.place, whole=False)

        kept = self._rows_of_data(batch, labels, nodes)
        days = self._days_of(batch, kept)
        self._leave_out(kept, (days < self._first_day) | (days > self._last_day), "outside `dates`")
        parcels = self._figures.read(batch, "parcels", kept) if "parcels" in batch.texts else kept.astype(float)
        is_stray = (nodes < 0) & kept
        if is_stray.any():
            self._count_strays(labels, is_stray, parcels)
            kept &= ~is_stray.any(axis=0)
        commodities = self._commodities_of(batch, kept, parcels)
        columns = {
            "origin": nodes[0],
            "destination": nodes[1],
            "commodity": commodities,
            "day": days,
            "parcels": parcels,
        }
        self._insert(pa.table(columns).filter(kept))

    def drop_tables(self) -> None:
        """Free the sums, once they have been read."""
        self._database.execute("DROP TABLE log_pairs; DROP TABLE log_days")

    def _reread(self) -> Iterator[Batch]:
        """Read the log again, without telling the user the same things twice."""
        return self.batches(Findings())

    def _nodes_of(self, labels: list[Distinct]) -> Ints:
        """Return the nodes' numbers [origin | destination, row]."""
        new_labels = [label for end in labels for label in end.listed if label not in self._number_by_label]
        self._zones.look_at(new_labels)
        for label in dict.fromkeys(new_labels):
            self._number_by_label[label] = self._number_for(label)
        nodes = []
        for end in labels:
            numbers = np.array([self._number_by_label[label] for label in end.listed], dtype=np.int64)
            nodes.append(numbers[end.codes])
        return np.array(nodes)

    def _number_for(self, label: str) -> int:
        node = self._zones.find(label)
        if fold(label) in map(fold, self.source.skip) or (node is None and is_total(label)):
            return _UNWANTED
        if not node:
            return _STRAY
        return self.node_numbers.setdefault(node, len(self.node_numbers))

    def _leave_out(self, kept: Flags, unwanted: Flags, reason: str) -> None:
        self.left_out[reason] += int((kept & unwanted).sum())
        kept &= ~unwanted

    def _rows_of_data(self, batch: Batch, labels: list[Distinct], nodes: Ints) -> Flags:
        """Flag the rows that are not blank, a header or a total, and that `skip` and `where` keep."""
        origins, destinations = labels
        kept = np.ones(len(batch.rows), dtype=bool)
        has_both_places = origins.where(bool) & destinations.where(bool)
        if not has_both_places.all():
            columns = [name for name in (*ENDS, "parcels", "date", "weight_kg") if name in batch.texts]
            has_any_text = np.logical_or.reduce([distinct(batch.texts[name]).where(bool) for name in columns])
            self._leave_out(kept, ~has_any_text, "without places or figures")
        is_header = origins.where(lambda label: label == batch.titles["origin"]) & (nodes[0] < 0)
        self._leave_out(kept, is_header, "repeating the header")
        self._leave_out(kept, (nodes[0] == _UNWANTED) | (nodes[1] == _UNWANTED), "of totals, or as `skip` asks")
        for title in self.source.where:
            self._apply_where(batch, kept, title)
        self._leave_out_totals(batch, kept, has_both_places)
        return kept

    def _apply_where(self, batch: Batch, kept: Flags, title: str) -> None:
        cells = distinct(batch.texts[f"where {title}"])
        wanted = set(map(fold, self.source.where[title]))
        self.where_values_seen |= {(title, text) for text in wanted.intersection(map(fold, cells.listed))}
        self._leave_out(kept, ~cells.where(lambda text: fold(text) in wanted), "as `where` asks")

    def _leave_out_totals(self, batch: Batch, kept: Flags, has_both_places: Flags) -> None:
        """Find totals by the first column. One that has both places is refused, as their parcels would count twice."""
        title = batch.titles["first"]
        if fold(title) in map(fold, self.source.where):
            return
        for row in np.flatnonzero(kept & ~has_both_places)[:_ROWS_SEARCHED_FOR_TOTALS]:
            self.left_out.setdefault("of totals", 0)  # the reasons are reported in the order in which they came up
            if is_total(batch.texts["first"][row].as_py()):
                kept[row] = False
                self.left_out["of totals"] += 1

        sample = distinct(batch.texts["first"][:_ROWS_SEARCHED_FOR_TOTALS])
        totals = sample.where(is_total) & (has_both_places & kept)[:_ROWS_SEARCHED_FOR_TOTALS]
        if totals.any() and not totals.all():
            first_total = int(totals.argmax())
            line = f"where: {{{in_yaml(title)}: {in_yaml(sample.text_at(first_total))}}}"
            remedy = f"Pick one, as with {setting('demand', line)}."
            raise refusal(batch.at(first_total, "first"), "Totals stand beside their parts.", remedy)

    def _days_of(self, batch: Batch, kept: Flags) -> Ints:
        """Return each row's day, or 0 in a log without dates. Faulty dates are refused only if the study uses dates."""
        self.is_dated &= "date" in batch.texts
        if self.is_dated:
            try:
                return self._days.read(batch, kept)
            except InputError as error:
                if self.source.dates or self.source.per_day or "date" in self.source.columns:
                    raise
                fault = error.findings[0]
                self.findings.notice(fault.place, f"The dates are not used, since {fault.message}")
                self.is_dated = False
        return np.zeros(len(kept), dtype=np.int64)

    def _commodities_of(self, batch: Batch, kept: Flags, parcels: Floats) -> Ints:
        """Return each row's commodity number: by its own column, by weight, or the one that the study gives."""
        if "commodity" in batch.texts:
            cells = distinct(batch.texts["commodity"])
            names = cells.listed
            codes = cells.codes
        elif "weight_kg" in batch.texts and "commodity" not in self.source.values:
            names, codes = self._nearest_in_weight(batch, kept, parcels)
        else:
            names = [self.source.values.get("commodity") or ""]
            codes = np.zeros(len(kept), dtype=np.int64)
        sizes.LOG_KINDS.check(len(self.commodity_numbers), batch.place, whole=False)
        numbers = [self.commodity_numbers.setdefault(name, len(self.commodity_numbers)) for name in names]
        return np.array(numbers, dtype=np.int64)[codes]

    def _nearest_in_weight(self, batch: Batch, kept: Flags, parcels: Floats) -> tuple[list[str], Ints]:
        """Return the commodities, and for each row the position of the one that is nearest to its weight a parcel."""
        if self._by_weight is None:
            remedy = "Add a commodities table with weight_kg."
            raise refusal(self._setting, "Weights need commodities to choose among.", remedy)
        commodities = self._by_weight.drop_duplicates("weight_kg")
        halfway = commodities["weight_kg"].rolling(2).mean().to_numpy()[1:] * (1 + 1e-12)  # a tie goes to the lighter
        row_weights = self._figures.read(batch, "weight_kg", kept & (parcels > 0))
        self.weight_kg += float(row_weights.sum())
        self.weighed_row_count += int(kept.sum())
        parcel_weights = row_weights / np.where(parcels > 0, parcels, 1)
        return list(commodities["commodity"]), np.searchsorted(halfway, parcel_weights)

    def _count_strays(self, labels: list[Distinct], is_stray: Flags, parcels: Floats) -> None:
        """Add up the parcels of each label that fits no node. `is_stray` is [origin | destination, row]."""
        self.stray_parcels += float(parcels[is_stray.any(axis=0)].sum())
        from_stray, to_stray = is_stray
        origins, destinations = (end.texts.to_numpy()[end.codes[to_stray]] for end in labels)
        to_another_stray = to_stray.copy()
        to_another_stray[to_stray] = origins != destinations  # a place's parcels to itself count once
        for end, rows in zip(labels, (from_stray, to_another_stray), strict=True):
            by_code = pd.Series(parcels[rows]).groupby(end.codes[rows]).sum()
            self.strays.update({end.listed[code]: total for code, total in by_code.items()})

    def _insert(self, rows: pa.Table) -> None:
        """Append the rows' partial sums, and merge those of the pairs when they have grown many."""
        self._database.register("batch", rows)
        inserted = self._database.execute(
            "INSERT INTO log_pairs SELECT origin, destination, commodity, fsum(parcels) FROM batch GROUP BY ALL"
        )
        self._unmerged_rows += inserted.fetchall()[0][0]
        self.row_count += len(rows)
        self._database.execute("INSERT INTO log_days SELECT day, count(*), fsum(parcels) FROM batch GROUP BY ALL")
        self._database.unregister("batch")
        if self._unmerged_rows > _MERGE_EVERY:
            self._database.execute(f"CREATE OR REPLACE TEMP TABLE log_pairs AS {PAIRS}")
            self._unmerged_rows = 0
