"""Figures whose meaning shows that they are in another unit, whatever their header says."""

import numpy as np

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, setting
from transforms.validation.quality.pairs import PairMatrix, roughly

_SLOWEST_KMH = 3  # on foot. Minutes at a truck's speed come to about 1
_FASTEST_KMH = 1000  # by air
# Real countries' roads are 1.14 to 1.81 times the straight line. So in miles most are shorter than it.
_SHORT_RATIO = 0.95
_MOST_SHORT_SHARE = 0.4
_LONGEST_RATIO = 1.95
_ALIKE = 1.35  # a unit is one factor for all: four in five pairs must be this near the usual ratio
_APART_KM = 30  # nearer places may lie on either side of a river, or be marked at the middle of their area
_ROUND_THE_EARTH_KM = 40_000
_FEWEST_CELLS = 6  # which are three pairs, both ways
# The range of the usual ratio of road to straight line that suggests a unit, that unit, and the scale that gives km.
_LIKELY_UNITS = (
    (700, 2500, "metres", 0.001),
    (0.55, 1, "miles", 1.609344),
    (_LONGEST_RATIO, 3, "km that were converted from miles twice", 0.621371),
)


def check_distance_unit(roads: PairMatrix, straight: Floats, is_settled: bool, findings: Findings) -> bool:
    """Report and return whether the distances are all off the straight km by one factor.

    That is an error, unless the unit `is_settled` by the study's `scale`.
    """
    compared = np.isfinite(roads.values) & (straight > 0.5)
    far_apart = compared & (straight >= _APART_KM)
    if _are_enough(far_apart):
        compared = far_apart
    if not compared.any():
        if not is_settled and np.isfinite(roads.values).any() and np.nanmedian(roads.values) > _ROUND_THE_EARTH_KM:
            remedy = f"If they are metres, give {setting('distances', 'scale: 0.001')}."
            findings.warning(roads.rows.place(), "Most distances are longer than the way round the Earth.", remedy)
        return False

    ratios = roads.values[compared] / straight[compared]
    usual = float(np.median(ratios))
    is_absurd = not np.quantile(ratios, 0.8) > 0.05 or np.quantile(ratios, 0.2) > 50
    is_one_factor = _are_enough(compared) and np.mean(np.abs(np.log(ratios / usual)) < np.log(_ALIKE)) >= 0.8
    is_unlike_roads = usual > _LONGEST_RATIO or np.mean(ratios < _SHORT_RATIO) > _MOST_SHORT_SHARE
    if not (is_absurd or (is_one_factor and is_unlike_roads)):
        return False

    typical = np.argwhere(compared)[np.abs(ratios - usual).argmin()].tolist()
    message = f"The distances are about {roughly(usual)} times the straight line between the nodes: "
    message += f"{roads.describe(*typical)}, against {straight[tuple(typical)]:,.0f} km."
    if is_settled:
        findings.warning(roads.place(*typical), message, "Check `scale`.")
    else:
        otherwise = "If they are minutes or seconds, they belong in drive_hours. If they are km, give `scale: 1`."
        findings.error(roads.place(*typical), message, f"{_suggest_scale(usual)} {otherwise}")
    return True


def _are_enough(cells: Flags) -> bool:
    return bool((cells | cells.T).sum() >= _FEWEST_CELLS)


def _suggest_scale(usual_ratio: float) -> str:
    for least, most, unit, scale in _LIKELY_UNITS:
        if least < usual_ratio < most:
            return f"If they are {unit}, give {setting('distances', f'scale: {scale}')}."
    return "Give the `scale` that makes them km."


def check_speeds(hours: PairMatrix, km: Floats, findings: Findings) -> None:
    """Report drive times that mean an impossible speed.

    Minutes or days taken for hours would break, or keep, every promise of delivery.
    """
    speeds = np.fmin(km, km.T) / hours.values
    if not np.isfinite(speeds).any():
        return
    usual = float(np.nanmedian(speeds))
    if not _SLOWEST_KMH <= usual <= _FASTEST_KMH:
        cell = np.argwhere(np.isfinite(speeds))[0].tolist()
        message = f"As hours, these figures mean about {roughly(usual)} km/h: {hours.describe(*cell)}."
        remedy = (
            "If they are minutes, give `scale: 0.0166666666667` under `tables: drive_hours:`; if hours, `scale: 1`."
        )
        findings.error(hours.place(*cell), message, remedy)
