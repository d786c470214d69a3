"""Public benchmark instances. Their files are not ours to ship: they are read from ../shared."""

import csv
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from model.problem.instance import Dataset, Instance, Level
from model.problem.parameters import Parameters
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study

SHARED = Path(__file__).parent.parent.parent / "shared"
_AP = SHARED / "data" / "australia-post"


@dataclass(frozen=True)
class Case:
    """An instance that is loaded on demand, with the optimal or best known cost if there is one."""

    name: str
    load: Callable[[], Instance]
    reference: float | None = None


def _names(size: int) -> tuple[str, ...]:
    return tuple(f"N{k:04}" for k in range(size))


def _australia_post(size: int, hubs: str, fixed_costs: str, capacities: str) -> Instance:
    numbers = np.array((_AP / f"ap{size}.txt").read_text().split(), dtype=float)[1:]
    places = numbers[: 2 * size].reshape(size, 2)
    flows = numbers[2 * size :][: size**2].reshape(1, size, size)
    cost = np.linalg.norm(places[:, None] - places, axis=2)[None] / 1000
    fixed = np.loadtxt(_AP / f"Fcost{fixed_costs}.{size}") if fixed_costs else np.zeros(size)
    capacity = np.loadtxt(_AP / f"Cap{capacities}.{size}") if capacities else np.full(size, math.inf)
    levels = tuple(Level(node, "central", "only", float(capacity[node]), float(fixed[node])) for node in range(size))
    parameters = Parameters(
        small_hubs=(0, 0),
        central_hubs=(int(hubs), int(hubs)) if hubs else (1, size),
        collect_factor=3,
        backbone_factor=0.75,
        deliver_factor=2,
        allocation="single",
        capacity_counts="collected",
    )
    return Instance(Dataset(_names(size), ("mail",), flows, cost, levels), parameters)


def australia_post(sizes: Collection[int]) -> list[Case]:
    """Return Ernst and Krishnamoorthy's instances with these numbers of nodes, with their published optima."""
    with (_AP / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["n"]) in sizes]
    cases = []
    for row in sorted(rows, key=lambda row: int(row["n"])):
        # An instance has a fixed number of hubs, or else fixed costs and capacities that are loose (L) or tight (T).
        variant = f"p={row['hubs']}" if row["hubs"] else row["fixed_costs"] + row["capacities"]
        load = partial(_australia_post, int(row["n"]), row["hubs"], row["fixed_costs"], row["capacities"])
        cases.append(Case(f"AP{row['n']} {variant}", load, float(row["cost"])))
    return cases


def _cab(centrals: int) -> Instance:
    lines = (SHARED / "data" / "cab" / "cab25.txt").read_text().splitlines()
    rows = np.array([line.split()[:4] for line in lines[1:626]], dtype=float)  # origin, destination, flow, miles
    flows = rows[:, 2].reshape(1, 25, 25)
    miles = rows[:, 3].reshape(1, 25, 25)
    levels = tuple(Level(node, tier, "only", math.inf, 0.0) for node in range(25) for tier in ("small", "central"))
    parameters = Parameters(
        small_hubs=(5 - centrals, 5 - centrals),
        central_hubs=(centrals, centrals),
        trunk_factor=0.9,
        backbone_factor=0.8,
        allocation="single",
    )
    return Instance(Dataset(_names(25), ("passenger",), flows / flows.sum(), miles, levels), parameters)


def cab() -> list[Case]:
    """Return O'Kelly's 25 US cities, with five hubs in two tiers."""
    return [Case(f"CAB25 {centrals} central", partial(_cab, centrals)) for centrals in range(1, 6)]


def _country(study: str, scenario: str) -> Instance:
    inputs = read_inputs(load_study(SHARED / "cases" / study))
    return inputs.instance(inputs.study.scenario(scenario))


def countries(size: int) -> list[Case]:
    """Return the scenarios of the synthetic country with so many nodes. Their references are best known, not proved."""
    return shared_cases(f"country-{size}")


def shared_cases(*studies: str) -> list[Case]:
    """Return each scenario of the named studies that has an expected cost."""
    with (SHARED / "cases" / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["study"] in studies]
    return [
        Case(
            f"{row['study']} {row['scenario']}",
            partial(_country, row["study"], row["scenario"]),
            float(row["total_cost"]),
        )
        for row in rows
    ]
