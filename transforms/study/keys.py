"""The keys of study.yaml."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from model.problem.parameters import Amount, Frozen, Positive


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


class Source(Frozen):
    """Where a table is, and whatever about it cannot be told from the file."""

    # These two may hold a password, and so are left out of the representation.
    file: Texts = Field(default=(), repr=False)
    database: str | None = Field(default=None, repr=False)
    query: str | None = None
    timeout: Annotated[float, Field(gt=0, le=86_400)] | None = None  # seconds, for a URL or a database
    member: str | None = None
    sheet: str | None = None
    layout: Literal["long", "matrix", "sci-census"] | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    values: dict[str, str | None] = Field(default_factory=dict)
    aliases: dict[str, Texts] = Field(default_factory=dict)
    where: dict[str, Texts] = Field(default_factory=dict)
    skip: Texts = ()
    year: int | None = None
    base_year: int | None = None
    origins: Literal["side", "top"] | None = None  # of a matrix
    scale: Positive = 1.0
    other_nodes: Literal["error", "skip"] = "error"
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: Literal[".", ","] | None = None
    # For a matrix without labels, and for a router's answer:
    order: Annotated[Order | None, BeforeValidator(_as_order)] = None
    within_km: Positive = 5.0
    no_route: Literal["error", "no road"] = "error"
    # For a log of shipments:
    combine: Literal["sum", "count"] | None = None
    dates: Annotated[tuple[str, str] | None, BeforeValidator(_as_span)] = None
    per_day: Annotated[str, AfterValidator(_statistic)] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    calendar: Literal["solar-hijri"] | None = None

    @property
    def locations(self) -> tuple[str, ...]:
        """The database, or else the paths and URLs, as study.yaml has them."""
        return (self.database,) if self.database else self.file

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class Gravity(Frozen):
    total_parcels: Positive
    distance_decay: Annotated[float, Field(ge=0, le=10)] = 0.0


class CostRule(Frozen):
    circuity: Positive = 1.3
    speed_kmh: Positive = 50.0
    per_tonne_hour: Amount | None = None


class Prices(Frozen):
    base_year: int  # of the costs as given
    year: int  # of the results
