"""Design parcel networks from raw statistics tables."""

import logging
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hubplan.api import (
        InputError,
        Map,
        Result,
        RobustRun,
        Run,
        RunHeld,
        Study,
        WarehouseError,
        from_tables,
        load,
        query,
        robust,
        run,
        solve,
        stress,
    )

__all__ = [
    "InputError", "Map", "Result", "RobustRun", "Run", "RunHeld", "Study", "WarehouseError",
    "from_tables", "load", "query", "robust", "run", "solve", "stress",
]  # fmt: skip

logging.getLogger("hubplan").addHandler(logging.NullHandler())  # it prints nothing unless the caller sets up logging


def _refuse_shadows() -> None:
    """Our other packages have plain names, which a user's own file can hide."""
    home = Path(__file__).resolve().parent.parent
    for name in ("flows", "model", "report", "transforms", "warehouse"):
        spec = sys.modules[name].__spec__ if name in sys.modules else find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(
                f"{spec.origin} hides hubplan's own package '{name}'. Rename it, or work from another folder. "
                "The hubplan command is not affected."
            )


if sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].endswith("hubplan"):  # which puts the current folder first
    sys.path.sort(key=lambda entry: entry == str(Path.cwd()))
_refuse_shadows()


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'hubplan' has no attribute {name!r}")
    from hubplan import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
