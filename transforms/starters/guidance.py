"""What a starter says about its tables, and examples of those that it lacks."""

import pandas as pd

from transforms.reading.workspace import Workspace

UNITS = {
    "nodes": "lat and lon in degrees; population in people.",
    "population": "People, not thousands.",
    "commodities": "weight_kg a parcel. The shares sum to 1. size is in the unit of payloads, and is kg if left out.",
    "demand": "Parcels from origin to destination in one period. It replaces the block demand: in study.yaml.",
    "hubs": "capacity in parcels and fixed_cost in money for one period, unless per is set; handling_cost a visit.",
    "vehicles": "capacity in parcels, or payload in kg. Costs are for one trip one way, and for one km.",
    "distances": "Road km. Without this table they are estimated from lat and lon.",
    "costs": "Money for one parcel from origin to destination.",
    "baseline": "Today's network: each node's hubs, and for a hub its tier and parent. Results then show the saving.",
}
_EXAMPLES = {
    # The first pairs of the demand that the study's gravity model gives.
    "demand": """
        SELECT origin, destination, round(sum(parcels), 1) AS parcels
        FROM inputs.demand
        GROUP BY ALL
        ORDER BY ALL
        LIMIT 20""",
    # The simplest network: one central hub that serves every node.
    "baseline": """
        SELECT node, hub AS collect_hub, hub AS deliver_hub, if(node = hub, 'central', NULL) AS tier, NULL AS parent
        FROM inputs.nodes, (SELECT min(node) AS hub FROM inputs.hubs WHERE tier = 'central')""",
}


def with_guidance(sheets: dict[str, pd.DataFrame], workspace: Workspace) -> dict[str, pd.DataFrame]:
    """Add examples of the tables that are lacking, and a sheet of notes. No table has their names, so none is read."""
    examples = {name: workspace.frame(query) for name, query in _EXAMPLES.items() if name not in sheets}
    notes = [(name, note) for name, note in UNITS.items() if name in sheets]
    notes += [(f"example of {name}", f"Not read until you name it {name}. {UNITS[name]}") for name in examples]
    shown = {f"example of {name}": cells.astype(object).where(cells.notna(), None) for name, cells in examples.items()}
    return sheets | shown | {"read me": pd.DataFrame(notes, columns=["sheet", "units and notes"])}
