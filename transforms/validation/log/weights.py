"""The weights in a log, in kg."""

from collections.abc import Sequence

import numpy as np

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, Place, figure, quoted, refusal, setting
from transforms.reading.log_batches import Batch
from transforms.reading.weights import KG_EACH, unit_named, units_in
from transforms.study.keys import Source
from transforms.validation.log.distinct import distinct

_IMPLAUSIBLE_FACTOR = 30  # by which a log's mean weight may lie outside the commodities' weights


class WeightUnits:
    """Tells the unit of each row's weight: by the setting `weight_unit`, else by the header, else it is kg."""

    def __init__(self, source: Source, findings: Findings) -> None:
        self.unstated_at: Place | None = None  # the header of a column that was taken as kg for want of a unit
        self._setting = source.weight_unit
        self._findings = findings
        self._reported: set[str] = set()

    def kg_each(self, batch: Batch, weighed: Flags) -> Floats | float:
        """Return the factor that turns the batch's weights into kg. Only the `weighed` rows need a unit."""
        if "weight_unit" in batch.texts:
            return _by_row(batch, weighed)
        if self._setting:
            return KG_EACH[unit_named(self._setting) or ""]
        title = batch.titles["weight_kg"]
        place = batch.place.at(column=title)
        units = sorted(units_in(title))
        if len(units) > 1:
            lines = [f"weight_unit: {unit}" for unit in units]
            raise refusal(place, "The header names several units.", f"Give {setting('demand', *lines)}.")
        if not units:
            self.unstated_at = self.unstated_at or place
            return 1.0
        (unit,) = units
        if unit != "kg" and title not in self._reported:
            self._reported.add(title)
            message = f"Took the weights to be in {unit}, of {KG_EACH[unit]:g} kg each."
            self._findings.choice(place, message, "`weight_unit` changes that.", f"weight_unit: {unit}")
        return KG_EACH[unit]

    def check_against(self, commodity_kg: Sequence[float], mean_kg: float, place: Place) -> None:
        """Hold a parcel's mean weight against the commodities. Far from them all, it is likely in another unit."""
        lightest = min(commodity_kg)
        heaviest = max(commodity_kg)
        if not mean_kg or lightest / _IMPLAUSIBLE_FACTOR <= mean_kg <= heaviest * _IMPLAUSIBLE_FACTOR:
            return
        weights = figure(lightest) if lightest == heaviest else f"{figure(lightest)} to {figure(heaviest)}"
        message = f"A parcel in the log weighs {figure(mean_kg)} kg on average, and the commodities weigh {weights} kg."
        likely = "g" if mean_kg > heaviest else "t"
        remedy = f"Give the log's unit, as with {setting('demand', f'weight_unit: {likely}', 'weight_unit: kg')}."
        if self.unstated_at and lightest < heaviest:  # with one commodity, the weights decide nothing
            raise refusal(self.unstated_at, message, remedy)
        self._findings.warning(place, message, "Check the commodities, and `weight_unit` under `tables: demand:`.")


def _by_row(batch: Batch, weighed: Flags) -> Floats:
    cells = distinct(batch.texts["weight_unit"])
    factors = np.array([KG_EACH.get(unit_named(text) or "", np.nan) for text in cells.listed])[cells.codes]
    unknown = weighed & np.isnan(factors)
    if unknown.any():
        row = int(unknown.argmax())
        message = f"{quoted(cells.text_at(row))} is not a unit of weight."
        raise refusal(batch.at(row, "weight_unit"), message, "Write kg, g, t, lb or oz.")
    return np.asarray(factors)
