"""The table of demand that a log comes to, and what the planner should know about it."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from transforms.common.findings import counted, figure
from transforms.reading.body import ALL_TYPED, Part
from transforms.reading.workspace import Rows, Workspace
from transforms.study.keys import Source
from transforms.validation.log.period import check_days, parcels_in_period
from transforms.validation.log.reader import Log, no_rows_left, read_log
from transforms.validation.log.sums import NodeSums, parcels_by_end
from transforms.validation.placing import place_ends
from transforms.validation.unplaced import report_placing
from transforms.validation.zones import Zones


def sum_log(workspace: Workspace, source: Source, zones: Zones, clean: Mapping[str, Rows]) -> Part:
    """Sum a log by pair. Also store its days, its places and its files' hashes in `inputs`, and its totals in `clean`.

    `clean` has the nodes, and the commodities if the study has any.
    """
    commodities = clean.get("commodities")
    with read_log(workspace, source, zones.takes) as log:
        parcels, local_parcels = parcels_by_end(log)
        used = np.flatnonzero(~np.isnan(parcels))
        places = place_ends(workspace, [log.ends[number] for number in used], parcels[used], zones, clean["nodes"])
        node_of_end = pd.Series(places["node"].to_numpy(), used).reindex(range(len(log.ends)))
        sums = NodeSums(log, list(node_of_end))
        days = sums.days()
        pairs = sums.pairs(commodities, workspace.study.document.place("tables", "demand"))

    places["parcels"] -= local_parcels[used]  # in a message, a place's parcels to itself count once
    report_placing(workspace, places, days["all_parcels"].sum(), days["parcels"].sum(), log.place)
    zones.report_padding(log.place, log.findings)
    if not days["parcels"].any():
        raise no_rows_left(log.place)
    totals = days.sum()
    mean_kg = totals["weight_kg"] / totals["weighed_parcels"] if totals["weighed_parcels"] else None
    if mean_kg is not None and commodities is not None:
        log.weight_units.check_against(list(commodities.frame["weight_kg"]), mean_kg, log.place)

    days = days[days["all_parcels"] > 0]
    factor = _period_factor(log, days, int(totals["rows"]))
    _give_account(log, days, totals, mean_kg)
    _store_totals(workspace, totals, mean_kg, source)
    _store_days_and_files(workspace, log, days)
    return Part(log.place, _as_raw_rows(pairs, factor), labels="summed")


def _period_factor(log: Log, days: pd.DataFrame, row_count: int) -> float:
    """Return what each pair's total is multiplied by, and tell the user."""
    daily = days["parcels"].to_numpy()
    total = float(daily.sum())
    summary = f"{counted(row_count, 'row')} with {figure(total)} parcels"
    if not log.is_dated:
        log.findings.choice(log.place, f"Took {summary} as the demand of one period.")
        return 1.0
    check_days(days, log.source, log.place, log.findings)
    statistic = log.source.per_day
    parcels = parcels_in_period(daily, statistic)
    summary += f" on {counted(len(daily), 'day')}: {daily.mean():,.2f} on a mean day "
    summary += f"and {figure(float(daily.max()))} on the busiest"
    taken = f"{parcels:,.2f} a day, the {statistic} of the daily totals" if statistic else "all of them as one period"
    remedy = "`per_day` changes that." if len(daily) > 1 else ""
    log.findings.choice(log.place, f"The log has {summary}. Took {taken}.", remedy)
    return parcels / total


def _give_account(log: Log, days: pd.DataFrame, totals: pd.Series, mean_kg: float | None) -> None:
    """Say what a planner can hold against her own figures: the rows, the first and last day, and a parcel's weight."""
    if unplaced_rows := int(totals["all_rows"] - totals["rows"]):
        log.findings.notice(log.place, f"Skipped {counted(unplaced_rows, 'row')} about places that have no node.")
    sentences = [f"Read {counted(log.rows_read, 'row')}, and kept {int(totals['rows']):,}."]
    if log.is_dated:
        first, last = (date.fromordinal(day) for day in days["day"].iloc[[0, -1]])
        sentences.append(f"The first day is {first}, and the last is {last}.")
    if mean_kg is not None:
        sentences.append(f"A parcel weighs {mean_kg:,.2f} kg on average.")
    unweighed = totals["parcels"] - totals["weighed_parcels"]
    if log.is_weighed and unweighed > 1e-9 * totals["parcels"]:
        sentences.append(f"There is no weight for {figure(unweighed)} parcels.")
    log.findings.notice(log.place, " ".join(sentences))


def _store_totals(workspace: Workspace, totals: pd.Series, mean_kg: float | None, source: Source) -> None:
    """Store the one row by which a log is compared with that of an earlier run."""
    parcels = float(totals["parcels"])
    workspace.database.execute(
        "CREATE OR REPLACE TABLE clean.log_totals AS "
        "SELECT $rows::BIGINT AS rows, $parcels::DOUBLE AS parcels, $weight_kg::DOUBLE AS weight_kg",
        {
            "rows": int(totals["rows"]),
            "parcels": parcels * source.scale,
            "weight_kg": None if mean_kg is None else float(mean_kg) * parcels,
        },
    )


def _store_days_and_files(workspace: Workspace, log: Log, days: pd.DataFrame) -> None:
    if log.is_dated:
        dates = [date.fromordinal(day) for day in days["day"]]
        stored = days[["day", "rows", "parcels"]].assign(day=dates, parcels=days["parcels"] * log.source.scale)
        workspace.store("inputs.log_days", stored)
    files = [(name, path.stat().st_size, log.digests[path]) for path, name in log.paths.items()]
    workspace.store("inputs.log_files", pd.DataFrame(files, columns=["file", "bytes", "sha256"]))


def _as_raw_rows(pairs: pd.DataFrame, factor: float) -> pd.DataFrame:
    """Write the sums as text, so that they take the same way from here as any other table of demand."""
    texts = pd.array(pa.array(pairs["parcels"] * factor).cast(pa.string()), dtype="str")
    return pairs.assign(parcels=texts, _row=np.int32(0), _typed=np.int16(ALL_TYPED))
