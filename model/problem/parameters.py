"""What a scenario may change, and how hard to work on it."""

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
    listed = names if isinstance(names, list | tuple | set) else [] if names is None else [names]
    return [str(name) if isinstance(name, int) else name for name in listed]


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
    small_hubs: Range | None = None
    central_hubs: Range = (1, 1)
    collect_factor: Amount = 1.0
    trunk_factor: Amount = 1.0
    backbone_factor: Amount | None = None
    deliver_factor: Amount = 1.0
    demand_scale: Amount = 1.0
    fixed_cost_scale: Amount = 1.0
    allocation: Literal["split", "single"] = "split"
    local_sorting: bool = True
    capacity_counts: Literal["all", "collected"] = "all"
    speed_kmh: Positive = 50.0
    hub_hours: Amount = 0.0
    open: Nodes = ()
    closed: Nodes = ()
    no_build: Annotated[str, BeforeValidator(_as_text)] | None = None  # the model sees its nodes in `closed`
    co2_price: Amount = 0.0
    max_hours: Amount | None = None
    max_co2_kg: Amount | None = None
    max_trucks: Count | None = None
    origin_scale: Scales = Field(default_factory=dict)
    destination_scale: Scales = Field(default_factory=dict)
    shared_trucks: bool = False
    round_trips: bool = False
    direct_lanes: bool = False
    direct_factor: Amount | None = None
    max_access_km: Amount | None = None
    min_on_time: Annotated[float, Field(ge=0, le=1)] = 1.0
    built: Annotated[Built | str | None, BeforeValidator(_as_network)] = None  # text names a network to look up
    weight: Amount = 1.0  # among other scenarios; no design depends on it

    def __hash__(self) -> int:
        return hash(tuple(value for value in vars(self).values() if not isinstance(value, dict)))

    def factor(self, leg: str) -> float:
        """What the cost per parcel is multiplied by on this leg."""
        factors = {"collect": self.collect_factor, "deliver": self.deliver_factor}
        own = (factors | {"backbone": self.backbone_factor, "direct": self.direct_factor}).get(leg)
        return self.trunk_factor if own is None else own


class SolverSettings(Frozen):
    method: Literal["auto", "exact", "search"] = "auto"
    time_limit: Annotated[float, Field(gt=0, le=1e6)] = 60.0
    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-7
    name: Annotated[str, AfterValidator(str.upper)] = "HIGHS"
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    iterations: Annotated[int, Field(gt=0, le=10**15)] | None = None
