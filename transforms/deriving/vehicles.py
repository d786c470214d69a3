"""Each vehicle's row for each leg: one for each commodity, and one as a shared truck."""

from model.problem.instance import ALL_LEGS, LEGS, SHARED, Vehicle
from transforms.reading.workspace import OWN_COLUMNS, Workspace


def spell_out_vehicles(workspace: Workspace) -> None:
    """Write a row for each vehicle, leg and commodity.

    `derived` gets all rows, so that a new scenario changes no other's dataset. `inputs` gets those that can run in
    some scenario.
    """
    workspace.database.execute(
        f"""
        CREATE TABLE derived.vehicles AS
        SELECT given.* REPLACE (
                   kind.commodity AS commodity,
                   legs.name AS leg,
                   if(kind.id = {SHARED}, NULL, coalesce(capacity, payload / kind.size)) AS capacity
               ),
               kind.id AS _id
        FROM clean.vehicles given,
             (SELECT unnest($legs) AS name) legs,
             -- Each commodity, and one more row that stands for all of them in a shared truck.
             (SELECT id, commodity, size FROM derived.commodities UNION ALL SELECT {SHARED}, NULL, NULL) kind
        WHERE given.commodity::VARCHAR IN (kind.commodity, '*')
          -- A vehicle of the leg 'up' can run on direct lanes too.
          AND given.leg::VARCHAR IN (legs.name, '*', if(legs.name = 'direct', 'up', '*'))
          -- Only a payload says how much of a mixed load fits.
          AND (kind.id <> {SHARED} OR payload IS NOT NULL)
        -- Of the rows that apply, keep the most specific: by its leg first, and then by its commodity.
        QUALIFY 1 = row_number() OVER (
            PARTITION BY given.vehicle, kind.id, legs.name
            ORDER BY list_position([legs.name, '*', 'up'], given.leg::VARCHAR), given.commodity::VARCHAR = '*'
        )""",
        {"legs": list(ALL_LEGS)},
    )
    scenarios = workspace.study.scenarios
    has_direct_lanes = any(scenario.parameters.direct_lanes for scenario in scenarios)
    has_shared_trucks = any(scenario.parameters.shared_trucks for scenario in scenarios)
    workspace.database.execute(
        f"""
        CREATE TABLE inputs.vehicles AS
        SELECT {OWN_COLUMNS}
        FROM derived.vehicles
        WHERE (commodity IS NOT NULL OR $shared) AND list_contains($legs, leg)
        ORDER BY commodity, vehicle, list_position($legs, leg)""",
        {"legs": list(ALL_LEGS if has_direct_lanes else LEGS), "shared": has_shared_trucks},
    )


def vehicles_of(workspace: Workspace) -> tuple[Vehicle, ...]:
    """Return the dataset's vehicles. Those of direct lanes come last, and shared trucks after the others."""
    if "vehicles" not in workspace.tables("derived"):
        return ()
    rows = workspace.database.execute("""
        SELECT vehicle, _id, leg, coalesce(capacity, payload), cost_per_trip, cost_per_km, co2_kg_per_km
        FROM derived.vehicles
        ORDER BY leg = 'direct', commodity IS NULL, vehicle, _id, leg""").fetchall()
    return tuple(Vehicle(*row) for row in rows)
