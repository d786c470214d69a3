"""Writing and renaming so that the result survives a power cut, on each operating system."""

import errno
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

_IN_USE = (5, 32, 33)  # Windows' codes for a file that a reader, an indexer or a virus scanner has open
_PAUSES = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 2, 4)  # seconds
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EBADF)  # as some network drives say of a folder


def write_whole(path: Path, content: bytes) -> None:
    """Write a file atomically, so that readers see the old file or the new one, and never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}")
    try:
        draft.write_bytes(content)
        flush(draft)
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def rename(source: Path, target: Path) -> None:
    """Rename a file or a folder durably. On Windows, try again for some seconds while another program has it open."""
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            break
        except OSError as error:
            if pause is None or getattr(error, "winerror", None) not in _IN_USE:
                raise
            time.sleep(pause)
    flush(target.parent)


def flush(path: Path) -> None:
    """Force a file's content, or a folder's list of entries, onto the disk.

    Windows cannot open a folder, and flushes a file only if it is open for writing.
    """
    is_folder = path.is_dir()
    if is_folder and sys.platform == "win32":
        return
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
        _flush_the_drive(descriptor)
    except OSError as error:
        if not is_folder or error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def _flush_the_drive(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's own cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
