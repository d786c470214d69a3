"""What the reference says of each result table and view. Stored columns carry their own meanings."""

from transforms.output.schemas import BY_RUN, BY_SCENARIO, SINCE_LAST_RUN_COLUMNS

_STORED = {
    "scenarios": "There is a row for each scenario.",
    "hubs": "There is a row for each open hub.",
    "allocations": "There is a row for each node.",
    "arcs": "There is a row for each arc and commodity with parcels.",
    "trucks": "There is a row for each arc, commodity and type of truck that runs.",
    "shortcuts": "There is a row for each pair of hubs whose parcels leave out a central hub.",
    "scales": "There is a row for each node that a scenario scales.",
    "own_networks": "After `robust`, there is a row for each scenario on each scenario's own network.",
    "solves": "There is a row for each solve.",
    "runs": "There is a row for each run.",
    "robust": "There is a row for each run of `robust`.",
    "warnings": "There is a row for each warning and each notice about the inputs.",
    "since_last_run": "There is a row for each sentence about what changed since the run before.",
}
_COMPUTED = "It is computed when it is asked for, from the latest runs."
_VIEWS = {
    "attempts": (
        "There is a row for each run that was started, whether or not it was published.",
        {
            "started_at": "When it started, in UTC.",
            "outcome": "`published`, `unchanged`, `held` or `failed`. It is NULL while the run is under way.",
            "message": "What changed, or why the run was held or failed.",
            "finished_at": "When it ended, in UTC.",
        },
    ),
    "routes": (
        f"There is a row for each pair of nodes with parcels. {_COMPUTED}",
        {
            "origin": "The node that sends the parcels.",
            "destination": "The node that receives them.",
            "parcels": "The parcels of all commodities.",
            "collect_hub": "The hub that collects them.",
            "first_central": "The first central hub that they pass. If they leave it out, this is the collect hub.",
            "last_central": "The last central hub that they pass. If they leave it out, this is the deliver hub.",
            "deliver_hub": "The hub that delivers them.",
            "stops": "The whole route, as text.",
            "km": "The length of the route.",
            "hours": "The delivery time.",
        },
    ),
    "cost_to_serve": (
        f"There is a row for each node that sends parcels, and the rows add up to the scenario's costs. {_COMPUTED}",
        {
            "origin": "The node.",
            "parcels": "The parcels that it sends.",
            "fixed_cost": "Its share of each hub's fixed cost, by load. A hub without load is shared by all parcels.",
            "routing_cost": "Its share of each arc's routing cost, by parcels.",
            "vehicle_cost": "Its share of the trucks. Shared trucks go by size, and round trips by both directions.",
            "carbon_cost": "Its share of the carbon cost, like that of the trucks.",
            "handling_cost": "Its share of each hub's handling cost, by visits.",
            "total_cost": "The sum of those shares.",
            "cost_per_parcel": "`total_cost` divided by `parcels`.",
        },
    ),
    "hub_utilisation": (
        f"There is a row for each open hub. {_COMPUTED}",
        {
            **dict.fromkeys(("node", "tier", "level", "load", "capacity"), "As in `hubs`."),
            "utilisation": "`load` divided by `capacity`.",
        },
    ),
    "truck_utilisation": (
        f"There is a row for each arc and commodity with trucks, even if they return empty. {_COMPUTED}",
        {
            **dict.fromkeys(("origin", "destination", "leg", "commodity"), "As in `trucks`."),
            "parcels": "The parcels on the arc.",
            "trucks": "The trips of all types.",
            "load": "What they carry: parcels or, on shared trucks, the parcels' size.",
            "capacity": "What they could carry, in the same unit.",
            "utilisation": "`load` divided by `capacity`.",
        },
    ),
}


def result_tables() -> dict[str, tuple[str, dict[str, str]]]:
    """For each table and view, what its rows are, and the meaning of each column but the keys."""
    stored = {**BY_SCENARIO, **BY_RUN, "since_last_run": SINCE_LAST_RUN_COLUMNS}
    tables = {
        name: (_STORED[name], {column: definition.meaning for column, definition in columns.items()})
        for name, columns in stored.items()
    }
    return tables | _VIEWS
