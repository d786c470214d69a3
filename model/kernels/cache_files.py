"""Numba's disk cache with checksums, so that a damaged entry is a miss, and is compiled and written again.

Numba renames its files into place without syncing them, so a power cut can leave them empty or partly zeroed. It then
fails to unpickle them on every run, or hands broken machine code to LLVM. This module overrides numba's internals.
"""

# The methods that are overridden here have no types.
# mypy: disable-error-code="no-untyped-call"

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _checksum(path: Path, content: bytes) -> bytes:
    """Return a digest of the content and the file's name, so that no file can pass for another."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _read_intact(path: Path) -> bytes | None:
    """Return what follows the file's checksum, or None if the file is missing, unreadable or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    if stored[:_CHECKSUM_BYTES] != _checksum(path, content):
        return None
    return content


class _CheckedFiles(IndexDataCacheFile):
    """The index and the data files of one kernel. Each is a checksum followed by a pickle.

    A damaged file is replaced by a rename and never deleted, because another process may just have mended it.
    """

    def load(self, key: Any) -> Any:
        """Return the compiled code for a signature and processor, or None if there is no intact copy."""
        stamped_key = (self._source_stamp, key)
        entry = super().load(stamped_key)
        if entry is None:
            return None
        stored_key, code = entry
        # Numba numbers data files by the index, and writes the index first. So after a lost index, or when two
        # processes write at once, the index can name a file that holds the code for another key.
        if stored_key != stamped_key:
            return None
        return code

    def save(self, key: Any, code: Any) -> None:
        """Store compiled code together with its key."""
        stamped_key = (self._source_stamp, key)
        super().save(stamped_key, (stamped_key, code))

    def has_intact_entry(self) -> bool:
        """Return whether the index names a data file that is intact."""
        paths = [Path(self._data_path(name)) for name in self._load_index().values()]
        return any(_read_intact(path) is not None for path in paths)

    def _load_index(self) -> dict[Any, str]:
        content = _read_intact(Path(self._index_path))
        if content is None:
            return {}
        # The name of the cache folder covers numba's version, so the index need not.
        names: dict[Any, str] = pickle.loads(content)
        return names

    def _save_index(self, names: dict[Any, str]) -> None:
        self._write(Path(self._index_path), names)

    def _load_data(self, name: str) -> Any:
        content = _read_intact(Path(self._data_path(name)))
        if content is None:
            return None
        return pickle.loads(content)

    def _save_data(self, name: str, entry: Any) -> None:
        self._write(Path(self._data_path(name)), entry)

    def _write(self, path: Path, value: Any) -> None:
        content = dumps(value)
        with self._open_for_write(str(path)) as file:
            file.write(_checksum(path, content))
            file.write(content)


class CheckedCache(FunctionCache):
    """The cache of one kernel, which no damaged file and no failed write can turn into an error."""

    _cache_file: _CheckedFiles

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source_stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, source_stamp)

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store a compiled kernel if the disk allows it. The kernel is ready to run either way."""
        with suppress(OSError):
            super().save_overload(signature, result)

    def has_intact_entry(self) -> bool:
        """Return whether the kernel is stored undamaged, for any signature."""
        return self._cache_file.has_intact_entry()
