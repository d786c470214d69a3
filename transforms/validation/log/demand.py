"""The table of demand that a log comes to, and what the planner should know about it."""

import hashlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from model.problem.arrays import Floats
from transforms.common.findings import Place, counted, figure, quoted, refusal, setting, some
from transforms.common.names import fold
from transforms.common.secrets import shown
from transforms.reading.body import ALL_TYPED, Part
from transforms.reading.workspace import Rows, Workspace
from transforms.sources.fetching import secrets_kept_out
from transforms.study.keys import Source
from transforms.validation.log.sums import DAYS, PAIRS, LogSums
from transforms.validation.places import ENDS
from transforms.validation.zones import Zones


def sum_log(workspace: Workspace, source: Source, zones: Zones, clean: Mapping[str, Rows]) -> Part:
    """Sum a log by pair. Also store its days and its files' hashes in `inputs`, and its totals in `clean`."""
    sums = LogSums(workspace, source, zones, clean.get("commodities"))
    batches = sums.batches(sums.findings)
    # The second thread reads the next batch while this one is summed.
    with secrets_kept_out(sums.findings, source, workspace.fetched), ThreadPoolExecutor(1) as reader:
        ahead = reader.submit(next, batches, None)
        while batch := ahead.result():
            ahead = reader.submit(next, batches, None)
            sums.add(batch)

    names = list(sums.paths.values()) if source.database else [shown(written) for written in source.file]
    place = Place(some(names, 2))
    days = workspace.frame(f"FROM ({DAYS}) WHERE parcels > 0 ORDER BY day")
    parcels = float(days["parcels"].sum())
    _report_left_out(sums, place)
    _report_strays(sums, parcels, place)
    if days.empty:
        raise refusal(place, "No row with parcels is left.", "Check `dates` and `where` under `tables: demand:`.")
    factor = _period_factor(sums, days["parcels"].to_numpy(), place)

    _store_totals(workspace, sums, parcels)
    if sums.is_dated:
        dates = [date.fromordinal(day) for day in days["day"]]
        workspace.store("inputs.log_days", days.assign(day=dates, parcels=days["parcels"] * source.scale))
    files = [(name, path.stat().st_size, _digest(path)) for path, name in sums.paths.items()]
    workspace.store("inputs.log_files", pd.DataFrame(files, columns=["file", "bytes", "sha256"]))

    pairs = workspace.frame(f"FROM ({PAIRS}) WHERE parcels > 0 ORDER BY ALL")
    sums.drop_tables()
    zones.report_padding(place, sums.findings)
    return Part(place, _as_raw_rows(pairs, sums, factor), labels="summed")


def _report_left_out(sums: LogSums, place: Place) -> None:
    """Say how many rows were left out for each reason. A value of `where` that no row has is refused."""
    for title, values in sums.source.where.items():
        missing = [quoted(value) for value in values if (title, fold(value)) not in sums.where_values_seen]
        if missing:
            remedy = "Check `where` under `tables: demand:`."
            raise refusal(place.at(column=title), f"No row has {some(missing)}.", remedy)
    for reason, count in sums.left_out.items():
        if count:
            sums.findings.notice(place, f"Skipped {counted(count, 'row')} {reason}.")


def _report_strays(sums: LogSums, kept_parcels: float, place: Place) -> None:
    """Refuse the places that belong to no node, or warn of them if the study skips such places."""
    if not sums.strays:
        return
    all_parcels = (kept_parcels + sums.stray_parcels) or 1
    cases = []
    for label, parcels in sums.strays.most_common(10):
        name = quoted(label) if label else "an empty cell"
        cases.append(f"{name} {figure(parcels)} ({parcels / all_parcels:.1%})")
    message = f"No zone and no node takes {counted(len(sums.strays), 'place')}, with "
    message += f"{sums.stray_parcels / all_parcels:.1%} of the parcels: {some(cases, 10, len(sums.strays))}."
    if sums.source.other_nodes != "skip":
        skipping = setting("demand", "other_nodes: skip")
        raise refusal(place, message, f"Add them to zones or to nodes' aliases, or drop their rows with {skipping}.")
    sums.findings.warning(place, message, "Their rows are left out.")


def _period_factor(sums: LogSums, daily: Floats, place: Place) -> float:
    """Return what each pair's total is multiplied by, and tell the user. `daily` has the parcels of each day."""
    total = float(daily.sum())
    summary = f"{counted(sums.row_count, 'row')} with {figure(total)} parcels"
    if not sums.is_dated:
        sums.findings.choice(place, f"Took {summary} as the demand of one period.")
        return 1.0
    statistic = sums.source.per_day
    parcels = _parcels_in_period(daily, statistic)
    summary += f" on {counted(len(daily), 'day')}: {daily.mean():,.2f} on a mean day "
    summary += f"and {figure(float(daily.max()))} on the busiest"
    taken = f"{parcels:,.2f} a day, the {statistic} of the daily totals" if statistic else "all of them as one period"
    remedy = "`per_day` changes that." if len(daily) > 1 else ""
    sums.findings.choice(place, f"The log has {summary}. Took {taken}.", remedy)
    return parcels / total


def _parcels_in_period(daily: Floats, statistic: str | None) -> float:
    """Apply the setting `per_day`: mean, max, a percentile such as p95, or None for the whole log."""
    if statistic is None:
        return float(daily.sum())
    if statistic == "mean":
        return float(daily.mean())
    if statistic == "max":
        return float(daily.max())
    return float(np.percentile(daily, float(statistic[1:])))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _store_totals(workspace: Workspace, sums: LogSums, parcels: float) -> None:
    """Store the one row by which a log is compared with that of an earlier run."""
    weight_kg = sums.weight_kg if sums.weighed_row_count == sums.row_count else None
    workspace.database.execute(
        "CREATE OR REPLACE TABLE clean.log_totals AS "
        "SELECT $rows::BIGINT AS rows, $parcels::DOUBLE AS parcels, $weight_kg::DOUBLE AS weight_kg",
        {"rows": sums.row_count, "parcels": parcels * sums.source.scale, "weight_kg": weight_kg},
    )


def _as_raw_rows(pairs: pd.DataFrame, sums: LogSums, factor: float) -> pd.DataFrame:
    """Write the sums as text, so that they take the same way from here as any other table of demand."""
    nodes = pd.array(list(sums.node_numbers), dtype="str")
    commodities = pd.array(list(sums.commodity_numbers), dtype="str")
    columns = {end: nodes.take(pairs[end]) for end in ENDS}
    columns["commodity"] = commodities.take(pairs["commodity"])
    columns["parcels"] = pd.array(pa.array(pairs["parcels"] * factor).cast(pa.string()), dtype="str")
    return pd.DataFrame(columns).assign(_row=np.int32(0), _typed=np.int16(ALL_TYPED))
