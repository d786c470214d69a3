"""Cells that hold no plain number: formulas, errors and lengths of time."""

import datetime

import pytest

from tests.files import as_parquet, as_xlsx, as_zip
from tests.studies import inputs_of, rows_of
from transforms.reading.clocks import hours_in


def as_ods(*rows):
    """Each row is its attributes and then its cells. A cell is a text, or XML."""
    prefixes = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    plain = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    lines = [
        f"<table:table-row {about}>{''.join(cell if '<' in cell else plain.format(cell) for cell in cells)}"
        "</table:table-row>"
        for about, *cells in rows
    ]
    content = (
        f'<office:document-content {prefixes} xmlns:calcext="urn:calcext"><office:body><office:spreadsheet>'
        f'<table:table table:name="s">{"".join(lines)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    manifest = '<manifest:manifest xmlns:manifest="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0"/>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return as_zip({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": manifest})


@pytest.mark.parametrize(
    ("attributes", "inside", "text"),
    [
        ('office:value-type="string" office:string-value="" calcext:value-type="error"', "<text:p>#NV</text:p>", "#NV"),
        ('office:value-type="float" office:value="0"', "<text:p>#DIV/0!</text:p>", "#DIV/0!"),
        ("", "", "=F() (never calculated)"),
        ('office:value-type="float" office:value="0"', "", "=F() (never calculated)"),
        ('office:value-type="float" office:value="0"', "<text:p>0</text:p>", "0"),
        ("", "<text:p/>", ""),
    ],
)
def test_formulas_and_hidden_rows_in_ods(read, attributes, inside, text):
    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    content = as_ods(
        ("", "node", "tier", "level", gap, "capacity", "fixed_cost"),
        ('table:number-rows-repeated="3"', gap),
        ('table:visibility="filter"', "A", "small", "S", gap, "5", "1"),
        (
            "",
            "B",
            "central",
            "L",
            gap,
            f'<table:table-cell table:formula="of:=F()" {attributes}>{inside}</table:table-cell>',
            "2",
        ),
    )
    rows, findings = read("hubs", content, "_row capacity")
    assert rows == [(5, "5"), (6, text)]
    assert any("1 hidden row counts like the others: 5." in str(finding) for finding in findings)


@pytest.mark.parametrize(
    "text", ["26:30", "26:30:00", "1 day, 2:30:00", "1.02:30:00", "26h30", "26 h 30 min", "PT26H30M00S", "۲۶:۳۰"]
)
def test_ways_to_write_a_time(text):
    assert hours_in(text) == 26.5


@pytest.mark.parametrize("text", ["2:75", "2.30", "-2:30", "3D", "30 m", "P", ""])
def test_what_is_no_time(text):
    assert hours_in(text) is None


def test_times_in_a_matrix_beside_decimal_commas(tmp_path):
    inputs = inputs_of(tmp_path, drive_hours=";A;B;C\nA;0:00;2:30;26:15\nB;2:30;0:00;1,5\nC;26:15;1,5;0:00\n")
    assert {("A", "B", 2.5), ("A", "C", 26.25), ("B", "C", 1.5)} <= set(rows_of(inputs, "drive_hours"))


def ods_time(value):
    return f'<table:table-cell office:value-type="time" office:time-value="{value}"/>'


def test_times_in_typed_cells(read):
    header = ["origin", "destination", "hours (h:min)"]
    short = ["A", "B", datetime.timedelta(hours=2.5)]
    long = ["A", "C", datetime.timedelta(hours=26.5)]
    times_of_day = [["A", "B", datetime.time(2, 30)], ["A", "C", datetime.datetime(1900, 1, 1, 2, 30)]]
    for content in (
        as_xlsx(s=[header, short, long]),
        as_xlsx(s=[header, *times_of_day]),
        as_parquet([header, short, long]),
        as_ods(("", *header), ("", "A", "B", ods_time("PT02H30M00S")), ("", "A", "C", ods_time("PT26H30M00S"))),
    ):
        assert read("drive_hours", content, "hours")[0] == [("2.5",), ("26.5",)]
