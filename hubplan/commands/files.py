"""The commands `hubplan report` and `hubplan export`, which write files from stored results."""

from pathlib import Path

from hubplan.saving import save
from hubplan.terminal import answer, warn
from report.exports import as_geojson, as_workbook
from report.page import report_html, write_report
from report.picking import pick_runs, pick_scenario
from warehouse.store import Warehouse, WarehouseError


def report_command(study: str | None, run_id: str | None, output: Path | None, folder: Path) -> None:
    """Write the report of each picked run, into the warehouse in `folder` or as the file `output`.

    `study` is a stored study's name, or else the path of a study.
    """
    warehouse = Warehouse(folder)
    if study is not None and not warehouse.runs(study) and Path(study).exists():
        from transforms.study.loading import load_study

        study = load_study(study).name
    runs = pick_runs(warehouse, study, run_id)
    if output and len(runs) > 1:
        raise WarehouseError(f"A report is of one study. Name one: {', '.join(run.parent.name for run in runs)}.")
    for run in runs:
        path = save(output, report_html(run)) if output else write_report(warehouse, run)
        answer(f"Report: {path}")


def export_command(path: Path, scenario: str | None, study: str | None, run_id: str | None, folder: Path) -> None:
    """Export results from the warehouse in `folder`, as a workbook or as GeoJSON by the suffix of `path`."""
    kind = path.suffix.lower()
    if kind not in (".xlsx", ".geojson", ".json"):
        raise WarehouseError(f"{path} is not a kind of file that can be exported. End its name in .xlsx or .geojson.")
    runs = pick_runs(Warehouse(folder), study, run_id)
    if kind != ".xlsx":
        content = as_geojson(pick_scenario(runs, scenario))
    elif scenario is None:
        content = as_workbook(runs, None, warn)
    else:
        content = as_workbook([pick_scenario(runs, scenario).run], scenario, warn)
    answer(f"Wrote {save(path, content)}")
