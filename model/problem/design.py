"""What a solver returns: a layout, the design that is made of it, and the claim about that design."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

NO_HUB = -1  # the parent of a node that holds no hub

# Messages for the user.
OUT_OF_TIME = "No design was found in the time, and none was ruled out. Raise the time limit."
GAVE_UP = (
    "No design was found, and none was ruled out. The search stopped before its time limit, so more time will not "
    "help: use the method auto, with no limit on iterations."
)
WITHDRAWN = "The design is checked, but a bound proved wrong, so none is given. Please report this, with the log."
COMPILING = "Compiling the solver. That takes up to a minute, once, and does not count towards the time limit."

Status = Literal["optimal", "feasible", "infeasible", "unknown", "failed"]


class Shortcut(NamedTuple):
    """A route on which the parcels between two hubs leave out one central hub of their usual way, or both."""

    collect_hub: int
    deliver_hub: int
    via: int  # the central hub that they still pass, or NO_HUB


@dataclass(frozen=True)
class Layout:
    """Which nodes hold hubs, which hubs serve each node, and which pairs of hubs take a shortcut.

    The first three fields have one entry for each node. A layout fixes the route of every parcel.
    """

    parent: tuple[int, ...]  # NO_HUB, the node itself for a central hub, or a small hub's central hub
    collect_hub: tuple[int, ...]
    deliver_hub: tuple[int, ...]
    shortcuts: tuple[Shortcut, ...] = ()


@dataclass(frozen=True)
class Trucks:
    """The trucks of one type on one arc."""

    origin: int
    destination: int
    vehicle: int  # position in Dataset.vehicles, which also tells the leg and the commodity
    count: int


@dataclass(frozen=True)
class Design:
    """A layout with its hubs sized and its trucks counted."""

    layout: Layout
    levels: tuple[int, ...]  # positions in Dataset.levels, one for each open hub
    trucks: tuple[Trucks, ...]


@dataclass(frozen=True)
class Solution:
    """A solver's claim. Nothing of it is reported before the evaluator has checked the design."""

    status: Status
    design: Design | None = None
    cost: float | None = None
    lower_bound: float | None = None
    seconds: float = 0.0
    message: str = ""
    log: str = ""


def is_proved(cost: float, lower_bound: float, gap: float) -> bool:
    """Return whether a lower bound is within the relative `gap` of a cost.

    A small extra covers rounding in sums, so that `gap: 0` can be met.
    """
    return cost - lower_bound <= (gap + 1e-12) * cost
