import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest

MIXED = """SELECT '=1+1' AS name, '-5' AS code, -5 AS n, 1.25 AS share, 12345678901234567890 AS id,
           DATE '2026-01-02' AS day, TIMESTAMPTZ '2026-01-02 06:30+03:30' AS time, [1, 2] AS list, NULL AS nothing"""


def test_csv_stays_exact_and_warns_of_text_that_would_run(hubplan):
    printed = hubplan(
        "sql", "FROM (VALUES ('a', '-5.5', -1), ('b', ' @x', 2), ('=c', '-', 3)) t(x, y)", "--format", "csv"
    )
    assert [row[:2] for row in csv.reader(io.StringIO(printed.out))][1:] == [["a", "-5.5"], ["b", " @x"], ["=c", "-"]]
    assert "' @x' (row 3, column y) and 1 more as a formula" in printed.err and "xlsx" in printed.err
    assert hubplan("sql", "SELECT 'a' AS x, -1 AS y", "--format", "csv").err == ""


def test_a_workbook_keeps_text_as_text_and_figures_as_figures(hubplan, tmp_path):
    assert hubplan("sql", MIXED, "-o", "out/a.xlsx").code == 0
    _, cells = openpyxl.load_workbook(tmp_path / "out" / "a.xlsx").active
    day, time = datetime(2026, 1, 2), datetime(2026, 1, 2, 3)
    assert [cell.value for cell in cells] == ["=1+1", "-5", -5, 1.25, "12345678901234567890", day, time, "[1, 2]", None]
    assert cells[0].data_type == "s"


def test_text_too_long_for_a_cell_is_cut_with_a_notice(hubplan, tmp_path):
    printed = hubplan("sql", "SELECT repeat('x', 32767) AS fits, repeat('😀', 16384) AS long", "-o", "a.xlsx")
    _, (fits, long) = openpyxl.load_workbook(tmp_path / "a.xlsx").active.values
    assert (len(fits), long) == (32767, "😀" * 16380 + " [cut]")
    assert "row 2, column long: the text is cut" in printed.err


def test_a_file_gets_what_would_be_printed(hubplan, tmp_path):
    for kind in ("csv", "json"):
        hubplan("sql", MIXED, "--output", f"a.{kind}")
        assert (tmp_path / f"a.{kind}").read_text("utf-8") == hubplan("sql", MIXED, "--format", kind).out
    assert json.loads((tmp_path / "a.json").read_text("utf-8"))[0]["share"] == 1.25


@pytest.mark.parametrize(
    "arguments", [["SELECT 1", "-o", "a.pdf"], ["-o", "a.csv"], ["SELECT error('x')", "-o", "a.csv"]]
)
def test_no_file_is_left_of_what_cannot_be_saved(hubplan, tmp_path, arguments):
    assert hubplan("sql", *arguments).code == 2 and not list(tmp_path.iterdir())


def test_a_plan_is_printed_on_its_own_lines(hubplan):
    printed = hubplan("sql", "EXPLAIN SELECT 1").out
    assert "Projection" in printed and "\\n" not in printed
