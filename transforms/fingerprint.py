"""Hashes of content, which stay the same when a file is only saved again."""

import hashlib

import numpy as np

from model.arrays import Floats
from model.instance import Network


def _rounded(values: Floats) -> bytes:
    """To about twelve digits: a spreadsheet keeps fifteen, and so rewrites 0.8999999999999999 as 0.9."""
    bits = (np.asarray(values, dtype="<f8") + 0.0).view("<u8")
    return np.asarray((bits + np.uint64(1 << 11)) >> np.uint64(12)).tobytes()


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(_rounded(part) if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:32]


def table_hashes(network: Network) -> dict[str, str]:
    levels, vehicles = network.levels, network.vehicles
    return {
        "nodes": _digest(network.nodes),
        "commodities": _digest(network.commodities),
        "demand": _digest(network.demand),
        "costs": _digest(network.cost),
        "distances": _digest(network.km),
        "arc_limits": _digest(network.arc_limit),
        "hubs": _digest(
            [(level.node, level.tier, level.name) for level in levels],
            np.array([(level.capacity, level.fixed_cost) for level in levels]),
        ),
        "vehicles": _digest(
            [(v.name, v.commodity, v.leg, v.co2_kg_per_km is None) for v in vehicles],
            np.array([(v.capacity, v.cost_per_trip, v.cost_per_km, v.co2_kg_per_km or 0) for v in vehicles]),
        ),
    }


def network_hash(network: Network) -> str:
    return _digest(table_hashes(network))
