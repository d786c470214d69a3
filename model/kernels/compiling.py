"""How kernels are compiled and cached."""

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
    """Numba notices a change to a kernel's own file only. So each version of all that it imports has a folder.

    None if that cannot be written: numba would then fall back on a folder that all versions share.
    """
    sources = sources_of(path)
    version = hashlib.sha256(b"".join(source.read_bytes() for source in sources) + _TOOLS.encode()).hexdigest()[:16]
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("hubplan", appauthor=False)
        (folder := Path(home) / f"{path.stem}-{version}").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the second, with no home folder
        return None
    return folder


def folder_of(kernel: Any) -> Path | None:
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
    """A kernel that Python calls. It releases the interpreter, so threads run side by side."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    folder = folder_of(compiled)
    if folder is not None:
        disk_cache = _cache_in(folder, function)
        if disk_cache is not None:
            compiled._cache = disk_cache  # as `enable_caching` does with numba's own class
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return cast(Function, inner(function, inlined=False))


def inline(function: Function) -> Function:
    """The same, for one so short that passing its arguments would cost more than running it."""
    return cast(Function, inner(function, inlined=True))
