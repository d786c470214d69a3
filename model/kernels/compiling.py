"""How kernels are compiled and cached. They are plain Python too, so a tiny study can run them uncompiled."""

import hashlib
import os
import re
import types
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_MODEL = Path(__file__).parent.parent


@cache
def _imports(path: Path) -> tuple[Path, ...]:
    names = re.findall(r"^\s*from model\.([\w.]+) import", path.read_text("utf-8"), re.MULTILINE)
    return tuple(module for name in names if (module := _MODEL / f"{name.replace('.', '/')}.py").exists())


def _cache_folder(path: Path) -> str:
    """Numba notices a change to a kernel's own file only. So each version of all that it imports has a folder."""
    sources = [path]
    for source in sources:
        sources += [module for module in dict.fromkeys(_imports(source)) if module not in sources]
    version = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    return str(Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "hubplan") / f"{path.stem}-{version}")


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the interpreter, so threads run side by side."""
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(Path(function.__code__.co_filename))
    try:
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
        with suppress(RuntimeError):  # nowhere to write: compile in each process
            compiled.enable_caching()
        return cast(Function, compiled)
    finally:
        config.CACHE_DIR = before


class _Inner(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile a copy for each constant that a kernel is called with."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


def _inner(function: Function, inlined: bool) -> Function:
    # Without numba's runtime a kernel cannot allocate, but it also stops counting references to every array.
    options = {"nopython": True, "error_model": "numpy", "_nrt": False, "forceinline": inlined}
    return cast(
        Function, _Inner(function, targetoptions=options | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})
    )


def kernel(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return _inner(function, inlined=False)


def inline(function: Function) -> Function:
    """The same, for one so short that passing its arguments would cost more than running it."""
    return _inner(function, inlined=True)


def interpreted(function: Function, _scopes: dict[int, dict[str, Any]] | None = None) -> Function:
    """A copy of a kernel that runs as Python, and calls such copies of the others."""
    scopes = {} if _scopes is None else _scopes
    plain = cast(Any, function).py_func
    if (scope := scopes.get(id(plain.__globals__))) is None:
        scope = scopes[id(plain.__globals__)] = dict(plain.__globals__)
        scope |= {name: interpreted(value, scopes) for name, value in scope.items() if hasattr(value, "py_func")}
    return cast(Function, types.FunctionType(plain.__code__, scope, plain.__name__))
