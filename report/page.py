"""The report: one HTML file that holds its own style, script and data."""

import html
import json
import math
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from report.content import report_content
from warehouse.disk import write_whole
from warehouse.store import Warehouse

_SCRIPTS = (
    "common",
    "finding",
    "map",
    "panels",
    "lanes",
    "charts",
    "days",
    "places",
    "today",
    "flags",
    "futures",
    "refresh",
    "main",
)
# Characters that could end the script element that holds the data, or a line within it.
_JSON_ESCAPES = {ord(character): f"\\u{ord(character):04x}" for character in "<>&\u2028\u2029"}


def _asset(name: str) -> str:
    return (files("report") / "assets" / name).read_text("utf-8")


def _finite(content: dict[str, Any]) -> dict[str, Any]:
    """Write infinities as text, since JSON has none. A regret is infinite where nothing need have been paid."""
    for row in (*content["scenarios"], content["robust"] or {}):
        row |= {key: "Infinity" for key, value in row.items() if value == math.inf}
    return content


def report_html(run: Path) -> bytes:
    """Return the report of a run. Users' text is JSON with no `<` in it, and the script only ever sets it as text."""
    content = report_content(run)
    data = json.dumps(_finite(content), ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    parts = {
        "run": run.name,
        "title": html.escape(content["study"]),
        "style": _asset("report.css"),
        "data": data.translate(_JSON_ESCAPES),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset("page.html")).encode()


def report_path(warehouse: Warehouse, run: Path) -> Path:
    """Return where a run's report belongs. That of a study's latest run has no id in its name, and so stays put."""
    older = "" if run in warehouse.latest() else f".{run.name}"
    return warehouse.root / "reports" / f"{run.parent.name}{older}.html"


def has_report(warehouse: Warehouse, run: Path) -> bool:
    """Return whether the study's report is of this run, and whole."""
    try:
        page = report_path(warehouse, run).read_bytes()
    except FileNotFoundError:
        return False
    return run.name.encode() in page[:400] and page.rstrip().endswith(b"</html>")


def write_report(warehouse: Warehouse, run: Path) -> Path:
    """Write a run's report into the warehouse, and return its path."""
    path = report_path(warehouse, run)
    path.parent.mkdir(exist_ok=True)
    write_whole(path, report_html(run))
    return path
