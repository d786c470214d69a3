"""Gathering a log's places into a few nodes, so that the parcels are moved as little as possible.

This is weighted k-medoids, in which the depots stay where they are. It starts greedily on squared distances, so that
remote regions get nodes too, and goes on with Lloyd's alternation.
"""

import numpy as np
import pandas as pd

from model.problem.arrays import Floats, Ints
from transforms.common.names import fold
from transforms.places.countries import Country
from transforms.places.gazetteer import gazetteer_of
from transforms.places.geometry import in_space, km_between, nearest_of

# A depot on the edge of a city stands for that city. As two nodes, moving the depot into the city would look free.
_APART_FROM_DEPOTS_KM = 25
_APART_KM = 5
_MOST_CANDIDATES = 2500
_ROUNDS = 10
_NAMING_KM = 15  # a node is named after the largest town within this reach


def nodes_for(places: pd.DataFrame, depots: pd.DataFrame, most_nodes: int, country: Country) -> pd.DataFrame:
    """Return the nodes, the depots first: `node`, `lat`, `lon`, and the `parcels` that each sends and receives.

    `places` is as in `Traffic`, and `depots` as in `Depots`.
    """
    cells = _thinned(places)
    fixed = depots[["lat", "lon"]].to_numpy(float)
    points = cells[["lat", "lon"]].to_numpy()
    chosen = cells.iloc[_medoids(points, cells["parcels"].to_numpy(), fixed, most_nodes - len(fixed))]
    names = [*depots["name"], *(_name_of(cell, country) for cell in chosen.itertuples())]
    nodes = pd.DataFrame(np.vstack([fixed, chosen[["lat", "lon"]].to_numpy()]).round(5), columns=["lat", "lon"])
    nodes.insert(0, "node", _told_apart(names))
    nearest, _ = nearest_of(nodes[["lat", "lon"]], places[["lat", "lon"]])
    nodes["parcels"] = np.bincount(nearest, places["parcels"], len(nodes))
    return nodes


def _thinned(places: pd.DataFrame) -> pd.DataFrame:
    """Merge the places in each cell of a grid into its busiest one. The grid grows coarser until few cells are left."""
    busiest_first = places.sort_values(["parcels", "lat", "lon", "town"], ascending=False)
    degrees = 0.01
    while True:
        cells = busiest_first.groupby([busiest_first["lat"] // degrees, busiest_first["lon"] // degrees], sort=False)
        if cells.ngroups <= _MOST_CANDIDATES:
            how = {"lat": "first", "lon": "first", "town": "first", "found_by": "first", "parcels": "sum"}
            return cells.agg(how).reset_index(drop=True)
        degrees *= 1.5


def _medoids(points: Floats, weights: Floats, fixed: Floats, count: int) -> Ints:
    """Return the positions of up to `count` points that join the `fixed` ones as centres."""
    from scipy.spatial.distance import cdist  # slow to import

    space = in_space(points)
    squares = cdist(space, space, "sqeuclidean")
    to_fixed = cdist(space, in_space(fixed), "sqeuclidean").min(axis=1, initial=np.inf)
    is_apart = to_fixed > _APART_FROM_DEPOTS_KM**2
    # Each place goes to its nearest node, so a node in a suburb could take a whole city away from its depot.
    taken_from_depots = np.where(is_apart, 0.0, weights) @ (squares < to_fixed[:, None])
    is_allowed = is_apart & (taken_from_depots <= weights)

    centres: list[int] = []
    to_centre = to_fixed
    while len(centres) < count and (is_free := is_allowed & (to_centre > _APART_KM**2)).any():
        totals = weights @ np.minimum(squares, to_centre[:, None])
        centres.append(int(np.where(is_free, totals, np.inf).argmin()))
        to_centre = np.minimum(to_centre, squares[centres[-1]])

    for _ in range(_ROUNDS):
        cluster = np.column_stack([squares[:, centres], to_fixed]).argmin(axis=1)
        for number in range(len(centres)):
            members = np.flatnonzero(cluster == number)
            # Within a cluster plain distances count, so that its node is its main town and no village in its middle.
            totals = weights[members] @ np.sqrt(squares[np.ix_(members, members)])
            centres[number] = int(members[np.where(is_allowed[members], totals, np.inf).argmin()])
    return np.array(centres, dtype=np.int64)


def _name_of(cell: pd.Series, country: Country) -> str:
    """Name a node as the log names its town, or else after the largest town nearby."""
    if cell.found_by == "town" and not any(map(str.isdigit, cell.town)):
        return str(cell.town)
    towns = gazetteer_of(country).towns
    if not towns:
        return f"{cell.lat:.2f} {cell.lon:.2f}"
    km = km_between((cell.lat, cell.lon), [town.point for town in towns])
    nearby = [towns[position] for position in np.flatnonzero(km <= max(_NAMING_KM, km.min()))]
    return max(nearby, key=lambda town: town.people).name


def _told_apart(names: list[str]) -> list[str]:
    """Number each name that an earlier node has already."""
    taken: dict[str, str] = {}
    for name in names:
        numbered = name
        number = 1
        while fold(numbered) in taken:
            number += 1
            numbered = f"{name} {number}"
        taken[fold(numbered)] = numbered
    return list(taken.values())
