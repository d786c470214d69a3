"""One end of a shipment as a log gives it, and where that was found to be."""

import math
from typing import Literal, NamedTuple

Method = Literal["", "coordinates", "postcode", "town"]


class End(NamedTuple):
    """The cells that name an origin or a destination. Whatever the log lacks is empty."""

    label: str = ""  # the cell of the column `origin` or `destination`: a postcode, a town or a node
    town: str = ""
    region: str = ""
    country: str = ""
    lat: float | None = None
    lon: float | None = None

    @property
    def name(self) -> str:
        """What to call it in a table: its label, else its town, else its coordinates. It may be empty."""
        if self.label or self.town:
            return self.label or self.town
        return "" if self.lat is None else f"{self.lat:g}, {self.lon:g}"

    def __str__(self) -> str:
        parts = dict.fromkeys((self.name, self.town, self.region, self.country))
        return ", ".join(part for part in parts if part)


class Location(NamedTuple):
    """Where an end is. If it was not found, the coordinates are NaN and `doubt` says why."""

    lat: float = math.nan
    lon: float = math.nan
    found_by: Method = ""
    doubt: str = ""  # a phrase that follows the end's name. One that was found may have a doubt too
