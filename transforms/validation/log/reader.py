"""The first pass over a log, which turns its wanted rows into numbers in a temporary file."""

import glob
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from model.problem.arrays import Flags, Floats, Ints
from transforms.common import sizes
from transforms.common.findings import Findings, InputError, Place, refusal, setting, some
from transforms.common.schema import ENDS
from transforms.common.secrets import shown
from transforms.places.ends import End
from transforms.reading.log_batches import Batch
from transforms.reading.log_files import batches_of, digest_of
from transforms.reading.workspace import Workspace
from transforms.sources.fetching import paths_of, secrets_kept_out
from transforms.study.keys import Source
from transforms.validation.log.days import DayReader, seconds_of_day, wanted_days
from transforms.validation.log.distinct import distinct
from transforms.validation.log.ends import EndNumbers
from transforms.validation.log.figures import FigureReader
from transforms.validation.log.filters import RowFilter
from transforms.validation.log.repeats import IdentifierSample, Repeats, drop_repeats, warn_of_shared_days
from transforms.validation.log.weights import WeightUnits

NO_COMMODITY = -1  # for a row whose file has no such column


class Log:
    """A log that has been read. Its rows are the view `log_rows` in the workspace's database, with these columns:

    - `file`: the position of the row's file or sheet in `file_names`.
    - `origin` and `destination`: positions in `ends`.
    - `commodity`: a position in `commodities`, or NO_COMMODITY.
    - `day`: the ordinal of the date, or 0 in a log without dates.
    - `parcels`, and `weight_kg`, which is for the whole row and may be NULL.

    `is_node` tells whether a label belongs to one of the study's nodes.
    """

    def __init__(self, workspace: Workspace, source: Source, is_node: Callable[[str], bool]) -> None:
        self.source = source
        self.database = workspace.database
        self.frame = workspace.frame
        self.findings = workspace.findings.about("demand")
        self.paths = paths_of(workspace.study, "demand", source, workspace.fetched)
        names = list(self.paths.values()) if source.database else [shown(written) for written in source.file]
        self.place = Place(some(names, 2))
        self.file_names: dict[str, int] = {}
        self.commodities: dict[str, int] = {}
        self.rows_read = 0
        self.is_dated = True  # until a batch has no dates that can be read
        self.is_weighed = False
        self.weight_units = WeightUnits(source, self.findings)
        self.repeats: Repeats | None = None
        self.digests: dict[Path, str] = {}

        is_placed = workspace.study.places is not None
        self._is_node = is_node
        self._drops_other_places = source.other_nodes == "skip" and not is_placed
        self._end_numbers = EndNumbers(source, is_placed)
        self._filter = RowFilter(source, is_node)
        self._figures = FigureReader(source, self._reread, self.findings)
        self._days = DayReader(source, self._reread, self.findings)
        self._identifiers = IdentifierSample(self.database)
        dates_setting = workspace.study.document.place("tables", "demand", "dates")
        self._first_day, self._last_day = wanted_days(source, dates_setting)

    @property
    def ends(self) -> list[End]:
        """The different ends. Some may be those of rows that were left out."""
        return self._end_numbers.ends

    def read(self, file: Path) -> None:
        """Write the wanted rows to a Parquet file, and create the view `log_rows` on it."""
        # The second thread reads the next batch while this one is converted.
        with ThreadPoolExecutor(1) as reader, closing(_Spool(file)) as spool:
            hashing = reader.submit(self._hash_files)
            if len(self.paths) > 1:
                hashing.result()
                self._leave_out_copies()
            batches = self._batches(self.findings)
            ahead = reader.submit(next, batches, None)
            while batch := ahead.result():
                ahead = reader.submit(next, batches, None)
                spool.write(self._converted(batch))
            hashing.result()
        if not spool.has_rows:
            self._filter.report(self.place, self.findings)
            raise no_rows_left(self.place)
        self.database.read_parquet(glob.escape(str(file))).create_view("log_file")

        if self.source.distinct:
            self._filter.left_out += drop_repeats(self.database, self._first_day)
        else:
            self.database.execute("CREATE OR REPLACE TEMP VIEW log_rows AS FROM log_file")
            self.repeats = self._identifiers.repeats()
            if self.repeats:
                self.repeats.warn(self.place, self.findings)
            elif self.is_dated:
                warn_of_shared_days(self.database, list(self.file_names), self.place, self.findings)
        self._filter.report(self.place, self.findings)
        self._end_numbers.warn_of_twins(self.place, self.findings)

    def _hash_files(self) -> None:
        self.digests = {path: digest_of(path, name) for path, name in self.paths.items()}

    def _leave_out_copies(self) -> None:
        first_with: dict[str, Path] = {}
        for path, digest in self.digests.items():
            first = first_with.setdefault(digest, path)
            if first != path:
                message = f"This is an exact copy of {self.paths[first]}, so it is left out."
                self.findings.warning(Place(self.paths.pop(path)), message, "Remove it, or narrow the pattern.")

    def _batches(self, findings: Findings) -> Iterator[Batch]:
        for path, name in self.paths.items():
            yield from batches_of(path, name, self.source, findings)

    def _reread(self) -> Iterator[Batch]:
        """Read the log again, without telling the user the same things twice."""
        return self._batches(Findings())

    def _converted(self, batch: Batch) -> pa.Table:
        """Return the rows of a batch that count, as numbers."""
        sizes.LOG_ROWS.check(self.rows_read, batch.place, whole=False)
        ends = np.array([self._end_numbers.number(batch, end) for end in ENDS])
        kept = self._filter.wanted(batch, ends, self.ends)
        days = self._days_of(batch, kept)
        # An earlier row may be the first of a shipment, whose repeats within the dates must then not count.
        is_earlier = kept & (days < self._first_day) & bool(self.source.distinct)
        self._filter.leave_out(kept, (days < self._first_day) | (days > self._last_day), "outside `dates`")
        parcels = self._parcels_of(batch, kept)
        file = self.file_names.setdefault(str(batch.place), len(self.file_names))
        columns = {
            "file": np.full(len(kept), file, dtype=np.int32),
            "origin": ends[0],
            "destination": ends[1],
            "commodity": self._commodities_of(batch),
            "day": days.astype(np.int32),
            "parcels": parcels,
            "weight_kg": pa.array(self._weights_of(batch, kept & (parcels > 0), ends), from_pandas=True),
        }
        if self.source.distinct:
            columns |= self._order_of_repeats(batch)
        rows = pa.table(columns)
        self._identifiers.add(batch, rows, kept)
        self._end_numbers.note_companions(batch, kept)
        self.rows_read += len(kept)
        return rows.filter(kept | is_earlier)

    def _order_of_repeats(self, batch: Batch) -> dict[str, Any]:
        """Return the columns by which `repeats.drop_repeats` finds the earliest row of each shipment."""
        count = len(batch.rows)
        return {
            "shipment": pc.utf8_trim_whitespace(batch.texts["distinct"]).cast(pa.string()),
            "second": seconds_of_day(batch) if self.is_dated else np.zeros(count, dtype=np.int64),
            "position": np.arange(count) + self.rows_read,
        }

    def _days_of(self, batch: Batch, kept: Flags) -> Ints:
        """Return each row's day, or 0 in a log without dates. Faulty dates are refused only if the study uses dates."""
        source = self.source
        self.is_dated &= "date" in batch.texts
        if self.is_dated:
            try:
                return self._days.read(batch, kept)
            except InputError as error:
                if source.dates or source.per_day or source.weekdays or "date" in source.columns:
                    raise
                fault = error.findings[0]
                self.findings.notice(fault.place, f"The dates are not used, since {fault.message}")
                self.is_dated = False
        return np.zeros(len(kept), dtype=np.int64)

    def _parcels_of(self, batch: Batch, kept: Flags) -> Floats:
        if "parcels" not in batch.texts:
            return kept.astype(float)
        parcels = self._figures.read(batch, "parcels", kept)
        is_missing = kept & np.isnan(parcels)
        if is_missing.any():
            remedy = f"Fill it, or leave such rows out with {setting('demand', 'skip_empty: true')}."
            raise refusal(batch.at(int(is_missing.argmax()), "parcels"), "The cell has no figure.", remedy)
        return np.where(kept, parcels, 0.0)

    def _weights_of(self, batch: Batch, has_parcels: Flags, ends: Ints) -> Floats:
        """Return each row's weight in kg, or NaN. A faulty one is refused only where the row depends on it."""
        if "weight_kg" not in batch.texts:
            return np.full(len(has_parcels), np.nan)
        self.is_weighed = True
        picks_commodity = "commodity" not in batch.texts and "commodity" not in self.source.values
        checked = has_parcels & picks_commodity
        try:
            weights = self._figures.read(batch, "weight_kg", has_parcels, checked)
        except InputError:
            if not picks_commodity:
                return np.full(len(has_parcels), np.nan)
            if not self._drops_other_places:
                raise
            is_at_node = np.array([self._is_node(end.name) for end in self.ends])
            weights = self._figures.read(batch, "weight_kg", has_parcels, checked & is_at_node[ends].all(axis=0))
        is_weighed = has_parcels & ~np.isnan(weights)
        return np.where(is_weighed, weights * self.weight_units.kg_each(batch, is_weighed), np.nan)

    def _commodities_of(self, batch: Batch) -> Ints:
        """Return the number of each row's commodity, by the file's column or by the one that the study gives."""
        if "commodity" in batch.texts:
            cells = distinct(batch.texts["commodity"])
            names = cells.listed
            codes = cells.codes
        elif "commodity" in self.source.values or "weight_kg" not in batch.texts:
            names = [self.source.values.get("commodity") or ""]
            codes = np.zeros(len(batch.rows), dtype=np.int32)
        else:
            return np.full(len(batch.rows), NO_COMMODITY, dtype=np.int32)
        sizes.LOG_KINDS.check(len(self.commodities), batch.place, whole=False)
        numbers = [self.commodities.setdefault(name, len(self.commodities)) for name in names]
        return np.asarray(np.array(numbers, dtype=np.int32)[codes])


class _Spool:
    """A Parquet file that takes its columns from the first rows that are written to it."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._writer: Any = None

    @property
    def has_rows(self) -> bool:
        return self._writer is not None

    def write(self, rows: pa.Table) -> None:
        if len(rows):
            self._writer = self._writer or pq.ParquetWriter(self._file, rows.schema, use_dictionary=False)
            self._writer.write_table(rows)

    def close(self) -> None:
        if self._writer:
            self._writer.close()


def no_rows_left(place: Place) -> InputError:
    """Make the refusal of a log of which nothing counts."""
    remedy = "Check `dates`, `where` and `exclude` under `tables: demand:`."
    return refusal(place, "No row with parcels is left.", remedy)


@contextmanager
def read_log(workspace: Workspace, source: Source, is_node: Callable[[str], bool]) -> Iterator[Log]:
    """Read a log, whose rows can be queried until the block ends."""
    log = Log(workspace, source, is_node)
    with tempfile.TemporaryDirectory(prefix="hubplan-log-") as folder:
        try:
            with secrets_kept_out(log.findings, source, workspace.fetched):
                log.read(Path(folder) / "rows.parquet")
            yield log
        finally:
            workspace.database.execute("""
                DROP VIEW IF EXISTS log_rows; DROP VIEW IF EXISTS log_file;
                DROP TABLE IF EXISTS log_repeats; DROP TABLE IF EXISTS log_identifiers""")
