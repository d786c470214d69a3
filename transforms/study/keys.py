"""The keys of study.yaml."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from model.problem.parameters import Amount, Frozen, Positive


class Documented(Frozen):
    """A block of keys. The docstring under each key is its entry in the reference."""

    model_config = ConfigDict(use_attribute_docstrings=True)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _known_encoding(name: str) -> str:
    try:
        b" ".decode(name, "ignore")
    except LookupError:
        raise ValueError("should be an encoding such as utf-8, utf-16 or windows-1256") from None
    return codecs.lookup(name).name


def _one_character(separator: str) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(separator, separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError("should be one character, tab or space")
    return separator


WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Order(Frozen):
    """The places down the side and across the top. `nodes` alone stands for those of that table, in its order."""

    origins: Texts
    destinations: Texts


def _as_order(order: Any) -> Any:
    if isinstance(order, str) and order != "nodes":
        raise ValueError("should be nodes, a list of places, or {origins: [...], destinations: [...]}")
    return {"origins": order, "destinations": order} if isinstance(order, str | list) else order


def _as_span(dates: Any) -> Any:
    if dates is not None and not (isinstance(dates, list) and len(dates) == 2):
        raise ValueError("should be [first, last], as in [2024-03-01, 2024-03-31]")
    return dates


def _statistic(name: str) -> str:
    if not re.fullmatch(r"mean|max|p(100|\d\d?(\.\d+)?)", name := name.lower()):
        raise ValueError("should be mean, max, or a percentile such as p95")
    return name


def _weekday(name: str) -> str:
    for weekday in WEEKDAYS:
        if len(name) >= 3 and weekday.startswith(name.lower()):
            return weekday[:3]
    raise ValueError("should be mon, tue, wed, thu, fri, sat or sun")


class Source(Documented):
    """Where a table is, and whatever about it cannot be told from the file."""

    # These two may hold a password, and so are left out of the representation.
    file: Texts = Field(default=(), repr=False)
    """A path, a URL or a pattern, or a list of them. `${NAME}` stands for an environment variable."""
    database: str | None = Field(default=None, repr=False)
    """An SQLAlchemy URL, in place of `file`."""
    query: str | None = None
    """The SELECT that the database is to run."""
    timeout: Annotated[float, Field(gt=0, le=86_400)] | None = None
    """The seconds that a server or a database may take to answer."""
    member: str | None = None
    """The file inside an archive. It may be a pattern."""
    sheet: str | None = None
    """The sheet inside a workbook. It may be a pattern."""
    layout: Literal["long", "matrix", "sci-census"] | None = None
    """`long` has a row for each pair, and `matrix` a cell. `sci-census` is table 1 of the Iranian census."""
    header_row: Annotated[int, Field(ge=1)] | None = None
    """The number of the header's first row."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's header or column letter for each of hubplan's columns, as in `{node: City}`."""
    values: dict[str, str | None] = Field(default_factory=dict)
    """One value for a column that the file lacks, as in `{commodity: light}`."""
    aliases: dict[str, Texts] = Field(default_factory=dict)
    """Further spellings of each node. Only the table `nodes` has this key."""
    where: dict[str, Texts] = Field(default_factory=dict)
    """Keeps only the rows with these values, as in `{Sex: Total}`."""
    skip: Texts = ()
    """Leaves out the rows with these labels."""
    year: int | None = None
    """The year to take, where the file has several."""
    base_year: int | None = None
    """The year of this table's prices, if it is not the one under `prices:`."""
    origins: Literal["side", "top"] | None = None
    """Whether a matrix has its origins down the `side`, which is assumed, or across the `top`."""
    scale: Positive = 1.0
    """Multiplies a population or a table of pairs, as for thousands or miles. Writing `1` overrules a header's unit."""
    other_nodes: Literal["error", "skip"] = "error"
    """`skip` leaves out the rows about places that are not nodes."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The encoding of a text file, such as `windows-1251`."""
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    """The character between a text file's cells, or `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark: a point or a comma."""
    order: Annotated[Order | None, BeforeValidator(_as_order)] = None
    """The places of a matrix or a router's answer that has no labels. Give `nodes` for the order of that table, a
    list, or `{origins: [...], destinations: [...]}`."""
    within_km: Positive = 5.0
    """How far a node may be from a road of an extract, or from its location in a router's answer. In the second case,
    the next node must be twice as far."""
    no_route: Literal["error", "no road"] = "error"
    """What it means if a router or an extract has no route: an `error`, or `no road`."""
    combine: Literal["sum", "count"] | None = None
    """Makes `demand` a shipment log. `sum` adds up the parcels of each pair's rows, and `count` counts the rows."""
    dates: Annotated[tuple[str, str] | None, BeforeValidator(_as_span)] = None
    """The first and the last day of a log to keep. Dates count as written, with no change of time zone."""
    per_day: Annotated[str, AfterValidator(_statistic)] | None = None
    """The day of a log to plan for: `mean`, `max`, or a percentile such as `p95`. Without it, the log is one period."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """`day-first`, `month-first` or `year-first`, where no date in the log tells."""
    calendar: Literal["solar-hijri"] | None = None
    """`solar-hijri`, for Iranian years that have two digits or are 1425 or later. Others need no key."""
    exclude: dict[str, Texts] = Field(default_factory=dict)
    """Leaves out a log's rows with these values, as in `{Status: [cancelled, void]}`."""
    skip_empty: bool = False
    """Leaves out a log's rows that have no date, no place or no count, and says how many."""
    distinct: str | None = None
    """A column of a log, such as a tracking number, whose repeats count once. The earliest row is kept."""
    weight_unit: str | None = None
    """The unit of a log's weights: `kg`, `g`, `t`, `lb` or `oz`, or else the column that gives each row's unit."""
    weekdays: Annotated[tuple[Annotated[str, AfterValidator(_weekday)], ...], BeforeValidator(_listed)] = ()
    """The working days, as in `[mon, tue, wed, thu, fri]`. A log's row of another day counts on the next of them."""
    per: dict[Literal["fixed_cost", "capacity"], Literal["year", "month", "week", "day", "hour", "period"]] = Field(
        default_factory=dict
    )
    """The time that a column of `hubs` is given for, as in `{fixed_cost: year, capacity: hour}`."""

    @property
    def locations(self) -> tuple[str, ...]:
        """The database, or else the paths and URLs, as study.yaml has them."""
        return (self.database,) if self.database else self.file

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class Gravity(Documented):
    """The block `demand:`. It shares the parcels among pairs of different nodes by a gravity model."""

    total_parcels: Positive
    """The parcels of the whole network in a period."""
    distance_decay: Annotated[float, Field(ge=0, le=10)] = 0.0
    """A pair's share is the product of its two populations, divided by its km to this power."""


class CostRule(Documented):
    """The block `costs:`. It stands in for the tables `distances` and `costs` where a study lacks them."""

    circuity: Positive = 1.3
    """The km by road for each km in a straight line."""
    speed_kmh: Positive = 50.0
    """The speed at which a parcel's hours on the road are priced."""
    per_tonne_hour: Amount | None = None
    """What it costs to carry one tonne for one hour, apart from the trucks."""


class Places(Documented):
    """The block `places:`. With it, the towns and postcodes in a log find their own nodes."""

    country: str
    """The country's code of two letters, or its name."""
    postcodes: str | None = Field(default=None, repr=False)
    """The path or URL of a postal code file from GeoNames, as text or as its zip archive."""
    within_km: Positive = 150.0
    """How far a place may be from the nearest node, in a straight line."""


class Periods(Documented):
    """The top-level keys that relate the study's period to the calendar and the clock."""

    periods_per_year: Positive | None = None
    """How many periods a year has, such as 252 working days."""
    hours_per_period: Positive | None = None
    """For how many hours a hub sorts in each period."""


class Prices(Documented):
    """The block `prices:`. With the table `price_index`, it brings all costs to the prices of one year."""

    base_year: int
    """The year of the costs as they are given."""
    year: int
    """The year in whose prices the results are to be."""
