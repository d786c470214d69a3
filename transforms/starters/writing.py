"""Writing a new study's tables and settings."""

import csv
from collections.abc import Mapping
from pathlib import Path

from transforms.starters.copy import new_folder
from transforms.starters.guidance import UNITS

Table = list[tuple[object, ...]]  # a header, and then the rows


def write_study(folder: Path, tables: Mapping[str, Table], settings: str) -> None:
    """Make a folder with a CSV file for each table, `settings` as its study.yaml, and a README of the units."""
    units = "".join(f"| `{table}` | {note} |\n" for table, note in UNITS.items() if table in (*tables, "distances"))
    with new_folder(folder):
        for table, rows in tables.items():
            with (folder / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([_plain(cell) for cell in row] for row in rows)
        (folder / "study.yaml").write_text(settings, "utf-8")
        (folder / "README.md").write_text(f"| Table | Units and notes |\n|---|---|\n{units}", "utf-8")


def _plain(cell: object) -> object:
    """Write a whole number without its decimal point."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
