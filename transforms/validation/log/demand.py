"""The table of demand that a log comes to, and what the planner should know about it."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from model.problem.arrays import Floats
from transforms.common.findings import (
    Place,
    counted,
    figure,
    quoted,
    refusal,
    setting,
    some,
)
from transforms.common.names import fold
from transforms.common.secrets import shown
from transforms.reading.body import Part
from transforms.reading.workspace import Rows, Workspace
from transforms.sources.fetching import secrets_kept_out
from transforms.study.keys import Source
from transforms.validation.log.sums import DAYS, PAIRS, Sums
from transforms.validation.places import ENDS
from transforms.validation.zones import Zones


def _check_strays(sums: Sums, parcels: float, place: Place) -> None:
    for title, values in sums.source.where.items():
        if missing := [quoted(value) for value in values if (title, fold(value)) not in sums.wanted]:
            raise refusal(
                place.at(column=title), f"No row has {some(missing)}.", "Check `where` under `tables: demand:`."
            )
    for why, count in (+sums.left_out).items():
        sums.findings.notice(place, f"Skipped {counted(count, 'row')} {why}.")
    if not sums.strays:
        return
    everything = parcels + sums.stray_parcels or 1
    cases = [
        f"{quoted(label) if label else 'an empty cell'} {figure(volume)} ({volume / everything:.1%})"
        for label, volume in sums.strays.most_common(10)
    ]
    message = f"No zone and no node takes {counted(len(sums.strays), 'place')}, with "
    message += f"{sums.stray_parcels / everything:.1%} of the parcels: {some(cases, 10, len(sums.strays))}."
    if sums.source.other_nodes != "skip":
        skipping = setting("demand", "other_nodes: skip")
        raise refusal(place, message, f"Add them to zones or to nodes' aliases, or drop their rows with {skipping}.")
    sums.findings.warning(place, message, "Their rows are left out.")


def _per_day(sums: Sums, daily: Floats, place: Place) -> float:
    """What each pair's total is multiplied by."""
    statistic, about = sums.source.per_day, f"{counted(sums.rows, 'row')} with {figure(float(daily.sum()))} parcels"
    if not sums.dated:
        sums.findings.choice(place, f"Took {about} as the demand of one period.")
        return 1.0
    levels = {None: daily.sum(), "mean": daily.mean(), "max": daily.max()}
    level = float(levels[statistic] if statistic in levels else np.percentile(daily, float(str(statistic)[1:])))
    about += f" on {counted(len(daily), 'day')}: {daily.mean():,.2f} on a mean day "
    about += f"and {figure(float(daily.max()))} at the peak"
    taken = f"the {statistic} day, of {level:,.2f}" if statistic else "all of them as one period"
    sums.findings.choice(place, f"The log has {about}. Took {taken}.", "`per_day` changes that." * (len(daily) > 1))
    return level / float(daily.sum())


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _store_totals(workspace: Workspace, sums: Sums, parcels: float) -> None:
    """Store the one row by which a log is compared with that of an earlier run."""
    weight_kg = sums.weight_kg if sums.weighed_rows == sums.rows else None
    workspace.database.execute(
        "CREATE OR REPLACE TABLE clean.log_totals AS "
        "SELECT $rows::BIGINT AS rows, $parcels::DOUBLE AS parcels, $weight_kg::DOUBLE AS weight_kg",
        {"rows": sums.rows, "parcels": parcels * sums.source.scale, "weight_kg": weight_kg},
    )


def sum_log(workspace: Workspace, source: Source, zones: Zones, commodities: Rows | None) -> Part:
    """Sum a log by pair. Also store its days and its files' hashes in `inputs`, and its totals in `clean`."""
    sums = Sums(workspace, source, zones, commodities)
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
    _check_strays(sums, float(days["parcels"].sum()), place)
    if days.empty:
        raise refusal(place, "No row with parcels is left.", "Check `dates` and `where` under `tables: demand:`.")
    factor = _per_day(sums, days["parcels"].to_numpy(), place)
    _store_totals(workspace, sums, float(days["parcels"].sum()))
    if sums.dated:
        workspace.store(
            "inputs.log_days",
            days.assign(day=[date.fromordinal(day) for day in days["day"]], parcels=days["parcels"] * source.scale),
        )
    files = [(name, path.stat().st_size, _digest(path)) for path, name in sums.paths.items()]
    workspace.store("inputs.log_files", pd.DataFrame(files, columns=["file", "bytes", "sha256"]))
    pairs = workspace.frame(f"FROM ({PAIRS}) WHERE parcels > 0 ORDER BY ALL")
    workspace.database.execute("DROP TABLE log_pairs; DROP TABLE log_days")
    nodes, kinds = (pd.array(list(names), dtype="str") for names in (sums.nodes, sums.kinds))
    rows = {end: nodes.take(pairs[end]) for end in ENDS} | {"commodity": kinds.take(pairs["kind"])}
    rows["parcels"] = pd.array(pa.array(pairs["parcels"] * factor).cast(pa.string()), dtype="str")
    zones.tell(place, sums.findings)
    return Part(place, pd.DataFrame(rows).assign(_row=np.int32(0), _typed=np.int16(-1)), labels="summed")
