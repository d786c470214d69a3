"""Reading THREE_TOWNS with some of its tables from elsewhere, and with no pauses between attempts."""

import json
import tempfile
import traceback
from pathlib import Path

import pytest

from tests.studies import THREE_TOWNS, rows_of, write_study
from transforms.common.findings import InputError
from transforms.deriving.inputs import derive_inputs
from transforms.reading.ingest import ingest
from transforms.reading.workspace import open_workspace
from transforms.sources.fetching import fetch_sources
from transforms.study.loading import load_study
from transforms.validation.validate import validate

ATTEMPTS = 3
DEMAND = THREE_TOWNS["demand.csv"]
FLOWS = [("A", "C", 10), ("C", "A", 4)]


def study_with(folder, **tables):
    return load_study(write_study(folder, study=json.dumps({"tables": tables}), **dict.fromkeys(tables)))


def read(folder, **tables):
    study = study_with(folder, **tables)
    with tempfile.TemporaryDirectory() as downloads:
        workspace = open_workspace(study, fetch_sources(study, Path(downloads), pauses=(0,) * (ATTEMPTS - 1)))
        ingest(workspace)
        validate(workspace)
    return derive_inputs(workspace)


def flows(inputs):
    return rows_of(inputs, "demand", "origin::VARCHAR, destination::VARCHAR, parcels")


def failure(folder, **tables):
    """Return the one error that a study ends with, after checking that no other exception hangs on to it."""
    with pytest.raises(InputError) as caught:
        read(folder, **tables)
    assert caught.value.__context__ is None, traceback.format_exception(caught.value)
    errors = [str(finding) for finding in caught.value.findings if finding.severity == "error"]
    assert len(errors) == 1, errors
    return errors[0]


def everything_kept(inputs):
    """Return as text all that a run could store or print."""
    workspace = inputs.workspace
    names = [f"{schema}.{table}" for schema in ("raw", "clean", "inputs") for table in workspace.tables(schema)]
    tables = [workspace.database.execute(f"FROM {name}").fetchall() for name in names]
    return repr([tables, inputs.findings, inputs.study, vars(workspace.fetched)])
