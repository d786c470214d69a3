"""Figures whose meaning shows that they are in another unit, whatever their header says."""

import numpy as np

from model.problem.arrays import Floats
from transforms.common.findings import Findings, setting
from transforms.validation.quality.pairs import Sheet, about

_SLOWEST_KMH, _FASTEST_KMH = 3, 1000  # on foot, and by air. Minutes at a truck's speed come to about 1
# Real countries' roads are 1.14 to 1.81 times the straight line. So in miles most are shorter than it.
_SHORTER, _MOST_SHORTER, _LONGEST = 0.95, 0.4, 1.95
_ALIKE = 1.35  # a unit is one factor for all: four in five pairs must be this near the usual ratio
_APART_KM = 30  # nearer places may lie on either side of a river, or be marked at the middle of their area
_ROUND_THE_EARTH_KM = 40_000


def check_unit(roads: Sheet, straight: Floats, is_settled: bool, findings: Findings) -> bool:
    """Whether the distances are all off the coordinates by one factor. That is an error unless `scale` was given."""
    known = np.isfinite(roads.values) & (straight > 0.5)
    far = known & (straight >= _APART_KM)
    known = far if (far | far.T).sum() >= 6 else known
    if not known.any():
        if np.isfinite(roads.values).any() and np.nanmedian(roads.values) > _ROUND_THE_EARTH_KM and not is_settled:
            remedy = f"If they are metres, give {setting('distances', 'scale: 0.001')}."
            findings.warning(roads.rows.place(), "Most distances are longer than the way round the Earth.", remedy)
        return False
    ratios = roads.values[known] / straight[known]
    usual = float(np.median(ratios))
    is_vast = not np.quantile(ratios, 0.8) > 0.05 or np.quantile(ratios, 0.2) > 50
    alike = (known | known.T).sum() >= 6 and np.mean(np.abs(np.log(ratios / usual)) < np.log(_ALIKE)) >= 0.8
    if not (is_vast or (alike and (usual > _LONGEST or np.mean(ratios < _SHORTER) > _MOST_SHORTER))):
        return False
    guess, scale = ("metres", 0.001) if 700 < usual < 2500 else ("miles", 1.609344) if 0.55 < usual < 1 else ("", None)
    guess, scale = ("km that were converted from miles twice", 0.621371) if _LONGEST < usual < 3 else (guess, scale)
    cell = np.argwhere(known)[np.abs(ratios - usual).argmin()].tolist()
    message = f"The distances are about {about(usual)} times the straight line between the nodes: "
    message += f"{roads.cell(*cell)}, against {straight[tuple(cell)]:,.0f} km."
    remedy = (
        f"If they are {guess}, give {setting('distances', f'scale: {scale}')}. "
        if scale
        else "Give the `scale` that makes them km. "
    )
    remedy += "If they are minutes or seconds, they belong in drive_hours. If they are km, give `scale: 1`."
    (findings.warning if is_settled else findings.error)(
        roads.place(*cell), message, "Check `scale`." if is_settled else remedy
    )
    return True


def check_speeds(hours: Sheet, km: Floats, findings: Findings) -> None:
    """Minutes or days taken for hours would break, or keep, every promise of delivery."""
    speeds = np.fmin(km, km.T) / hours.values
    if np.isfinite(speeds).any() and not _SLOWEST_KMH <= (usual := float(np.nanmedian(speeds))) <= _FASTEST_KMH:
        cell = np.argwhere(np.isfinite(speeds))[0].tolist()
        message = f"As hours, these figures mean about {about(usual)} km/h: {hours.cell(*cell)}."
        remedy = (
            "If they are minutes, give `scale: 0.0166666666667` under `tables: drive_hours:`; if hours, `scale: 1`."
        )
        findings.error(hours.place(*cell), message, remedy)
