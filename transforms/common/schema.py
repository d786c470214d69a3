"""The input tables. Each column is defined here once, for reading, validation, storage and docs."""

from dataclasses import dataclass
from typing import Literal

from model.problem.instance import ALL_LEGS

EVERY = "*"
EARTH_RADIUS_KM = 6371.0088
LARGEST = 1e15  # whole numbers are exact up to here


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "node", "commodity", "number", "count"] = "text"
    optional: bool = False  # the column may be absent, and its cells empty
    may_be_empty: bool = False
    may_be_every: bool = False
    may_be_no_road: bool = False  # which is read as infinity
    in_payload_unit: bool = False  # whichever the study likes, so long as sizes and payloads agree
    choices: tuple[str, ...] = ()
    least: float = 0.0
    positive: bool = False
    most: float = LARGEST
    synonyms: tuple[str, ...] = ()

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "count")


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]  # no two rows agree on all of these
    value: str = ""  # the column that a matrix, or years across the top, spread out
    published: bool = False  # usually comes from a statistics office, with headers of its own and gaps

    @property
    def is_pairs(self) -> bool:
        return "origin" in self.key

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


_PAIR = (Column("origin", "node", synonyms=("from",)), Column("destination", "node", synonyms=("to",)))
_PAIR_KEY = ("origin", "destination", "commodity")
_ANY_COMMODITY = Column("commodity", "commodity", optional=True, may_be_every=True)
_CODE = Column("code", optional=True)

_TABLES = (
    Table(
        "nodes",
        (
            Column("node"),
            _CODE,
            Column("aliases", optional=True, synonyms=("alias",)),
            Column("lat", "number", optional=True, least=-90, most=90, synonyms=("latitude",)),
            Column("lon", "number", optional=True, least=-180, most=180, synonyms=("longitude", "lng", "long")),
            Column("population", "count", optional=True),
        ),
        key=("node",),
        value="population",
    ),
    Table(
        "hubs",
        (
            Column("node", "node", may_be_every=True),
            Column("tier", choices=("small", "central")),
            Column("level"),
            Column("capacity", "number", may_be_empty=True),
            Column("fixed_cost", "number"),
            Column("handling_cost", "number", optional=True),
        ),
        key=("node", "tier", "level"),
    ),
    Table(
        "population",
        (Column("area"), Column("population", "count", may_be_empty=True), _CODE),
        key=(),
        value="population",
        published=True,
    ),
    Table(
        "commodities",
        (
            Column("commodity"),
            Column("weight_kg", "number", positive=True, synonyms=("weight",)),
            Column("share", "number", most=1),
            Column("size", "number", optional=True, positive=True, in_payload_unit=True),
        ),
        key=("commodity",),
    ),
    Table(
        "demand",
        (*_PAIR, Column("parcels", "number"), Column("commodity", "commodity", optional=True)),
        key=_PAIR_KEY,
        value="parcels",
    ),
    Table(
        "zones",
        (Column("zone", synonyms=("postcode", "postal_code", "zip", "prefix")), Column("node", "node")),
        key=("zone",),
    ),
    Table(
        "distances",
        (*_PAIR, Column("km", "number", may_be_no_road=True, synonyms=("distance_km", "kilometres", "kilometers"))),
        key=_PAIR_KEY[:2],
        value="km",
    ),
    Table(
        "drive_hours",
        (*_PAIR, Column("hours", "number", may_be_no_road=True, synonyms=("drive_hours",))),
        key=_PAIR_KEY[:2],
        value="hours",
    ),
    Table(
        "costs",
        (*_PAIR, Column("cost", "number", may_be_no_road=True, synonyms=("cost_per_parcel",)), _ANY_COMMODITY),
        key=_PAIR_KEY,
        value="cost",
    ),
    Table(
        "vehicles",
        (
            Column("vehicle"),
            Column("commodity", "commodity", may_be_every=True),
            Column("leg", choices=ALL_LEGS, may_be_every=True),
            Column("capacity", "number", optional=True, positive=True),
            Column("cost_per_trip", "number"),
            Column("cost_per_km", "number"),
            Column("co2_kg_per_km", "number", optional=True),
            Column("payload", "number", optional=True, positive=True, in_payload_unit=True),
        ),
        key=("vehicle", "commodity", "leg"),
    ),
    Table(
        "arc_limits",
        (*_PAIR, Column("commodity", "commodity", may_be_every=True), Column("parcels", "number")),
        key=_PAIR_KEY,
        value="parcels",
    ),
    Table(
        "baseline",
        (
            Column("node", "node"),
            Column("collect_hub", "node"),
            Column("deliver_hub", "node"),
            Column("tier", optional=True, choices=("small", "central")),
            Column("parent", "node", optional=True),
        ),
        key=("node",),
    ),
    Table(
        "price_index",
        (Column("year", "count"), Column("index", "number", may_be_empty=True, positive=True, synonyms=("cpi",))),
        key=("year",),
        published=True,
    ),
    Table(
        "corrections",
        (
            Column("table"),
            Column("key"),
            Column("column"),
            Column("was", may_be_empty=True),
            Column("now", may_be_empty=True),
            Column("reason"),
        ),
        key=(),
    ),
)
TABLES = {table.name: table for table in _TABLES}

# What a log of shipments has beyond the columns of `demand`.
LOG_COLUMNS = (Column("date", optional=True), Column("weight_kg", "number", optional=True))
