"""What the tags of an OpenStreetMap way mean for a truck."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

TRUCK_TONNES = 18.0
TRUCK_METRES = 3.8  # its height

# On a free road, by the tag `highway`. Minor roads are slow, but many ferries and depots are reached by no others.
SPEEDS_KMH = {
    "motorway": 85,
    "trunk": 75,
    "primary": 60,
    "secondary": 50,
    "tertiary": 40,
    "motorway_link": 45,
    "trunk_link": 40,
    "primary_link": 30,
    "secondary_link": 25,
    "tertiary_link": 20,
    "unclassified": 25,
    "road": 20,
    "residential": 20,
    "service": 15,
    "living_street": 10,
}
FERRY_SPEEDS_KMH = {"ferry": 20, "shuttle_train": 50}  # by the tag `route`, for a crossing that has no duration

_ACCESS_KEYS = ("hgv", "goods", "motorcar", "motor_vehicle", "vehicle", "access")  # the most specific comes first
_LIGHTER_VEHICLES = ("goods", "motorcar")
_OPEN = {"yes", "designated", "permissive", "official", "discouraged", "unknown"}
_ENDS_ONLY = {"destination", "delivery", "customers", "local"}
_WEIGHT_KEYS = ("maxweight", "maxweight:hgv", "maxweightrating", "maxweightrating:hgv")
_HEIGHT_KEYS = ("maxheight", "maxheight:physical")
_SPEED_KEYS = ("maxspeed", "maxspeed:hgv")
_NO_THROUGH_SERVICE = ("parking_aisle", "driveway", "drive-through", "emergency_access")

# Every tag that is looked at.
KEYS = (
    *("highway", "route", "service", "junction", "oneway", "oneway:hgv", "duration", "foot", "bicycle"),
    *("maxweight:conditional", *_ACCESS_KEYS, *_WEIGHT_KEYS, *_HEIGHT_KEYS, *_SPEED_KEYS),
)

_TONNES_EACH = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.907185, "lt": 1.016047, "lbs": 0.000453592}
_METRES_EACH = {"": 1.0, "m": 1.0, "ft": 0.3048}
_KMH_EACH = {"": 1.0, "km/h": 1.0, "mph": 1.609344}


class Road(NamedTuple):
    """How a truck may use a way. One that is closed to trucks can be driven in neither direction."""

    speed_kmh: float
    forward: bool  # in the order of the way's nodes
    backward: bool
    is_ends_only: bool  # it is for trucks that start or end there, and not for through traffic
    is_motorway: bool
    is_ferry: bool
    crossing_hours: float  # of a ferry, from end to end; NaN if it is not given


def road_of(tags: Mapping[str, str]) -> Road:
    """Interpret the tags of a way whose `highway` is in SPEEDS_KMH, or whose `route` is in FERRY_SPEEDS_KMH."""
    is_ferry = tags.get("route") in FERRY_SPEEDS_KMH
    usual_speed = FERRY_SPEEDS_KMH[tags["route"]] if is_ferry else SPEEDS_KMH[tags["highway"]]
    access = _access(tags)
    is_too_heavy = _lowest(tags, _WEIGHT_KEYS, _TONNES_EACH) < TRUCK_TONNES
    exempts_deliveries = re.search(r"(none|no) *@ *\(?(destination|delivery)", tags.get("maxweight:conditional", ""))
    is_closed = (
        access not in _OPEN | _ENDS_ONLY
        or (is_too_heavy and not exempts_deliveries)
        or _lowest(tags, _HEIGHT_KEYS, _METRES_EACH) < TRUCK_METRES
        or tags.get("service") == "emergency_access"
        or (is_ferry and _is_for_passengers(tags))
    )
    forward, backward = (False, False) if is_closed else _directions(tags)
    return Road(
        speed_kmh=min(usual_speed, _lowest(tags, _SPEED_KEYS, _KMH_EACH)),
        forward=forward,
        backward=backward,
        is_ends_only=access in _ENDS_ONLY or is_too_heavy or tags.get("service") in _NO_THROUGH_SERVICE,
        is_motorway=tags.get("highway") in ("motorway", "motorway_link"),
        is_ferry=is_ferry,
        crossing_hours=_hours(tags.get("duration", "")) if is_ferry else math.nan,
    )


def _access(tags: Mapping[str, str]) -> str:
    """Return the value of the most specific access tag. Of several, as in `agricultural;delivery`, the freest."""
    for key in _ACCESS_KEYS:
        if key not in tags:
            continue
        values = {value.strip() for value in tags[key].split(";")}
        if not values & _OPEN:
            return "destination" if values & _ENDS_ONLY else "no"
        if key not in _LIGHTER_VEHICLES:  # a ban on vans or cars holds for trucks too, but a permission does not
            return "yes"
    return "yes"


def _is_for_passengers(tags: Mapping[str, str]) -> bool:
    """Tell whether a ferry says that it takes walkers or cyclists, and says nothing of motor vehicles."""
    takes_people = any(tags.get(key) in _OPEN for key in ("foot", "bicycle"))
    return takes_people and not any(key in tags for key in _ACCESS_KEYS if key != "access")


def _directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    """Return whether a way may be driven forward, and whether backward."""
    oneway = tags.get("oneway:hgv") or tags.get("oneway")
    if oneway in ("yes", "true", "1"):
        return True, False
    if oneway in ("-1", "reverse"):
        return False, True
    if oneway == "reversible":  # its direction changes with the time of day, so no plan can rely on it
        return False, False
    if oneway in ("no", "false", "0", "alternating"):
        return True, True
    is_implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, not is_implied


def _lowest(tags: Mapping[str, str], keys: tuple[str, ...], units: Mapping[str, float]) -> float:
    """Return the lowest of the limits that the keys give, or infinity if there is none."""
    limits = [_measure(text, units) for key in keys if key in tags for text in tags[key].split(";")]
    return min((limit for limit in limits if limit > 0), default=math.inf)


def _measure(text: str, units: Mapping[str, float]) -> float:
    """Convert a figure with one of the units, such as `7.5 t` or `12'6"`. Words such as `none` give infinity."""
    text = text.strip().lower()
    if "ft" in units and (imperial := re.fullmatch(r"(\d+) ?' ?(?:(\d+) ?(?:\"|'')?)?", text)):
        return (int(imperial[1]) + int(imperial[2] or 0) / 12) * units["ft"]
    text = re.sub(r",(?=\d{3} ?(kg|lbs))", "", text).replace(",", ".")
    measured = re.fullmatch(r"(\d+(?:\.\d+)?) ?(\D*)", text)
    if measured is None or measured[2] not in units:
        return math.inf
    return float(measured[1]) * units[measured[2]]


def _hours(duration: str) -> float:
    """Convert a duration in minutes, as hh:mm or hh:mm:ss, or as in ISO 8601. Any other text gives NaN."""
    duration = duration.strip()
    if re.fullmatch(r"\d+(\.\d+)?", duration):
        return float(duration) / 60
    if clock := re.fullmatch(r"(\d+):(\d\d?)(?::(\d\d?))?", duration):
        hours, minutes, seconds = map(int, clock.groups("0"))
        return hours + minutes / 60 + seconds / 3600
    if iso := re.fullmatch(r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?", duration):
        days, hours, minutes, seconds = map(int, iso.groups("0"))
        return 24 * days + hours + minutes / 60 + seconds / 3600
    return math.nan
