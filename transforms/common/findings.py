"""What there is to say about the inputs: errors stop a run, warnings and notices do not."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from transforms.common.urls import without_secrets

Severity = Literal["error", "warning", "notice"]

_RECENT_FINDINGS = 50  # among which a repeated choice is looked for


@dataclass(frozen=True)
class Place:
    """Where in the user's files something is. In a YAML file, `row` is the line and `column` is the key."""

    file: str = ""
    sheet: str = ""
    row: int | None = None
    column: str = ""

    def at(self, row: int | None = None, column: str = "") -> "Place":
        """Return another row and column of the same file and sheet."""
        return replace(self, row=int(row) if row else None, column=column)

    def __str__(self) -> str:
        is_yaml = self.file.endswith((".yaml", ".yml"))
        parts = []
        if self.file:
            parts.append(self.file)
        if self.sheet:
            parts.append(f"sheet {self.sheet}")
        if self.row is not None:
            parts.append(f"line {self.row}" if is_yaml else f"row {self.row}")
        if self.column:
            parts.append(f"key {self.column}" if is_yaml else f"column {self.column}")
        return ", ".join(parts)


@dataclass(frozen=True)
class Finding:
    """One error, warning or notice. `message` says what was found, and `remedy` what the user can do about it."""

    severity: Severity
    place: Place
    message: str
    remedy: str = ""
    table: str = ""
    is_choice: bool = False  # a notice of which column, sheet, year, unit or direction was taken
    is_suspect: bool = False  # a warning that the data has changed so much since the last run that it may be damaged
    settled_by: str = ""  # for a choice: the line of YAML that states it under `tables: TABLE:`, such as `sheet: 2024`

    def __str__(self) -> str:
        place = str(self.place)
        prefix = f"{place}: " if place else ""
        return f"{prefix}{self.message} {self.remedy}".rstrip()


class InputError(ValueError):
    """The study cannot be solved as it stands. `findings` lists every reason."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(str(finding) for finding in self.findings if finding.severity == "error")


def refusal(place: Place, message: str, remedy: str = "") -> InputError:
    """Return an InputError with one finding, for the caller to raise."""
    return InputError([Finding("error", place, message, remedy)])


@dataclass
class Findings:
    """Collects findings, so that the user sees them all at once."""

    items: list[Finding] = field(default_factory=list)
    table: str = ""

    def about(self, table: str) -> "Findings":
        """Return a collector that adds to the same list, and marks its findings as being about `table`."""
        return Findings(self.items, table)

    def error(self, place: Place, message: str, remedy: str = "") -> None:
        """Record a fault that stops the run."""
        self.items.append(Finding("error", place, message, remedy, self.table))

    def warning(self, place: Place, message: str, remedy: str = "") -> None:
        """Record something that may be a mistake, but does not stop the run."""
        self.items.append(Finding("warning", place, message, remedy, self.table))

    def notice(self, place: Place, message: str, remedy: str = "") -> None:
        """Record something that was done with the inputs, for the user's information."""
        self.items.append(Finding("notice", place, message, remedy, self.table))

    def choice(self, place: Place, message: str, remedy: str = "", settled_by: str = "") -> None:
        """Record which of several readings was taken, unless the same choice was recorded a moment ago.

        `settled_by` is the line of YAML that would state the choice among the table's keys, if there is one.
        """
        finding = Finding("notice", place, message, remedy, self.table, is_choice=True, settled_by=settled_by)
        if finding not in self.items[-_RECENT_FINDINGS:]:
            self.items.append(finding)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the errors of a step that cannot go on, and go on with the next."""
        try:
            yield
        except InputError as error:
            self.items.extend(replace(finding, table=self.table) for finding in error.findings)

    def has_errors(self, *tables: str) -> bool:
        """Return whether there is an error about any of the tables or, if none is named, about anything."""
        errors = (item for item in self.items if item.severity == "error")
        return any(not tables or error.table in tables for error in errors)

    def stop_on_errors(self) -> None:
        """Raise an InputError with all the findings, if any of them is an error."""
        if self.has_errors():
            raise InputError(self.items)


def some(items: Sequence[object], most: int = 6, count: int | None = None, joint: str = ", ") -> str:
    """Join the first `most` items with `joint`, and say how many more there are.

    `count` is the length of the whole list, where `items` is only its start.
    """
    if count is None:
        count = len(items)
    shown = joint.join(str(item) for item in items[:most])
    left_out = count - min(most, len(items))
    return f"{shown} and {left_out:,} more" if left_out > 0 else shown


def quoted(text: object) -> str:
    """Quote a value for a message: on one line, shortened, and without the password of a URL."""
    text = without_secrets(str(text)).replace("\n", "\\n")
    return f"'{text}'" if len(text) <= 70 else f"'{text[:50]}...{text[-17:]}'"


def figure(number: float) -> str:
    """Write a number for a message: to six significant digits, or whole if it is large."""
    return f"{number:,.0f}" if abs(number) >= 1e5 else f"{number:,.6g}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 row" and "1,200 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def setting(table: str, *lines: str) -> str:
    """Tell the user what to write for a table in study.yaml. Several `lines` are alternatives."""
    alternatives = " or ".join(f"`{line}`" for line in lines)
    return f"{alternatives} under `tables: {table}:`"


def in_yaml(text: str) -> str:
    """Write a text as a YAML value, in quotes unless it is plain words."""
    is_plain = re.fullmatch(r"[^\W\d]\w*( \w+)*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)
