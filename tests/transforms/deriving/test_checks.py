"""The derived tables are validated, whatever went wrong in deriving them."""

import pytest

from tests.studies import errors_of, write_study
from transforms.common.findings import InputError
from transforms.common.schema import DERIVED_TABLES, TABLES
from transforms.deriving.derive import derive
from transforms.reading.ingest import ingest
from transforms.reading.workspace import open_workspace
from transforms.study.loading import load_study
from transforms.validation.validate import validate


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("DELETE FROM clean.costs WHERE cost = 3", "cost for 'B' to 'C' has no value"),
        ("UPDATE clean.costs SET cost = -cost WHERE cost = 9", "cost for 'A' to 'C' is too small"),
        ("UPDATE clean.demand SET parcels = NULL WHERE parcels = 4", "parcels for 'C' to 'A' has no value"),
        ("UPDATE clean.demand SET parcels = 'inf' WHERE parcels = 4", "parcels for 'C' to 'A' is too large"),
        ("UPDATE clean.hubs SET fixed_cost = -1 WHERE fixed_cost = 30", "fixed_cost for 'A', 'small', 'only' is too"),
        ("INSERT INTO clean.hubs FROM clean.hubs", "The derived table hubs breaks its schema"),
    ],
)
def test_a_fault_after_validation_never_reaches_the_model(tmp_path, damage, words):
    workspace = open_workspace(load_study(write_study(tmp_path)))
    ingest(workspace)
    validate(workspace)
    workspace.database.execute(damage)
    with pytest.raises(InputError, match=words):
        derive(workspace)


def test_a_truck_that_holds_infinitely_many_parcels_is_refused(tmp_path):
    (error,) = errors_of(
        tmp_path,
        commodities="commodity,weight_kg,share\nmote,1e-300,1\n",
        vehicles="vehicle,commodity,leg,payload,cost_per_trip,cost_per_km\nvan,*,*,1e15,1,0\n",
    )
    assert "room for 'van', 'mote'" in error and "is too large to compute" in error


@pytest.mark.parametrize("table", [*TABLES.values(), *DERIVED_TABLES.values()], ids=lambda table: table.name)
def test_every_number_has_both_limits_in_its_schema(table):
    for column in filter(lambda column: column.is_number, table.columns):
        assert {"least", "most"} <= {check.error for check in table.schema().columns[column.name].checks}
