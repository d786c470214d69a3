"""Finding the files of a stored run that can no longer be read, as after a disk fault or a copy that was cut short."""

from pathlib import Path

from warehouse.store import FILE_LIST, WarehouseError

# Every release has stored these with every run.
_REQUIRED = ("runs", "scenarios", "solves", "hubs", "allocations", "arcs", "trucks", "warnings", "inputs/nodes")
_READ_WHOLE_BYTES = 5_000_000  # of a larger file only the footer is read, which shows whether it was cut short


def damaged_files(run: Path) -> list[Path]:
    """The run's Parquet files that are missing or unreadable."""
    missing = [run / name for name in _expected_files(run) if not (run / name).exists()]
    return missing + [path for path in sorted(run.rglob("*.parquet")) if not _is_readable(path)]


def damage_error(path: Path) -> WarehouseError:
    """What to tell a user whose command needs a damaged file."""
    return WarehouseError(
        f"The stored file {path} is missing or damaged. Restore it from a backup, or run its study again."
    )


def require_intact(run: Path) -> None:
    """Raise WarehouseError if any of the run's files is damaged."""
    for path in damaged_files(run):
        raise damage_error(path)


def _expected_files(run: Path) -> list[str]:
    try:
        listed = (run / FILE_LIST).read_text("utf-8").splitlines()
    except (OSError, ValueError):  # older runs have no such list
        listed = []
    return [name for name in listed if name.endswith(".parquet")] or [f"{name}.parquet" for name in _REQUIRED]


def _is_readable(path: Path) -> bool:
    import pyarrow as pa  # which a query that goes well need not wait for
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            if path.stat().st_size <= _READ_WHOLE_BYTES:
                file.read(use_threads=False)
    except (pa.ArrowException, OSError):
        return False
    return True
