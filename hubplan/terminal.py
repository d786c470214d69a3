"""Printing. Users' text is never read as markup, and control characters in it are shown, not obeyed."""

import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from report.figures import amount
from transforms.common.findings import Finding

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FIGURE = re.compile(r"[+-]?[\d,]+(\.\d+%?|%)|[+-][\d,]+")  # a number that is already written out, and not a code
_STYLES = {"error": "bold red", "warning": "yellow", "notice": "dim"}


def plain(text: str) -> str:
    """Replace control characters, other than the newline, with their escapes."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str, severity: str = "") -> None:
    """Print progress or a finding on standard error, after its severity if it has one."""
    prefix = f"{severity}: " if severity else ""
    err.print(Text.assemble((prefix, _STYLES.get(severity, "")), plain(text)))


def warn(text: str) -> None:
    """Print a warning on standard error."""
    say(text, "warning")


def answer(text: str = "") -> None:
    """Print a line of results on standard output."""
    out.print(Text(plain(text)))


def show_findings(findings: Iterable[Finding]) -> None:
    """Print each finding with its severity, on standard error."""
    for finding in findings:
        say(str(finding), finding.severity)


def cell(value: object, column: str = "") -> str:
    """Write a value for the eye, on one line. In a `column` of years, thousands are not set apart."""
    if value is None:
        return ""
    if isinstance(value, float | Decimal):
        return amount(float(value))
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value) if "year" in column else f"{value:,}"
    return plain(str(value)).replace("\n", "\\n")


def show_table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table, with figures to the right. Nothing is cut short to fit: a clipped figure is a wrong figure."""
    texts = [[cell(value, column) for value, column in zip(row, columns, strict=True)] for row in rows]
    widths = []
    holds_figures = []
    for index, name in enumerate(columns):
        widths.append(max([cell_len(name), *(cell_len(row[index]) for row in texts)]))
        holds_figures.append(any(_is_figure(row[index]) for row in rows))

    def line(cells: Sequence[str]) -> str:
        padded = []
        for text, width, to_the_right in zip(cells, widths, holds_figures, strict=True):
            padding = " " * (width - cell_len(text))
            padded.append(padding + text if to_the_right else text + padding)
        return "  ".join(padded).rstrip()

    out.print(Text(line([plain(name) for name in columns]), style="bold"))
    rule = ["-" * width for width in widths]
    sys.stdout.write("".join(f"{line(row)}\n" for row in [rule, *texts]))


def _is_figure(value: object) -> bool:
    if isinstance(value, str):
        return _FIGURE.fullmatch(value) is not None
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)
