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
    meaning: str = ""  # for the docs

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
    about: str = ""  # for the docs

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

_PAIR = (
    Column("origin", "node", synonyms=("from",), meaning="The node at which the pair starts."),
    Column("destination", "node", synonyms=("to",), meaning="The node at which the pair ends."),
)
_PAIR_KEY = ("origin", "destination", "commodity")
_CODE = Column("code", optional=True, meaning="The place's code, by which other tables may name it.")

_TABLES = (
    Table(
        "nodes",
        (
            Column("node", meaning="The town's name."),
            _CODE,
            Column("aliases", optional=True, synonyms=("alias",), meaning="Other spellings, with `|` between them."),
            Column(
                "lat", "number", optional=True, least=-90, most=90, synonyms=("latitude",), meaning="Degrees north."
            ),
            Column(
                "lon",
                "number",
                optional=True,
                least=-180,
                most=180,
                synonyms=("longitude", "lng", "long"),
                meaning="Degrees east.",
            ),
            Column("population", "count", optional=True, meaning="Its people. This overrules the table `population`."),
        ),
        key=("node",),
        value="population",
        about="The towns or districts that send and receive parcels. Every study needs this table.",
    ),
    Table(
        "hubs",
        (
            Column("node", "node", may_be_every=True, meaning="The site."),
            Column("tier", choices=("small", "central"), meaning="The kind of hub."),
            Column("level", meaning="A name for this size, such as S or L."),
            Column("capacity", "number", may_be_empty=True, meaning="The most parcels in a period. Empty is no limit."),
            Column("fixed_cost", "number", meaning="What the hub costs in a period, however busy it is."),
            Column("handling_cost", "number", optional=True, meaning="What it costs to sort one parcel there."),
        ),
        key=("node", "tier", "level"),
        about="The sites at which a hub may be built, with a row for each size. Every study needs this table. "
        "A site's own rows replace the `*` rows of the same tier.",
    ),
    Table(
        "population",
        (
            Column("area", meaning="The area's name."),
            Column("population", "count", may_be_empty=True, meaning="Its people."),
            _CODE,
        ),
        key=(),
        value="population",
        published=True,
        about="A census table. A node finds its row by code, or else by name or alias. Other rows are ignored.",
    ),
    Table(
        "commodities",
        (
            Column("commodity", meaning="The name of this kind of parcel."),
            Column("weight_kg", "number", positive=True, synonyms=("weight",), meaning="The weight of one parcel."),
            Column("share", "number", most=1, meaning="Its share of any demand that names no commodity."),
            Column(
                "size",
                "number",
                optional=True,
                positive=True,
                in_payload_unit=True,
                meaning="What one parcel takes of a truck's payload. The default is its weight.",
            ),
        ),
        key=("commodity",),
        about="The kinds of parcel. Without this table, they are those that `demand` names, or one called `parcel`.",
    ),
    Table(
        "demand",
        (
            *_PAIR,
            Column("parcels", "number", meaning="The parcels in a period."),
            Column("commodity", "commodity", optional=True, meaning="Without it, the parcels are split by `share`."),
        ),
        key=_PAIR_KEY,
        value="parcels",
        about="The parcels between nodes. A pair that is missing has none. It may also be a shipment log. "
        "Without this table, the block `demand:` of `study.yaml` estimates demand from the populations.",
    ),
    Table(
        "zones",
        (
            Column(
                "zone",
                synonyms=("postcode", "postal_code", "zip", "prefix"),
                meaning="A postcode or district. `02*` is every code that starts so.",
            ),
            Column("node", "node", meaning="The node that takes it."),
        ),
        key=("zone",),
        about="The node for each postcode or district in `demand`. Without this table, `demand` must name nodes.",
    ),
    Table(
        "distances",
        (
            *_PAIR,
            Column(
                "km",
                "number",
                may_be_no_road=True,
                synonyms=("distance_km", "kilometres", "kilometers"),
                meaning="The distance by road.",
            ),
        ),
        key=_PAIR_KEY[:2],
        value="km",
        about="Road distances. Without this table, they are the straight line times `circuity`.",
    ),
    Table(
        "drive_hours",
        (
            *_PAIR,
            Column("hours", "number", may_be_no_road=True, synonyms=("drive_hours",), meaning="The time to drive."),
        ),
        key=_PAIR_KEY[:2],
        value="hours",
        about="Driving times. Without this table, they are the km divided by `speed_kmh`.",
    ),
    Table(
        "costs",
        (
            *_PAIR,
            Column(
                "cost",
                "number",
                may_be_no_road=True,
                synonyms=("cost_per_parcel",),
                meaning="What it costs to carry one parcel, apart from the trucks.",
            ),
            Column("commodity", "commodity", optional=True, may_be_every=True, meaning="The kind of parcel."),
        ),
        key=_PAIR_KEY,
        value="cost",
        about="The cost of a parcel on each arc. Without this table, it is the parcel's weight in tonnes, times the km "
        "divided by `speed_kmh`, times `per_tonne_hour`.",
    ),
    Table(
        "vehicles",
        (
            Column("vehicle", meaning="The name of this type of truck."),
            Column("commodity", "commodity", may_be_every=True, meaning="The kind of parcel that it carries."),
            Column("leg", choices=ALL_LEGS, may_be_every=True, meaning="The part of a route on which it runs."),
            Column("capacity", "number", optional=True, positive=True, meaning="The parcels that it holds."),
            Column("cost_per_trip", "number", meaning="The fixed price of a one-way trip."),
            Column("cost_per_km", "number", meaning="The price of each km of a trip."),
            Column("co2_kg_per_km", "number", optional=True, meaning="Its emissions."),
            Column(
                "payload",
                "number",
                optional=True,
                positive=True,
                in_payload_unit=True,
                meaning="What it holds, in the unit of the commodities' `size`.",
            ),
        ),
        key=("vehicle", "commodity", "leg"),
        about="The types of truck. Each row needs a `capacity` or a `payload`, and each commodity needs a type on "
        "every leg but `direct`. A named row replaces a `*` row of the same vehicle. Without this table, trucks are "
        "left out.",
    ),
    Table(
        "arc_limits",
        (
            *_PAIR,
            Column("commodity", "commodity", may_be_every=True, meaning="The kind of parcel."),
            Column("parcels", "number", meaning="The most parcels of that kind in a period."),
        ),
        key=_PAIR_KEY,
        value="parcels",
        about="Limits on what an arc carries. An arc that is missing has no limit.",
    ),
    Table(
        "baseline",
        (
            Column("node", "node", meaning="The node."),
            Column("collect_hub", "node", meaning="The hub that collects its parcels today."),
            Column("deliver_hub", "node", meaning="The hub that delivers to it today."),
            Column("tier", optional=True, choices=("small", "central"), meaning="The kind of its hub, if it has one."),
            Column("parent", "node", optional=True, meaning="A small hub's central hub, if there are several."),
        ),
        key=("node",),
        about="Today's network, with a row for each node. Without this table, no saving is shown.",
    ),
    Table(
        "price_index",
        (
            Column("year", "count", meaning="The year. It may leave out the century."),
            Column("index", "number", may_be_empty=True, positive=True, synonyms=("cpi",), meaning="Its price level."),
        ),
        key=("year",),
        published=True,
        about="A price index, with which the block `prices:` brings all costs to one year.",
    ),
    Table(
        "corrections",
        (
            Column("table", meaning="The table to correct."),
            Column("key", meaning="The rows to correct, as in `node=Tehran; tier=small`."),
            Column("column", meaning="The column to correct."),
            Column("was", may_be_empty=True, meaning="What those cells hold now."),
            Column("now", may_be_empty=True, meaning="What they are to hold."),
            Column("reason", meaning="Why, for the report."),
        ),
        key=(),
        about="Corrections to cells of the other tables, so that their files can stay as they were published.",
    ),
)
TABLES = {table.name: table for table in _TABLES}

ENDS = ("origin", "destination")
# What a log of shipments has beyond the columns of `demand`.
END_PARTS = ("_town", "_region", "_country", "_lat", "_lon")
LOG_COLUMNS = (
    Column("date", optional=True),
    Column("weight_kg", "number", optional=True, in_payload_unit=True),  # the log's reader converts its unit
    *(Column(end + part, optional=True) for end in ENDS for part in END_PARTS),
)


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
