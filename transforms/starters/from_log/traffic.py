"""What a whole log says about a carrier: where its parcels start and end, on which days, and what they weigh."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from transforms.common.findings import figure, refusal
from transforms.reading.workspace import Workspace
from transforms.study.keys import Source
from transforms.validation.log.period import likely_weekdays
from transforms.validation.log.reader import read_log
from transforms.validation.log.sums import NodeSums, parcels_by_day, parcels_by_end
from transforms.validation.placing import locate_ends

_LEAST_LOCATED = 0.5  # of the parcels
_FEW_REPEATS = 0.05  # of the rows; so few only get a warning
_PLAUSIBLE_KG = (0.05, 300)  # the mean weight of a parcel, where the log names no unit


@dataclass(frozen=True, eq=False)
class Traffic:
    """The sums of a log. Parcels are those of a mean working day or, without dates, of the whole log."""

    places: pd.DataFrame  # for each end that was located: lat, lon, town, found_by, and parcels sent and received
    parcels: float
    commodities: pd.DataFrame  # commodity, which may be empty, share, and weight_kg, which may be NaN
    weekdays: list[str] | None  # the working days, or None without dates
    has_quiet_days: bool  # whether other weekdays have a few parcels too
    located_share: float  # of the ends, by their parcels
    repeated_column: str | None  # the header of a column that suggests that many shipments count twice


def traffic_of(workspace: Workspace, source: Source) -> Traffic:
    """Read the log, and locate its ends. Raises InputError if most cannot be located."""
    with read_log(workspace, source, is_node=lambda label: False) as log:
        parcels, _ = parcels_by_end(log)
        used = np.flatnonzero(parcels > 0)
        ends = [log.ends[number] for number in used]
        places = pd.DataFrame(locate_ends(workspace, ends), columns=["lat", "lon", "found_by", "doubt"])
        places["town"] = [end.town or end.label for end in ends]
        places["parcels"] = parcels[used]
        is_located = places["found_by"] != ""
        located_share = float(places["parcels"][is_located].sum() / (places["parcels"].sum() or 1))
        if located_share <= _LEAST_LOCATED:
            example = places[~is_located].nlargest(1, "parcels")
            reasons = "".join(f" {row.town!r} {row.doubt}." for row in example.itertuples())
            remedy = "Check --country and --postcodes, and name the columns with --column."
            raise refusal(log.place, f"Most of the parcels' places cannot be found.{reasons}", remedy)

        weekdays = None
        has_quiet_days = False
        if log.is_dated:
            written_days = parcels_by_day(log)
            weekdays = list(source.weekdays) or likely_weekdays(written_days)
            has_quiet_days = ((written_days["day"] + 6) % 7).nunique() > len(weekdays)
            if has_quiet_days:
                log.source = source.model_copy(update={"weekdays": tuple(weekdays)})
        day_count = int((NodeSums(log, [None] * len(log.ends)).days()["all_parcels"] > 0).sum())
        commodities = workspace.frame("""
            SELECT commodity, fsum(parcels) AS parcels,
                   fsum(weight_kg) / fsum(parcels) FILTER (weight_kg IS NOT NULL) AS weight_kg
            FROM log_rows
            WHERE parcels > 0
            GROUP BY ALL
            ORDER BY parcels DESC""")

    names = {number: name for name, number in log.commodities.items()}
    commodities["commodity"] = [names.get(number, "") for number in commodities["commodity"]]
    commodities["share"] = commodities["parcels"] / commodities["parcels"].sum()
    usual_kg = commodities["weight_kg"].iloc[0]
    if log.weight_units.unstated_at and (usual_kg < _PLAUSIBLE_KG[0] or usual_kg > _PLAUSIBLE_KG[1]):
        message = f"If these weights are in kg, a parcel weighs {figure(usual_kg)} kg on average."
        remedy = "Give their unit with --key weight_unit=g, or kg, t, lb or oz."
        raise refusal(log.weight_units.unstated_at, message, remedy)
    per_day = source.scale / day_count
    located = places[is_located].assign(parcels=lambda frame: frame["parcels"] * per_day)
    repeated = log.repeats.title if log.repeats and log.repeats.share > _FEW_REPEATS else None
    all_parcels = float(commodities["parcels"].sum()) * per_day
    return Traffic(located, all_parcels, commodities, weekdays, has_quiet_days, located_share, repeated)
