"""What a scenario may change, and how hard to work on it. The reference page is generated from the descriptions."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Frozen(BaseModel):
    """Settings that cannot change and that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _as_range(count: Any) -> Any:
    if not isinstance(count, list | tuple):
        return (count, count)
    if len(count) != 2:
        raise ValueError("should be a count, or [least, most]")
    return count


def _in_order(count: tuple[int, int]) -> tuple[int, int]:
    if count[0] > count[1]:
        raise ValueError("should be [least, most], with the smaller number first")
    return count


def _as_text(path: Any) -> Any:
    return str(path) if isinstance(path, PurePath) else path


def _as_names(names: Any) -> Any:
    if names is None:
        return []
    if not isinstance(names, list | tuple | set):
        names = [names]
    return [str(name) if isinstance(name, int) else name for name in names]


def _as_scales(scales: Any) -> Any:
    if scales is not None and not isinstance(scales, Mapping):
        raise ValueError("should give each node its factor, as in {Tehran: 4, Qom: 1.5}")
    return {str(node): scale for node, scale in (scales or {}).items()}


def _as_network(built: Any) -> Any:
    if not built or isinstance(built, str):
        return built or None
    if not isinstance(built, Mapping) or not all(map(_is_tier_and_level, built.values())):
        raise ValueError(
            "should give each site its tier and level, as in {Tehran: [central, L], Gilan: [small, M]}, "
            "or be baseline, or name a stored scenario"
        )
    return {str(site): (str(tier).lower(), str(level)) for site, (tier, level) in built.items()}


def _is_tier_and_level(hub: Any) -> bool:
    return isinstance(hub, list | tuple) and len(hub) == 2 and str(hub[0]).lower() in ("small", "central")


Amount = Annotated[float, Field(ge=0, le=1e15)]
Positive = Annotated[float, Field(gt=0, le=1e15)]
Count = Annotated[int, Field(ge=0, le=10**15)]
Range = Annotated[tuple[Count, Count], BeforeValidator(_as_range), AfterValidator(_in_order)]
Nodes = Annotated[tuple[str, ...], BeforeValidator(_as_names)]
Scales = Annotated[dict[str, Amount], BeforeValidator(_as_scales)]
Built = dict[str, tuple[str, str]]  # the tier and the level at each site


class Parameters(Frozen):
    """The rules, factors and limits of one scenario."""

    small_hubs: Range | None = Field(
        default=None,
        description="The number of small hubs, as a count or as `[least, most]`. If it is not set, any number is "
        "allowed.",
    )
    central_hubs: Range = Field(
        default=(1, 1), description="The number of central hubs, as a count or as `[least, most]`."
    )
    collect_factor: Amount = Field(
        default=1.0, description="Multiplies the cost a parcel on the way from a node to its collect hub."
    )
    trunk_factor: Amount = Field(
        default=1.0,
        description="Multiplies the cost a parcel between a small hub and its central hub, both up and down.",
    )
    backbone_factor: Amount | None = Field(
        default=None,
        description="Multiplies the cost a parcel between central hubs. If it is not set, `trunk_factor` applies.",
    )
    deliver_factor: Amount = Field(
        default=1.0, description="Multiplies the cost a parcel on the way from the deliver hub to the destination."
    )
    demand_scale: Amount = Field(default=1.0, description="Multiplies all demand.")
    fixed_cost_scale: Amount = Field(
        default=1.0, description="Multiplies the fixed cost of every hub. It does not change handling costs."
    )
    allocation: Literal["split", "single"] = Field(
        default="split",
        description="With `split`, one hub may collect a node's parcels and another may deliver to it. With `single`, "
        "the same hub does both.",
    )
    local_sorting: bool = Field(
        default=True,
        description="Whether parcels that are collected and delivered by the same small hub turn round there. If not, "
        "they go up to its central hub and back.",
    )
    capacity_counts: Literal["all", "collected"] = Field(
        default="all",
        description="What counts against a hub's capacity. With `all`, it is the parcels that the hub collects and "
        "those that arrive from other hubs; with `collected`, only the former.",
    )
    speed_kmh: Positive = Field(
        default=50.0,
        description="The speed that turns distances into delivery times where there is no `drive_hours` table; it "
        "changes no cost. In a study it defaults to `costs.speed_kmh`.",
    )
    hub_hours: Amount = Field(
        default=0.0,
        description="The hours that each stop at a hub adds to a delivery time. A parcel stops at its collect hub, "
        "and at the end of each arc between hubs.",
    )
    open: Nodes = Field(
        default=(), description="The nodes that must hold a hub, of either tier. Give them by name, alias or code."
    )
    closed: Nodes = Field(default=(), description="The nodes that may hold no hub. Give them by name, alias or code.")
    # The model never reads this file: it finds the nodes that the file covers in `closed`.
    no_build: Annotated[str, BeforeValidator(_as_text)] | None = Field(
        default=None,
        description="A GeoJSON file of polygons, in longitude and latitude, in which no hub may be built, edges "
        "included. Every site then needs `lat` and `lon`.",
    )
    co2_price: Amount = Field(
        default=0.0,
        description="The cost of each kg of CO2 that the trucks emit. It needs distances, and `co2_kg_per_km` for "
        "every vehicle.",
    )
    max_hours: Amount | None = Field(
        default=None,
        description="The longest that a delivery may take, for every pair of nodes with parcels or for the share "
        "`min_on_time` of the parcels. It needs distances or a `drive_hours` table.",
    )
    max_co2_kg: Amount | None = Field(
        default=None,
        description="The most kg of CO2 that all trucks together may emit. It needs distances, and `co2_kg_per_km` "
        "for every vehicle.",
    )
    max_trucks: Count | None = Field(
        default=None,
        description="The most trucks on all arcs together, counted as one-way trips in the period. It needs a "
        "`vehicles` table.",
    )
    origin_scale: Scales = Field(
        default_factory=dict,
        description="Multiplies what each named node sends, as in `{Tehran: 1.5}`. A scenario's scales replace those "
        "of the base.",
    )
    destination_scale: Scales = Field(
        default_factory=dict,
        description="Multiplies what each named node receives, as in `{Tehran: 1.5}`. A scenario's scales replace "
        "those of the base.",
    )
    shared_trucks: bool = Field(
        default=False,
        description="Whether all commodities on an arc share its trucks, which they fill by their size. Every leg "
        "then needs a vehicle with a `payload` and the commodity `*`.",
    )
    round_trips: bool = Field(
        default=False,
        description="Whether every truck comes back the way it went, loaded or not, and is paid for both ways. It "
        "needs `allocation: single`.",
    )
    direct_lanes: bool = Field(
        default=False,
        description="Whether the parcels between two hubs may take a shortcut that leaves out one or both of the "
        "central hubs on their usual way.",
    )
    direct_factor: Amount | None = Field(
        default=None,
        description="Multiplies the cost a parcel on direct lanes. If it is not set, `trunk_factor` applies.",
    )
    max_access_km: Amount | None = Field(
        default=None,
        description="The farthest that a node without a hub may be from its collect hub and from its deliver hub, "
        "even if it has no parcels. It needs distances.",
    )
    min_on_time: Annotated[float, Field(ge=0, le=1)] = Field(
        default=1.0,
        description="The share of all parcels that must arrive within `max_hours`. With 0, lateness is reported and "
        "not limited.",
    )
    # Text names a network, which must be looked up before the model sees it.
    built: Annotated[Built | str | None, BeforeValidator(_as_network)] = Field(
        default=None,
        description="Keeps exactly these hubs, given as `{Tehran: [central, L]}`, as `baseline` or as the name of a "
        "stored scenario. Parents, allocations, shortcuts and trucks are still chosen, and `small_hubs` "
        "and `central_hubs` do not apply.",
    )
    weight: Amount = Field(
        default=1.0,
        description="How much this scenario counts among the others when `hubplan robust` chooses one network for "
        "all. No scenario's own design depends on it.",
    )

    def __hash__(self) -> int:
        """Hash all fields but the dictionaries, which have no hash."""
        return hash(tuple(value for value in vars(self).values() if not isinstance(value, dict)))

    def factor(self, leg: str) -> float:
        """Return what the cost a parcel is multiplied by on this leg. A leg with no factor has `trunk_factor`."""
        factors = {
            "collect": self.collect_factor,
            "deliver": self.deliver_factor,
            "backbone": self.backbone_factor,
            "direct": self.direct_factor,
        }
        factor = factors.get(leg)
        return self.trunk_factor if factor is None else factor


class SolverSettings(Frozen):
    """How each scenario is solved, and for how long."""

    method: Literal["auto", "exact", "search"] = Field(
        default="auto",
        description="`search` finds designs and gives no lower bound, `exact` works toward a proof, and `auto` shares "
        "the time between the two.",
    )
    time_limit: Annotated[float, Field(gt=0, le=1e6)] = Field(
        default=60.0, description="The seconds that each scenario may take, by the wall clock."
    )
    gap: Annotated[float, Field(ge=0, lt=1)] = Field(
        default=1e-7, description="A design counts as optimal once the lower bound is within this share of its cost."
    )
    name: Annotated[str, AfterValidator(str.upper)] = Field(
        default="HIGHS",
        description="The mixed-integer solver to use. It may be any that is installed and that CVXPY knows.",
    )
    seed: Annotated[int, Field(ge=0, lt=2**31)] = Field(
        default=0, description="The seed of the search's random choices."
    )
    iterations: Annotated[int, Field(gt=0, le=10**15)] | None = Field(
        default=None, description="The most iterations of the search. If it is not set, their number has no limit."
    )
