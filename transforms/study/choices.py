"""The reader's choices, as keys to add to a study.yaml."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from transforms.common.findings import Finding, InputError, some
from transforms.common.schema import TABLES
from transforms.study.yaml_editing import on_one_line, with_key
from transforms.study.yaml_text import parse_yaml


@dataclass(frozen=True)
class Choice:
    """One key under `tables: TABLE:`, with the value that states what the reader did."""

    table: str
    keys: tuple[str, ...]  # such as `sheet`, or `columns` and `area`
    value: Any  # a text, a list of texts or None

    def __str__(self) -> str:
        return f"`{on_one_line(self.keys, self.value)}` under `tables: {self.table}:`"


@dataclass(frozen=True)
class Skipped:
    """A choice that is not written. `reason` completes a sentence after "since"."""

    choice: Choice
    reason: str


def open_choices(findings: Iterable[Finding], content: Any) -> tuple[list[Choice], list[Skipped]]:
    """Return the choices that a study.yaml with this content does not state yet, and those that it cannot state."""
    made: defaultdict[tuple[str, tuple[str, ...]], list[tuple[Choice, str]]] = defaultdict(list)
    for finding in findings:
        if finding.is_choice and finding.settled_by and finding.table in TABLES:
            for keys, value in _leaves(parse_yaml(finding.settled_by, "").content):
                made[finding.table, keys].append((Choice(finding.table, keys, value), finding.place.file))

    choices = []
    skipped = []
    for (table, keys), by_file in made.items():
        choice, _ = by_file[0]
        given = _given(_entry_of(content, table), keys)
        if any(other != choice for other, _ in by_file):
            needs = dict.fromkeys(f"{file} needs `{on_one_line(keys, other.value)}`" for other, file in by_file)
            skipped.append(Skipped(choice, f"the table is not read in one way: {some(list(needs), 4)}"))
        elif not given:
            choices.append(choice)
        elif given != [choice.value]:
            skipped.append(Skipped(choice, "the study sets that key already"))
    return choices, skipped


def _leaves(value: Any, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, (*keys, key))
    else:
        yield keys, value


def _entry_of(content: Any, table: str) -> dict[str, Any]:
    """Return a table's keys, where a path alone stands for `file`."""
    tables = (content or {}).get("tables") or {}
    entry = tables.get(table) or {}
    return {"file": entry} if isinstance(entry, str) else entry


def _given(entry: Any, keys: tuple[str, ...]) -> list[Any]:
    """Return what the user has put at these keys, or in the way to them, as a list of one value or none."""
    for key in keys:
        if not isinstance(entry, dict):
            break
        if key not in entry:
            return []
        entry = entry[key]
    return [entry]


def with_choice(text: str, choice: Choice) -> str | None:
    """Return the text of a study.yaml with the choice added, or None if that would change anything else in it."""
    expected = parse_yaml(text, "").content or {}
    block = copy.deepcopy(_entry_of(expected, choice.table))
    expected["tables"] = (expected.get("tables") or {}) | {choice.table: block}
    *outer_keys, last_key = choice.keys
    for key in outer_keys:
        block = block.setdefault(key, {})
    block[last_key] = choice.value

    try:
        edited = with_key(text, ("tables", choice.table, *choice.keys), choice.value)
        return edited if parse_yaml(edited, "").content == expected else None
    except (InputError, yaml.YAMLError):
        return None
