"""Validating the derived tables with their Pandera schemas, so that no impossible figure reaches the model."""

import numpy as np
import pandas as pd
from pandera.errors import SchemaError

from model.problem.arrays import Floats
from transforms.common.findings import InputError, Place, quoted, refusal
from transforms.common.schema import DERIVED_TABLES
from transforms.reading.workspace import Workspace

_QUERIES = {
    "commodities": "FROM derived.commodities",
    "hubs": "FROM inputs.hubs",
    "vehicles": "SELECT *, coalesce(capacity, payload) AS room FROM derived.vehicles",
}


def check_spelled_out_tables(workspace: Workspace) -> None:
    """Raise InputError if the derived commodities, hubs or vehicles break their schemas."""
    for name, query in _QUERIES.items():
        if name not in workspace.tables("clean"):
            continue
        table = DERIVED_TABLES[name]
        frame = workspace.frame(query)
        try:
            table.schema().validate(frame[table.names], inplace=True)
        except SchemaError as error:
            row = frame.loc[_first_faulty_row(error)]
            subject = ", ".join(quoted(row[column]) for column in table.key if pd.notna(row[column]))
            raise _refusal(workspace, name, subject, error) from None


def check_matrix(workspace: Workspace, name: str, matrix: Floats) -> None:
    """Raise InputError if a derived table of pairs breaks its schema. The last two axes of `matrix` are nodes."""
    table = DERIVED_TABLES[name]
    frame = pd.DataFrame({table.names[0]: matrix.ravel()}, copy=False)
    try:
        table.schema().validate(frame, inplace=True)
    except SchemaError as error:
        *_, origin, destination = np.unravel_index(_first_faulty_row(error), matrix.shape)
        nodes = workspace.frame("SELECT node FROM derived.nodes ORDER BY id")["node"]
        raise _refusal(workspace, name, f"{quoted(nodes[origin])} to {quoted(nodes[destination])}", error) from None


def _first_faulty_row(error: SchemaError) -> int:
    cases = error.failure_cases
    return int(cases["index"].iloc[0]) if isinstance(cases, pd.DataFrame) and "index" in cases else 0


def _refusal(workspace: Workspace, table: str, subject: str, error: SchemaError) -> InputError:
    check = getattr(error.check, "error", None)
    fault = {"filled": "has no value", "least": "is too small", "most": "is too large to compute"}.get(check or "")
    if fault is None:
        message = f"The derived table {table} breaks its schema at {subject}: {error}"
        return refusal(Place(), message, "This is a fault in hubplan. Please report it.")
    message = f"In the table {table}, as it is derived, {error.schema.name} for {subject} {fault}."
    remedy = "Check the units of the figures that it comes from, and any `scale` or `prices`."
    return refusal(Place(workspace.study.document.file), message, remedy)
