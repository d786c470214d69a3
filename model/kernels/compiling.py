"""The decorators that make kernels, and the folders in which their machine code is cached."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from model.kernels.cache_files import CheckedCache
from model.kernels.imports import sources_of
from model.kernels.inner import inner

Function = TypeVar("Function", bound=Callable[..., Any])

_TOOLS = f"{numba.__version__} {sys.version}"


@cache
def cache_folder(path: Path) -> Path | None:
    """Return the cache folder for the kernels of a source file, or None if it cannot be written.

    Numba notices a change to a kernel's own file only, so each version of all that the file imports gets a folder.
    Without one there must be no cache at all, since numba would fall back on a folder that all versions share.
    """
    all_source = b"".join(source.read_bytes() for source in sources_of(path))
    version = hashlib.sha256(all_source + _TOOLS.encode()).hexdigest()[:16]
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("hubplan", appauthor=False)
        folder = Path(home) / f"{path.stem}-{version}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # a RuntimeError means that the user has no home folder
        return None
    return folder


def folder_of(kernel: Any) -> Path | None:
    """Return the cache folder of an entry kernel, or None if it has none."""
    return cache_folder(Path(kernel.py_func.__code__.co_filename))


def is_cached(kernel: Any) -> bool:
    """Return whether an entry kernel has an undamaged copy on disk."""
    return isinstance(kernel._cache, CheckedCache) and kernel._cache.has_intact_entry()


def _cache_in(folder: Path, function: Callable[..., Any]) -> CheckedCache | None:
    """Return a cache for the function inside the folder, or None if numba cannot or will not put it there."""
    config: Any = numba.config
    usual_folder = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        disk_cache = CheckedCache(function)
    except RuntimeError:  # nowhere to write after all
        return None
    finally:
        config.CACHE_DIR = usual_folder
    if folder not in Path(disk_cache.cache_path).parents:
        return None
    return disk_cache


def entry(function: Function) -> Function:
    """Make a kernel that Python calls. It is cached, and releases the interpreter so that threads run side by side."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    folder = folder_of(compiled)
    if folder is not None:
        disk_cache = _cache_in(folder, function)
        if disk_cache is not None:
            compiled._cache = disk_cache  # as `enable_caching` does with numba's own class
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Make a kernel that only other kernels call. It cannot allocate arrays."""
    return cast(Function, inner(function, inlined=False))


def inline(function: Function) -> Function:
    """Make a kernel that is copied into its callers, for when passing its arguments costs more than running it."""
    return cast(Function, inner(function, inlined=True))


def view(function: Function) -> Function:
    """Make a kernel that returns part of an array.

    A `kernel` may not do that, since it counts no references. So numba pastes this one into its callers before typing.
    """
    return cast(Function, numba.njit(inline="always")(function))
