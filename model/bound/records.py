"""Named numbers that both Python and kernels can read and change.

A kernel cannot assign to a field of a named tuple. It can assign to one of a NumPy record, which numba passes as a
pointer. A class with `int` and `float` annotations describes the record, and stands for it in type annotations.
"""

from functools import cache
from typing import Any, TypeVar, cast, get_type_hints

import numpy as np

from model.problem.parameters import Frozen

Fields = TypeVar("Fields")
Model = TypeVar("Model", bound=Frozen)


@cache  # numba recognises a record's type quickly only by the identity of its dtype
def _dtype(kind: type) -> np.dtype[Any]:
    if issubclass(kind, Frozen):
        fields = {name: field.annotation for name, field in kind.model_fields.items()}
    else:
        fields = get_type_hints(kind)
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def new_record(kind: type[Fields], **values: float) -> Fields:
    """Return a record with the annotated fields of a class. Those without a given value are zero."""
    record = np.zeros(1, _dtype(cast(type, kind)))[0]
    for name, value in values.items():
        record[name] = value
    return cast(Fields, record)


def as_record(parameters: Model) -> Model:
    """Return a parameter object in a form that kernels can read."""
    return new_record(type(parameters), **parameters.model_dump())


def values_of(record: Any) -> dict[str, float]:
    """Return a copy of a record's fields, by name."""
    return {name: record[name] for name in record.dtype.names}
