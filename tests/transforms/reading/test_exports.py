"""Tables in the shapes in which offices, maps and spreadsheets export them give the right value, or a clear refusal."""

import datetime
import json

import pytest
import yaml

from tests.files import as_parquet, as_xlsx, as_zip
from tests.studies import errors_of, inputs_of, rows_of, said
from transforms.common.findings import Findings, InputError, Place
from transforms.common.schema import TABLES
from transforms.reading.clocks import hours_in
from transforms.reading.points import point_in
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


def refusal_of(read, table, content, **keys):
    with pytest.raises(InputError) as caught:
        read(table, content, "_row", **keys)
    return str(caught.value)


FLOWS = "origin,destination,parcels\nA,B,12\nB,C,7\n"
PEOPLE = "area,population\nA,12000\nB,34000\nC,7600\n"
THEIR_PEOPLE = [("A", "12000"), ("B", "34000"), ("C", "7600")]


def with_column(text, header, value):
    first, *others = text.splitlines()
    return "\n".join([f"{first},{header}", *(f"{line},{value}" for line in others)])


@pytest.mark.parametrize(
    ("table", "content", "scale"),
    [
        ("demand", FLOWS + "\nNote: figures in thousands", "1000"),
        ("demand", FLOWS + "\nUwaga: dane podano w tysiącach sztuk", "1000"),
        ("demand", FLOWS + "\nNote: all figures in 1,000", "1000"),
        ("demand", with_column(FLOWS, "x", "duizend stuks"), "1000"),
        ("demand", with_column(FLOWS, "Birim", "Milyon adet"), "1000000"),
        ("demand", with_column(FLOWS, "UNIT_MULT", "3"), "1000"),
        ("demand", with_column(FLOWS, "unit", "Tonnes"), "FACTOR"),
        ("demand", ",A,B\nA,0,3\nB,4,0\n\nMegjegyzés: az adatok ezer darabban értendők", "1000"),
        ("drive_hours", with_column(FLOWS.replace("parcels", "hours"), "measure", "minutes"), "0.0166666666667"),
        ("population", PEOPLE + "v tisících", "1000"),
        ("population", "area,population,x\nA,1.5,elfu\nB,2.7,elfu\nC,3.9,elfu\n", "1000"),
    ],
)
def test_a_unit_beside_the_figures_needs_a_scale(read, table, content, scale):
    assert f"`scale: {scale}`" in refusal_of(read, table, content)
    assert read(table, content, "_row", scale=1)[0]


@pytest.mark.parametrize(
    "content",
    [
        PEOPLE + "\nNote: only towns of over 5 thousand people",
        PEOPLE + "\nПримечание: города с населением свыше 5 тыс. человек",
        PEOPLE + "\nNote: rounded to the nearest thousand",
        PEOPLE + "\nNote: output is in millions",  # no area has 34,000 million people
        PEOPLE + "\nNote: distances are in miles",
        with_column(PEOPLE, "prefecture", "Mie"),
    ],
)
def test_words_that_are_no_unit(read, content):
    assert read("population", content, "area population")[0] == THEIR_PEOPLE


@pytest.mark.parametrize(
    ("table", "content", "words"),
    [
        ("demand", with_column(FLOWS, "Einheit", "Gros"), "'Gros' is not understood"),
        ("population", "area,population\nA,12\nB,34\nC,7\n\nTakwimu ni kwa maelfu\n", "small for people"),
    ],
)
def test_a_unit_that_is_not_understood_is_warned_of(read, table, content, words):
    _, findings = read(table, content, "_row")
    (warning,) = [str(finding) for finding in findings if finding.severity == "warning"]
    assert words in warning


def test_households_are_not_taken_for_people(read):
    census = "Kreis,Haushalte,,Personen,\n,Insgesamt,Stadt,Beide,Männer\nA,3000,900,7000,3400\nB,800,90,1900,900\n"
    assert 'Pick one: `columns: {population: "Personen / Beide"}`' in refusal_of(read, "population", census)


def test_households_beside_men_and_women(read):
    census = "Commune;Ménages;;Personnes;\n;Total;Urbain;Hommes;Femmes\nA;3000;100;3000;3100\nB;800;10;800;810\n"
    assert "Several columns could be population" in refusal_of(read, "population", census)


def test_a_total_still_wins_over_unrelated_figures(read):
    census = "Kreis,Leute,,Einkommen\n,Insgesamt,Männer,Euro\nA,3000,1400,91000000\nB,800,390,25000000\n"
    assert read("population", census, "population")[0] == [("3000",), ("800",)]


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


@pytest.mark.parametrize(
    "content",
    [
        '"A" "B"\n"A" 0 12\n"B" 7 0\n',
        "A title\nA\tB\nA\t0\t12\nB\t7\t0\n",
        '"origin","destination","parcels"\n"1","A","B",12\n"2","B","A",7\n',
    ],
)
def test_a_header_without_a_corner(read, content):
    assert {("A", "B", "12"), ("B", "A", "7")} <= set(read("demand", content, "origin destination parcels")[0])


def test_names_that_r_has_changed(read):
    rows, _ = read("demand", '"New.York" "X01"\n"New York" 0 1\n"01" 2 0\n', "destination")
    assert set(rows) == {("New York",), ("01",)}


def test_a_decimal_comma_in_every_row_is_no_missing_corner(read):
    assert "more cells than the header" in refusal_of(read, "demand", "origin,destination,parcels\n1,2,3,5\n2,1,4,5\n")


def test_an_exact_header_wins_over_its_twin(read):
    content = "origin,ToPlace,To_Place,parcels\nA,Gate 4,B,2\n"
    assert read("demand", content, "destination", columns={"destination": "To_Place"})[0] == [("B",)]
    assert "Several columns" in refusal_of(read, "demand", content, columns={"destination": "to place"})


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        "Von,Nach,Tag,Menge\nA,B,2025-03-03,4\nA,C,2025-03-03,2\nB,C,2025-03-03,7\nA,B,2025-03-04,6\n",
        "Nr,Skąd,Dokąd,Szt,Kg\n1,A,B,4,1\n2,B,C,2,3\n3,C,A,7,9\n",
        "Van,Naar,Aantal\n1011,3011,4\n1011,9711,2\n3011,9711,7\n",
        "Van,Naar,Aantal\n1011,3011,4\n2011,9711,2\n",
    ],
)
def test_a_log_under_unknown_headers_is_no_matrix(tmp_path, content):
    (error,) = errors_of(tmp_path, demand=content)
    assert "`columns: {origin: ..., destination: ..., parcels: ...}`" in error
    assert "`combine: sum`" in error


@pytest.mark.parametrize(
    "content",
    [
        "code,kind,area,population\n1,North,,\n11,Town,A,12000\n12,Town,B,34000\n2,South,,-\n21,Town,C,7600\n",
        "Key,Kind,Kreis,Leute\n1,North,,\n11,Town,A,12000\n12,City,B,34000\n2,South,,\n21,Town,C,7600\n",
        "region,area,population\nNorth,,46000\n,A,12000\n,B,34000\nSouth,,7600\n,C,7600\n",
        "area,population\nA,12000\nC,\nB,34000\nC,7600\n",
        "area,population\nA,12000(1)\nB,34000 [a]\nC,7600²\n",
    ],
)
def test_headings_and_footnote_marks(read, content):
    assert read("population", content, "area population")[0] == THEIR_PEOPLE


def test_one_column_as_both_name_and_code(read):
    content = "Sex,area,population\nAll,A,12000\n"
    assert read("population", content, "area code", columns={"area": "area", "code": "area"})[0] == [("A", "A")]


def test_only_the_rows_that_nodes_use_need_a_number(tmp_path):
    inputs = inputs_of(tmp_path, population=PEOPLE + "Z,about 500\n")
    assert rows_of(inputs, "nodes", "sum(population)") == [(53_600,)]
    (error,) = errors_of(tmp_path, population=PEOPLE.replace("7600", "7600 (k)"))
    assert "'7600 (k)' is not a number" in error


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("Rok;A;B;C\n2023;1;2;3\n2024;12000;34000;7600\n", {"year": 2024}),
        ("Title\n;01;02;03\n;A;B;C\n31.12.2024;12000;34000;7600\nSource: an office\n", {}),
        (";A;;B;;C;\n;Men;Total;Men;Total;Men;Total\n2024;1;12000;2;34000;3;7600\n", {}),
        (";Men;;;Total;;\n;A;B;C;A;B;C\n2024;1;2;3;12000;34000;7600\n", {}),
        (";A;;B;;C;\n;Ev;Kişi;Ev;Kişi;Ev;Kişi\n2024;1;12000;2;34000;3;7600\n", {"columns": {"population": "Kişi"}}),
        ("Year;Sex;A;B;C\n2024;Men;1;2;3\n2024;All;12000;34000;7600\n", {"where": {"Sex": "All"}}),
    ],
)
def test_places_across_the_top(read, content, keys):
    assert read("population", content, "area population", **keys)[0] == THEIR_PEOPLE


def test_the_years_of_one_town_are_not_places(read):
    content = "Year;Town;Total;Men\n2023;A;4000;1900\n2024;A;5000;2000\n"
    assert read("population", content, "area population", year=2024)[0] == [("A", "5000")]


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("Year;A;B;C\n2023;1;2;3\n2024;4;5;6\n", "`year: 2024`"),
        (";A;;B;\n;Ev;Kişi;Ev;Kişi\n2024;1;3;2;6\n", "`columns: {population: Kişi}`"),
        ("In thousands\nYear;A;B;C\n2024;4;5;6\n", "`scale: 1000`"),
    ],
)
def test_places_across_the_top_are_not_guessed(read, content, line):
    assert line in refusal_of(read, "population", content)


@pytest.mark.parametrize(
    "text",
    [
        "50.5,-8.25",
        "(50.5, -8.25)",
        "50,5; -8,25",
        "50,5 -8,25",
        "50,5,-8,25",
        "50°30'N 8°15'W",
        "8° 15′ W, 50° 30′ N",
        "N 50 30 W 8 15",
        "50.5N8.25W",
        "SRID=4326;POINT(-8.25 50.5)",
        "POLYGON ((-8.5 50, -8 50, -8 51, -8.5 51, -8.5 50))",
        '{"type": "Point", "coordinates": [-8.25, 50.5]}',
    ],
)
def test_ways_to_write_a_point(text):
    point = point_in(text)
    assert (point.lat, point.lon) == (50.5, -8.25)


@pytest.mark.parametrize("text", ["50,5,8", "50 30 8 15", "50.5", "50N 8N", "50°N 8°O", "POINT EMPTY", "POINT (8"])
def test_what_is_no_point(text):
    assert point_in(text) is None


def features(*geometries):
    items = [{"geometry": shape, "properties": {"node": name}} for name, shape in zip("AB", geometries, strict=False)]
    return json.dumps({"type": "FeatureCollection", "features": items})


SQUARE = {"type": "Polygon", "coordinates": [[[-9, 51], [-10, 51], [-10, 52], [-9, 52], [-9, 51]]]}


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (features({"type": "Point", "coordinates": [8.25, 50.5, 120]}, SQUARE), {}),
        ("node;WKT\nA;POINT (8.25 50.5)\nB;POINT (-9.5 51.5)\n", {}),
        ("node;lng/lat\nA;8,25 50,5\nB;-9,5 51,5\n", {"columns": {"lat": "lng/lat", "lon": "lng/lat"}}),
        ("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,node\n50,30,0,N,8,15,0,E,A\n51,30,0,N,9,30,0,W,B\n", {}),
        ("node,Latitude,,Longitude,\n,deg,min,deg,min\nA,50,30,8,15\nB,51,30,-9,30\n", {}),
        ("node,lat,lon,lat_min,lon_min\nA,50,8,30,15\nB,51,-9,30,30\n", {}),
        ("node;Szer;';Dł;''\nA;50;30,0;8;15\nB;51;30;-9;30\n", {"columns": {"lat": "Szer", "lon": "Dł"}}),
        ("node,lat,a,lon,b\nA,50.5,N,8.25,E\nB,51.5,N,9.5,W\n", {}),
        ("node,lat,lon,docks,side\nA,50.5,8.25,12,W\nB,51.5,-9.5,30,W\n", {}),
    ],
)
def test_coordinates_in_any_columns(read, content, keys):
    assert read("nodes", content, "node lat lon", **keys)[0] == [("A", "50.5", "8.25"), ("B", "51.5", "-9.5")]


@pytest.mark.slow
@pytest.mark.parametrize("cells", [("52.5 13.4", "48.1 11.6"), ("13.4 52.5", "11.6 48.1")])
def test_the_gazetteer_tells_the_order_of_a_bare_pair(read, cells):
    rows, _ = read("nodes", "node,gps\nA,{}\nB,{}\n".format(*cells), "lat lon")
    assert rows == [("52.5", "13.4"), ("48.1", "11.6")]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (features({"type": "Point", "coordinates": [918385, 6533321]}), "WGS 84"),
        ("node;lat lon\nA;50.5 8.25\nB;51.5 9.5\nC;51,5,9\n", "row 4, column lat lon: '51,5,9' is not a latitude"),
        ("node,lat,m,a,lon,n,b\nA,50,30,K,8,15,B\n", "'8 15 B' is not an angle"),
        ("node,lat,m,lon,n\nA,50,30,8,15\nB,51,75,9,30\nC,52,0,8,0\n", "row 3, column lat: '51 75' is not an angle"),
    ],
)
def test_coordinates_that_cannot_be_read(read, content, words):
    assert words in refusal_of(read, "nodes", content)


@pytest.mark.parametrize(
    "content",
    [
        "node,lat,lon,docks\nA,50,8,12\nB,51,9,30\n",
        "node,lat,from_lat,lon,from_lon\nA,50,51,8,9\nB,51,50,9,8\n",
        "node,lat,lon,lat_min,lat_max\nA,50,8,49,51\nB,51,9,50,52\n",
    ],
)
def test_other_columns_beside_whole_degrees_are_no_minutes(read, content):
    assert read("nodes", content, "lat lon")[0] == [("50", "8"), ("51", "9")]


LOG = "customer,node,lat,lon\nx,A,50.1,8\ny,A,50,8\nz,A,49.95,8\nx,B,,\nx,B,51,9\ny,C,52,8\n"


def test_nodes_from_a_log(tmp_path):
    inputs = inputs_of(tmp_path, nodes=LOG)
    assert rows_of(inputs, "nodes", "node, lat, lon") == [("A", 50, 8), ("B", 51, 9), ("C", 52, 8)]
    assert "The 6 rows give 3 places" in said(inputs, "notice")
    assert "customer" not in inputs.workspace.frame("FROM raw.nodes")


def test_two_towns_of_one_name_are_not_merged(read):
    assert "'A' lies at 47 8 here, but at" in refusal_of(read, "nodes", LOG + "w,A,47,8\n")
    towns = "node,lat,lon\nA,50,8\nA,50.1,8\nB,51,9\nC,52,8\nD,53,8\n"
    assert len(read("nodes", towns, "node")[0]) == 5  # which validation reports as a repeat


@pytest.mark.slow
def test_each_choice_can_be_stated(tmp_path):
    files = {
        "population": "Şehir;Kişi\nA;1.200\nB;35.000\nC;999\nMuğla;5\n".encode("windows-1254"),
        "demand_xlsx": as_xlsx(notes=[["x"]], demand=[["", "A", "B"], ["A", 0, 3], ["B", 4, 0]]),
        "demand": None,
        "hubs": "node,tier,level,capacity,Miete\nB,central,only,,100\n",
    }
    tables = {"hubs": {"columns": {"fixed_cost": "Miete"}}, "demand": {"file": "demand.xlsx"}}
    before = inputs_of(tmp_path, **files, study=yaml.safe_dump({"tables": tables}))
    stated = set()
    for finding in before.findings:
        for key, value in (yaml.safe_load(finding.settled_by) or {}).items():
            keys = tables.setdefault(finding.table, {})
            keys[key] = keys.get(key, {}) | value if isinstance(value, dict) else value
            stated.add(key)
    assert stated == {"encoding", "columns", "decimal", "sheet", "origins", "per"}
    after = inputs_of(tmp_path, **files, study=yaml.safe_dump({"tables": tables}))
    assert not [finding for finding in after.findings if finding.settled_by]
    assert rows_of(after, "nodes") == rows_of(before, "nodes")
