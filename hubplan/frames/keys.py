"""Python's values as those of a study.yaml, which has only mappings, lists, text and null."""

import datetime
import glob
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from transforms.common.findings import Place, refusal
from transforms.common.urls import VARIABLE, is_url

_SQLITE = "sqlite:///"


def as_plain(value: Any, *keys: str) -> Any:
    """Convert the value that `keys` lead to. Raises InputError for one that study.yaml could not hold."""
    if value is None:
        return None
    if isinstance(value, str | os.PathLike):
        text = str(value) if isinstance(value, str) else os.fspath(value)
        return from_here(text) if _names_a_file(keys) else text
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, numbers.Number | np.bool_):
        text = str(value).lower()
        # Under `tables`, a number is compared with cells, in which 7.0 is read as 7.
        return text.removesuffix(".0") if keys[:1] == ("tables",) else text
    is_labelled_series = isinstance(value, pd.Series) and not types.is_integer_dtype(value.index)
    if isinstance(value, Mapping) or is_labelled_series:
        return {str(key): as_plain(item, *keys, str(key)) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return as_plain(value[()], *keys)
    if isinstance(value, Iterable) and not isinstance(value, pd.DataFrame | bytes):
        items = [as_plain(item, *keys) for item in value]
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    remedy = "Give text, a number, a date, a list or a dict."
    if isinstance(value, pd.DataFrame):
        remedy = "Put it among the tables, as in `from_tables({'demand': frame, ...})`."
    raise refusal(Place("study.yaml", column=".".join(keys)), f"A key cannot hold a {type(value).__name__}.", remedy)


def _names_a_file(keys: tuple[str, ...]) -> bool:
    match keys:
        case ("tables", _, "file" | "database") | ("places", "postcodes"):
            return True
        case ("parameters" | "grid", "no_build") | ("scenarios", _, "no_build"):
            return True
    return False


def from_here(written: str) -> str:
    """Make a relative path or pattern start at the current folder, since the study's own is out of the user's sight."""
    if written.startswith(_SQLITE):
        return _SQLITE + from_here(written.removeprefix(_SQLITE))
    if not written or is_url(written) or VARIABLE.match(written):
        return written
    path = Path(written).expanduser()
    is_pattern = glob.escape(written) != written and not path.exists()
    return str(Path(glob.escape(os.fspath(Path.cwd()))) / path if is_pattern else path.absolute())
