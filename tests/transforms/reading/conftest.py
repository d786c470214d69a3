import pytest

from transforms.common.findings import Findings, Place
from transforms.common.schema import TABLES
from transforms.reading.table import read_table
from transforms.study.keys import Source


@pytest.fixture
def read(tmp_path):
    """Reads one table as text, without a study around it. Gives the rows of some columns, and the findings."""

    def read(table, content, columns_to_give, **keys):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        findings = Findings()
        parts = read_table({path: "file"}, TABLES[table], Source(**keys), Place(), findings)
        findings.stop_on_errors()
        return [tuple(row) for part in parts for row in part.rows[columns_to_give.split()].to_numpy()], findings.items

    return read
