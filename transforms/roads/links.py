"""Cut the ways at their junctions, into the links of a graph."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.roads.ways import Indices, Ways


@dataclass(frozen=True, eq=False)
class Links:
    """The stretches of way from one junction to the next, in the order of their points. Closed ones are among them."""

    junction_count: int
    junction_of_point: Indices  # -1 for a point that is no junction
    first_point: Indices  # [link]
    start: Indices  # [link], a junction
    end: Indices  # [link], a junction
    km: Floats  # [link]
    roads: pd.DataFrame  # a row for each link, with the fields of `Road`


def links_of(ways: Ways, stops: Indices | None = None) -> Links:
    """Cut the ways wherever they meet or end, and also at the points `stops`."""
    is_junction = np.bincount(ways.node)[ways.node] > 1
    is_junction |= ~ways.leads_on
    is_junction |= ~np.roll(ways.leads_on, 1)
    if stops is not None:
        is_junction[stops] = True
    points = np.flatnonzero(is_junction)
    junctions, nodes = pd.factorize(ways.node[points])
    junction_of_point = np.full(len(ways.node), -1, dtype=np.int32)
    junction_of_point[points] = junctions

    starts_link = ways.leads_on[points]
    first_points = points[starts_link]
    last_points = points[np.roll(starts_link, 1)]
    return Links(
        junction_count=len(nodes),
        junction_of_point=junction_of_point,
        first_point=first_points,
        start=junction_of_point[first_points],
        end=junction_of_point[last_points],
        km=np.add.reduceat(ways.step_km(), points)[starts_link],
        roads=ways.roads.take(ways.way[first_points]).reset_index(drop=True),
    )
