"""Public benchmark instances. Their files are not ours to ship: they are read from ../shared."""

import csv
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from model.instance import Instance, Level, Network
from model.parameters import Parameters

SHARED = Path(__file__).parent.parent.parent / "shared"
_AP = SHARED / "data" / "australia-post"


@dataclass(frozen=True)
class Case:
    name: str
    load: Callable[[], Instance]
    reference: float | None = None


def _names(size: int) -> tuple[str, ...]:
    return tuple(f"N{k:04}" for k in range(size))


def _australia_post(size: int, hubs: str, fixed_costs: str, capacities: str) -> Instance:
    numbers = np.array((_AP / f"ap{size}.txt").read_text().split(), dtype=float)[1:]
    places, flows = numbers[: 2 * size].reshape(size, 2), numbers[2 * size :][: size**2].reshape(1, size, size)
    cost = np.linalg.norm(places[:, None] - places, axis=2)[None] / 1000
    fixed = np.loadtxt(_AP / f"Fcost{fixed_costs}.{size}") if fixed_costs else np.zeros(size)
    room = np.loadtxt(_AP / f"Cap{capacities}.{size}") if capacities else np.full(size, math.inf)
    levels = tuple(Level(node, "central", "only", float(room[node]), float(fixed[node])) for node in range(size))
    parameters = Parameters(
        small_hubs=(0, 0),
        central_hubs=(int(hubs), int(hubs)) if hubs else (1, size),
        collect_factor=3,
        backbone_factor=0.75,
        deliver_factor=2,
        allocation="single",
        capacity_counts="collected",
    )
    return Instance(Network(_names(size), ("mail",), flows, cost, levels), parameters)


def australia_post(sizes: Collection[int]) -> list[Case]:
    """Ernst and Krishnamoorthy's instances, with their published optima."""
    with (_AP / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["n"]) in sizes]
    return [
        Case(
            f"AP{row['n']} " + (f"p={row['hubs']}" if row["hubs"] else row["fixed_costs"] + row["capacities"]),
            partial(_australia_post, int(row["n"]), row["hubs"], row["fixed_costs"], row["capacities"]),
            float(row["cost"]),
        )
        for row in sorted(rows, key=lambda row: int(row["n"]))
    ]
