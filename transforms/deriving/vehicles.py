"""Each vehicle's row for each leg: one for each commodity, and one as a shared truck."""

from model.problem.instance import ALL_LEGS, LEGS, SHARED, Vehicle
from transforms.reading.workspace import OWN_COLUMNS, Workspace


def spell_out_vehicles(workspace: Workspace) -> None:
    """`derived` has all rows, so that a new scenario changes no other's. `inputs` has those that can run."""
    scenarios = [scenario.parameters for scenario in workspace.study.scenarios]
    workspace.database.execute(
        f"""CREATE TABLE derived.vehicles AS
        SELECT v.* REPLACE (c.commodity AS commodity, l.name AS leg,
                            if(c.id = {SHARED}, NULL, coalesce(capacity, payload / c.size)) AS capacity), c.id AS _id
        FROM clean.vehicles v, (SELECT unnest($legs) AS name) l,
             (SELECT id, commodity, size FROM derived.commodities UNION ALL SELECT {SHARED}, NULL, NULL) c
        WHERE v.commodity::VARCHAR IN (c.commodity, '*')
          AND v.leg::VARCHAR IN (l.name, '*', if(l.name = 'direct', 'up', '*'))
          AND (c.id <> {SHARED} OR payload IS NOT NULL)
        QUALIFY 1 = row_number() OVER (
            PARTITION BY v.vehicle, c.id, l.name
            ORDER BY list_position([l.name, '*', 'up'], v.leg::VARCHAR), v.commodity::VARCHAR = '*')""",
        {"legs": list(ALL_LEGS)},
    )
    workspace.database.execute(
        f"""CREATE TABLE inputs.vehicles AS SELECT {OWN_COLUMNS} FROM derived.vehicles
        WHERE (commodity IS NOT NULL OR $shared) AND list_contains($legs, leg)
        ORDER BY commodity, vehicle, list_position($legs, leg)""",
        {
            "legs": list(ALL_LEGS if any(s.direct_lanes for s in scenarios) else LEGS),
            "shared": any(s.shared_trucks for s in scenarios),
        },
    )


def vehicles_of(workspace: Workspace) -> tuple[Vehicle, ...]:
    if "vehicles" not in workspace.tables("derived"):
        return ()
    rows = workspace.database.execute("""
        SELECT vehicle, _id, leg, coalesce(capacity, payload), cost_per_trip, cost_per_km, co2_kg_per_km
        FROM derived.vehicles ORDER BY leg = 'direct', commodity IS NULL, vehicle, _id, leg""").fetchall()
    return tuple(Vehicle(*row) for row in rows)
