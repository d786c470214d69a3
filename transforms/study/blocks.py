"""Blocks of keys in study.yaml, checked into frozen settings."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from model.problem.parameters import SolverSettings
from transforms.common.findings import Finding, Findings, Place, quoted
from transforms.common.names import suggest
from transforms.study.yaml_text import Document, shown_key

Settings = TypeVar("Settings", bound=BaseModel)

_SECRET_KEYS = {"file", "database", "notify"}  # a faulty value may hold a password in any form, and is not repeated


def checked(kind: type[Settings], values: Any, place: Callable[..., Place], findings: Findings) -> Settings | None:
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        for error in failure.errors():
            keys, where = error["loc"], place(*error["loc"] or ("",))
            if error["type"] == "extra_forbidden":
                fault = (
                    f"{quoted(shown_key(str(keys[-1])))} is not a known key.",
                    suggest(str(keys[-1]), kind.model_fields),
                )
            elif error["type"] == "missing":
                fault = (f"{quoted(keys[-1])} is missing.", "Add it.")
            else:
                rule = error["msg"].removeprefix("Value error, ").removeprefix("Input ").split(", unable")[0]
                fault = (f"{_described(error['input'], keys)} is not allowed.", f"It {rule}.")
            if Finding("error", where, *fault, findings.table) not in findings.items:
                findings.error(where, *fault)
        return None


def _described(value: Any, keys: tuple[int | str, ...]) -> str:
    if value is None:
        return "An empty value"
    return "This value" if _SECRET_KEYS.intersection(keys) else quoted(label(value))


def changed(
    start: Settings, changes: Mapping[str, Any], place: Callable[..., Place], findings: Findings
) -> Settings | None:
    return checked(type(start), start.model_dump() | dict(changes), place, findings)


def label(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(label(item) for item in value)}]"
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{key}:{label(item)}' for key, item in value.items())}}}"
    return "null" if value is None else str(value)


def block_at(document: Document, findings: Findings, *keys: str) -> dict[str, Any]:
    value = document.content
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    if isinstance(value, dict) or value is None:
        return value or {}
    fault = (
        document.place(*keys),
        f"{quoted(label(value))} is not a block of keys.",
        "Write `key: value` lines.",
    )
    if Finding("error", *fault, findings.table) not in findings.items:
        findings.error(*fault)
    return {}


def check_solver(solver: SolverSettings, place: Place, findings: Findings) -> None:
    if solver.name != "HIGHS":
        from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS  # slow to import

        if solver.name not in INSTALLED_MI_SOLVERS:
            remedy = f"Install it, or use one of: {', '.join(INSTALLED_MI_SOLVERS)}."
            findings.error(place, f"{quoted(solver.name)} is not an installed mixed-integer solver.", remedy)
