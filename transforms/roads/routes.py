"""What an extract says about a list of places."""

from dataclasses import dataclass

from model.problem.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Routes:
    """The quickest routes between places, each with the straight way to and from the roads, however long that is."""

    km: Floats  # [origin, destination], infinite where there is no route
    hours: Floats  # likewise
    km_to_road: Floats  # [place]
    crosses_gap: Flags  # [place], whether it was moved to a road that may lie across water from its nearest
    is_cut_off: Flags  # [place], from the network that most places are on
    way_out: Floats  # [place], the (lat, lon) of that network's nearest point; NaN unless it is cut off
