"""Every input table and every derived table, with its Pandera schema.

Each column is defined here once. Reading, validation, storage and the docs all follow from that definition.
`Column.checks` and `Table.schema` turn the definitions into Pandera's.
"""

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from model.problem.instance import ALL_LEGS

if TYPE_CHECKING:
    import pandera.pandas as pa

EVERY = "*"
EARTH_RADIUS_KM = 6371.0088
LARGEST = 1e15  # whole numbers are exact up to here


@dataclass(frozen=True)
class Column:
    """What a column holds, and which values it allows."""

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

    def checks(self, known: Collection[str] | None) -> "list[pa.Check]":
        """The column's Pandera checks. `known` are the names that it may refer to, such as the study's nodes.

        An empty cell is NaN in a column of numbers, and "" in a column of text.
        """
        import pandera.pandas as pa  # slow to import, and many commands never validate

        checks = []
        if not (self.optional or self.may_be_empty):
            checks.append(pa.Check(lambda cells: cells.notna() & (cells != ""), error="filled", ignore_na=False))
        if self.is_number:
            at_least = pa.Check.greater_than if self.positive else pa.Check.greater_than_or_equal_to
            checks.append(at_least(self.least, error="least"))
            if self.may_be_no_road:
                checks.append(pa.Check(lambda cells: (cells <= self.most) | (cells == math.inf), error="most"))
            else:
                checks.append(pa.Check.less_than_or_equal_to(self.most, error="most"))
        elif known is not None:
            allowed = ["", *known]
            if self.may_be_every:
                allowed.append(EVERY)
            checks.append(pa.Check.isin(allowed, error="known"))
        return checks


@dataclass(frozen=True)
class Table:
    """A table's columns, and the key that tells its rows apart."""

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

    def schema(self, known: Mapping[str, Collection[str]] | None = None) -> "pa.DataFrameSchema":
        """The table's Pandera schema. `known` has the names that each column may refer to."""
        import pandera.pandas as pa

        known = known or {}
        columns = {
            column.name: pa.Column(
                float if column.is_number else None,
                column.checks(known.get(column.name)),
                nullable=True,  # the check "filled" covers text and numbers alike
            )
            for column in self.columns
        }
        return pa.DataFrameSchema(columns, unique=list(self.key) or None, name=self.name)


# The input tables, as a study gives them.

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


# The derived tables, from which the model's arrays are made. Every `*` is spelled out, and prices are indexed.


def _amount(name: str, may_be_empty: bool = False, positive: bool = False, may_be_no_road: bool = False) -> Column:
    """A finite number of 0 or more. Scaling may have taken it past the largest figure that an input can hold."""
    return Column(
        name,
        "number",
        may_be_empty=may_be_empty,
        positive=positive,
        may_be_no_road=may_be_no_road,
        most=sys.float_info.max,
    )


_DERIVED_TABLES = (
    Table(
        "commodities",
        (
            Column("commodity"),
            _amount("size", may_be_empty=True, positive=True),
            Column("share", "number", may_be_empty=True, most=1),
        ),
        key=("commodity",),
    ),
    Table(
        "hubs",
        (
            Column("node"),
            Column("tier"),
            Column("level"),
            _amount("capacity", may_be_empty=True),
            _amount("fixed_cost"),
            _amount("handling_cost"),
        ),
        key=("node", "tier", "level"),
    ),
    Table(
        "vehicles",
        (
            Column("vehicle"),
            Column("commodity", may_be_empty=True),  # empty for a shared truck
            Column("leg"),
            _amount("room", positive=True),  # the capacity or, for a shared truck, the payload
            _amount("cost_per_trip"),
            _amount("cost_per_km"),
            _amount("co2_kg_per_km", may_be_empty=True),
        ),
        key=("vehicle", "commodity", "leg"),
    ),
    # A table of pairs is checked as one column, with a cell for every ordered pair of nodes and every commodity.
    Table("demand", (_amount("parcels"),), key=()),
    Table("distances", (_amount("km", may_be_no_road=True),), key=()),
    Table("drive_hours", (_amount("hours", may_be_no_road=True),), key=()),
    Table("costs", (_amount("cost", may_be_no_road=True),), key=()),
    Table("arc_limits", (_amount("parcels", may_be_no_road=True),), key=()),  # infinite where there is no limit
)
DERIVED_TABLES = {table.name: table for table in _DERIVED_TABLES}
