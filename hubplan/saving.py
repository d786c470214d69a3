"""Writing a file that the user has named."""

from pathlib import Path

from warehouse.disk import write_whole
from warehouse.store import WarehouseError


def save(path: Path, content: bytes) -> Path:
    """Write a file atomically, making its folder if need be, and return its path."""
    if path.is_dir():
        raise WarehouseError(f"{path} is a folder. Name a file.")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
    return path
