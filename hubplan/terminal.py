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
_STYLES = {"error": "bold red", "warning": "yellow", "notice": "dim"}


def plain(text: str) -> str:
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str, severity: str = "") -> None:
    """Progress and warnings, on standard error."""
    err.print(Text.assemble((f"{severity}: " if severity else "", _STYLES.get(severity, "")), plain(text)))


def warn(text: str) -> None:
    say(text, "warning")


def answer(text: str = "") -> None:
    """Results, on standard output."""
    out.print(Text(plain(text)))


def show_findings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        say(str(finding), finding.severity)


def cell(value: object, column: str = "") -> str:
    if value is None:
        return ""
    if isinstance(value, float | Decimal):
        return amount(float(value))
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value) if "year" in column else f"{value:,}"
    return plain(str(value)).replace("\n", "\\n")


def show_table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Nothing is cut short to fit the terminal: a clipped figure is a wrong figure."""
    texts = [[cell(value, column) for value, column in zip(row, columns, strict=True)] for row in rows]
    widths = [max(cell_len(text) for text in (name, *(row[k] for row in texts))) for k, name in enumerate(columns)]
    numeric = [any(_is_figure(row[k]) for row in rows) for k in range(len(columns))]

    def line(cells: Sequence[str]) -> str:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(cells, widths, strict=True)]
        padded = [gap + text if right else text + gap for text, gap, right in zip(cells, gaps, numeric, strict=True)]
        return "  ".join(padded).rstrip()

    out.print(Text(line([plain(name) for name in columns]), style="bold"))
    sys.stdout.write("".join(f"{line(row)}\n" for row in [["-" * width for width in widths], *texts]))


def _is_figure(value: object) -> bool:
    if isinstance(value, str):
        return re.fullmatch(r"[+-]?[\d,]+(\.\d+%?|%)|[+-][\d,]+", value) is not None
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)
