"""Blocks of keys in study.yaml, checked into frozen settings."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from model.problem.parameters import SolverSettings
from transforms.common.findings import Finding, Findings, Place, quoted
from transforms.common.names import suggest
from transforms.study.yaml_text import Document, shown_key

Settings = TypeVar("Settings", bound=BaseModel)

# Gives the place of a key, from the keys that lead to it within a block.
PlaceOfKey = Callable[..., Place]

# A faulty value of these keys may hold a password in any form, and is not repeated.
_SECRET_KEYS = {"file", "database", "notify", "postcodes"}


def checked(kind: type[Settings], values: Any, place: PlaceOfKey, findings: Findings) -> Settings | None:
    """Validate a block as settings of the given kind. If it has faults, add them to `findings` and return None."""
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        for error in failure.errors():
            keys = error["loc"] or ("",)  # a fault of the block as a whole has no key
            message, remedy = _explained(error, kind)
            _report_once(findings, place(*keys), message, remedy)
        return None


def _explained(error: Mapping[str, Any], kind: type[BaseModel]) -> tuple[str, str]:
    """Turn one of pydantic's errors into a message and a remedy."""
    keys = error["loc"]
    if error["type"] == "extra_forbidden":
        key = str(keys[-1])
        return f"{quoted(shown_key(key))} is not a known key.", suggest(key, kind.model_fields)
    if error["type"] == "missing":
        return f"{quoted(keys[-1])} is missing.", "Add it."
    rule = error["msg"].removeprefix("Value error, ").removeprefix("Input ").split(", unable")[0]
    return f"{_described(error['input'], keys)} is not allowed.", f"It {rule}."


def _report_once(findings: Findings, place: Place, message: str, remedy: str) -> None:
    """Record an error unless it is known, since a block may be read several times."""
    if Finding("error", place, message, remedy, findings.table) not in findings.items:
        findings.error(place, message, remedy)


def _described(value: Any, keys: tuple[int | str, ...]) -> str:
    if value is None:
        return "An empty value"
    return "This value" if _SECRET_KEYS.intersection(keys) else quoted(label(value))


def changed(start: Settings, changes: Mapping[str, Any], place: PlaceOfKey, findings: Findings) -> Settings | None:
    """Return the settings `start` with some keys changed, validated as `checked` does it."""
    return checked(type(start), start.model_dump() | dict(changes), place, findings)


def label(value: Any) -> str:
    """Write a YAML value on one line and without spaces, as it appears in messages and in the names of scenarios."""
    if isinstance(value, list | tuple):
        return "[" + ",".join(label(item) for item in value) + "]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{label(item)}" for key, item in value.items()) + "}"
    return "null" if value is None else str(value)


def block_at(document: Document, findings: Findings, *keys: str) -> dict[str, Any]:
    """Return the block that the keys lead to. It is empty if it is absent, or if it is no block, which is an error."""
    value = document.content
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    if isinstance(value, dict):
        return value
    if value is not None:
        message = f"{quoted(label(value))} is not a block of keys."
        _report_once(findings, document.place(*keys), message, "Write `key: value` lines.")
    return {}


def check_solver(solver: SolverSettings, place: Place, findings: Findings) -> None:
    """Record an error if the settings name a solver that is not installed."""
    if solver.name != "HIGHS":
        from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS  # slow to import

        if solver.name not in INSTALLED_MI_SOLVERS:
            remedy = f"Install it, or use one of: {', '.join(INSTALLED_MI_SOLVERS)}."
            findings.error(place, f"{quoted(solver.name)} is not an installed mixed-integer solver.", remedy)
