"""What there is to say about the inputs: errors stop a run, warnings and notices do not."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from transforms.common.urls import without_secrets

Severity = Literal["error", "warning", "notice"]


@dataclass(frozen=True)
class Place:
    file: str = ""
    sheet: str = ""
    row: int | None = None
    column: str = ""

    def at(self, row: int | None = None, column: str = "") -> "Place":
        return replace(self, row=int(row) if row else None, column=column)

    def __str__(self) -> str:
        row, column = ("line", "key") if self.file.endswith((".yaml", ".yml")) else ("row", "column")
        parts = (
            self.file,
            self.sheet and f"sheet {self.sheet}",
            self.row is not None and f"{row} {self.row}",
            self.column and f"{column} {self.column}",
        )
        return ", ".join(part for part in parts if part)


@dataclass(frozen=True)
class Finding:
    severity: Severity
    place: Place
    message: str
    remedy: str = ""
    table: str = ""
    is_choice: bool = False  # a notice of which column, sheet, year, unit or direction was taken
    is_suspect: bool = False  # a warning that the data has changed so much since the last run that it may be damaged

    def __str__(self) -> str:
        place = str(self.place)
        return f"{place}{': ' if place else ''}{self.message} {self.remedy}".rstrip()


class InputError(ValueError):
    """The study cannot be solved as it stands. `findings` lists every reason."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(str(finding) for finding in self.findings if finding.severity == "error")


def refusal(place: Place, message: str, remedy: str = "") -> InputError:
    return InputError([Finding("error", place, message, remedy)])


@dataclass
class Findings:
    """Collects findings, so that the user sees them all at once."""

    items: list[Finding] = field(default_factory=list)
    table: str = ""

    def about(self, table: str) -> "Findings":
        return Findings(self.items, table)

    def error(self, place: Place, message: str, remedy: str = "") -> None:
        self.items.append(Finding("error", place, message, remedy, self.table))

    def warning(self, place: Place, message: str, remedy: str = "") -> None:
        self.items.append(Finding("warning", place, message, remedy, self.table))

    def notice(self, place: Place, message: str, remedy: str = "") -> None:
        self.items.append(Finding("notice", place, message, remedy, self.table))

    def choice(self, place: Place, message: str, remedy: str = "") -> None:
        if (found := Finding("notice", place, message, remedy, self.table, is_choice=True)) not in self.items[-50:]:
            self.items.append(found)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the errors of a step that cannot go on, and go on with the next."""
        try:
            yield
        except InputError as error:
            self.items.extend(replace(finding, table=self.table) for finding in error.findings)

    def has_errors(self, *tables: str) -> bool:
        return any(item.severity == "error" and (not tables or item.table in tables) for item in self.items)

    def stop_on_errors(self) -> None:
        if self.has_errors():
            raise InputError(self.items)


def some(items: Sequence[object], most: int = 6, count: int | None = None, joint: str = ", ") -> str:
    """A list short enough to read. `count` is the full length, where `items` is only its start."""
    shown = joint.join(str(item) for item in items[:most])
    rest = (len(items) if count is None else count) - min(most, len(items))
    return f"{shown} and {rest:,} more" if rest > 0 else shown


def quoted(text: object) -> str:
    """Quote a value for a message: on one line, shortened, and without the password of a URL."""
    text = without_secrets(str(text)).replace("\n", "\\n")
    return f"'{text}'" if len(text) <= 70 else f"'{text[:50]}...{text[-17:]}'"


def figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1e5 else f"{number:,.6g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def setting(table: str, *lines: str) -> str:
    """What to write in study.yaml, or the alternatives."""
    return f"{' or '.join(f'`{line}`' for line in lines)} under `tables: {table}:`"


def in_yaml(text: str) -> str:
    return (
        text
        if re.fullmatch(r"[^\W\d]\w*( \w+)*", text) and text.lower() != "null"
        else json.dumps(text, ensure_ascii=False)
    )
