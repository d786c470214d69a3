"""Tables and columns that older runs lack. Their files never change, so the gaps are filled as they are read."""

_KEY = "study VARCHAR, run_id VARCHAR"
# The columns that were added to each table, with their types. Where they start with the key, the whole table is new.
_ADDED = {
    "scenarios": """handling_cost DOUBLE, on_time DOUBLE, promised_hours DOUBLE, empty_km DOUBLE,
        shared_trucks BOOLEAN, round_trips BOOLEAN, max_access_km DOUBLE, min_on_time DOUBLE,
        direct_lanes BOOLEAN, direct_factor DOUBLE, weight DOUBLE, description VARCHAR, truck_km DOUBLE, fill DOUBLE,
        own_cost DOUBLE, regret DOUBLE, regret_at_most DOUBLE, extra_cost DOUBLE, lost_hub VARCHAR""",
    "runs": """period VARCHAR, assumptions VARCHAR, base VARCHAR, stressed VARCHAR,
        built_from VARCHAR, time_limit DOUBLE""",
    "warnings": "suspect BOOLEAN",
    "since_last_run": f"{_KEY}, previous_run_id VARCHAR, position BIGINT, message VARCHAR",
    "robust": f"{_KEY}, goal VARCHAR, status VARCHAR, value DOUBLE, lower_bound DOUBLE",
    "own_networks": f"{_KEY}, scenario VARCHAR, network_of VARCHAR, status VARCHAR, total_cost DOUBLE",
    "hubs": "handling_cost DOUBLE",
    "trucks": "room DOUBLE",
    "shortcuts": f"{_KEY}, scenario VARCHAR, collect_hub VARCHAR, deliver_hub VARCHAR, via VARCHAR, parcels DOUBLE",
    "scales": f"{_KEY}, scenario VARCHAR, node VARCHAR, origin_scale DOUBLE, destination_scale DOUBLE",
    "inputs.commodities": "size DOUBLE",
    "inputs.hubs": "handling_cost DOUBLE",
    "inputs.vehicles": "payload DOUBLE",
    "inputs.drive_hours": f"{_KEY}, origin VARCHAR, destination VARCHAR, hours DOUBLE",
    "inputs.zones": f"{_KEY}, zone VARCHAR, node VARCHAR",
    "inputs.log_days": f"{_KEY}, day DATE, rows BIGINT, parcels DOUBLE",
    "inputs.log_files": f"{_KEY}, file VARCHAR, bytes BIGINT, sha256 VARCHAR",
    "inputs.places": f"""{_KEY}, label VARCHAR, lat DOUBLE, lon DOUBLE, found_by VARCHAR, node VARCHAR, km DOUBLE,
        parcels DOUBLE, town VARCHAR, region VARCHAR, country VARCHAR, doubt VARCHAR""",
    "inputs.profile": f"{_KEY}, table_name VARCHAR, key VARCHAR, measure VARCHAR, value DOUBLE",
}
# A cost that a design did not have is 0. Times keep the type that queries know, though newer files mark them as UTC.
_AS_READ = {
    "runs": "started_at::TIMESTAMP AS started_at, finished_at::TIMESTAMP AS finished_at",
    "scenarios": "if(total_cost IS NULL, NULL, coalesce(handling_cost, 0)) AS handling_cost",
    "hubs": "coalesce(handling_cost, 0) AS handling_cost",
    "warnings": "coalesce(suspect, false) AS suspect",
}
ADDED_TABLES = [table for table, columns in _ADDED.items() if columns.startswith(_KEY)]


def completed(table: str, stored: str | None) -> str:
    """Return a query that has all of a table's present columns. `stored` reads its files, if there are any."""
    if table not in _ADDED:
        return stored or ""
    blanks = []
    for column in _ADDED[table].split(","):
        name, sql_type = column.split()
        blanks.append(f"NULL::{sql_type} AS {name}")
    query = f"SELECT {', '.join(blanks)} WHERE false"
    if stored:
        query = f"{stored} UNION ALL BY NAME {query}"
    if table in _AS_READ:
        query = f"SELECT * REPLACE ({_AS_READ[table]}) FROM ({query})"
    return query
