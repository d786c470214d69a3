"""Each kind of layout that offices publish, in a small file."""

import pytest

from tests.files import as_parquet, as_text, as_xls, as_xlsx, as_zip
from tests.studies import errors_of, inputs_of, rows_of, said

PEOPLE = [("A", 1200), ("B", 35000), ("C", 999)]
NODES = "node,code\nA,01\nB,02\nC,03\n"
YEARS = [
    ["Nüfus, 2019-2020"],
    ["Population by years"],
    ["İl\nProvinces", "Estimate(1)", "", "Register(2)"],
    ["", 2019, "", 2020],
    ["Toplam-Total", 6, "", 37199],
    ["A", 1, "", 1200],
    [],
    ["B(3)", 2, "", 35000],
    ["C", 3, "", 999],
    ["Source: the statistics office"],
    ["(1) Figures may not add up due to rounding"],
]
GENESIS = (
    "Tabelle: 124\nBevölkerung;;;\n;;Stichtag;Stichtag\n;;31.12.2019;31.12.2020\n"
    "01;Ä, Stadt;5;1200\n02;Bé;6;35000\n09;Alt (bis 2019);7;-\n03;Cö;8;999\n__________\n© Amt, 2021\n"
)
SEXES = [["Area", "Population", "", ""], ["", "Men", "Women", "Total"], *([a, 1, n - 1, n] for a, n in PEOPLE)]
LONG = [("area", "year", "population"), *((a, y, n + 2020 - y) for a, n in PEOPLE for y in (2019, 2020))]
PLAIN = [("area", "population"), *PEOPLE]


def census_sheet(people):
    return [
        ["جدول ۱"],
        ["سن", "جمع", "مرد", "زن"],
        ["تمامي سنين", people, 1, people - 1],
        ["0-4", people, 1, people - 1],
    ]


POPULATIONS = {
    "titles, years across, a spacer, a total and notes": ("year: 2020", as_xls(sheet=YEARS)),
    "the same in xlsx": ("year: 2020", as_xlsx(sheet=YEARS)),
    "codes and dates, with no name for either": ("year: 2020", GENESIS.encode("latin-1")),
    "a total beside the sexes": ("", as_xlsx(sheet=SEXES)),
    "a row for each year": ("year: 2020", as_text(LONG)),
    "a filter": ("where: {year: 2020}", as_parquet(LONG)),
    "in thousands": ("scale: 1000", b"area;population (thousands)\nA;1,2\nB;35\nC;0,999\n"),
    "Persian digits": ("", "area,population\nA,۱٬۲۰۰\nB,٣٥٠٠٠\nC,۹۹۹\n".encode()),
    "thousands separators": ("", b"AREA;Population \nA;1.200\nB;35.000\nC;999\n"),
    "a zip of parts": ("", as_zip({"a.csv": as_text(PLAIN[:2]), "b.xlsx": as_xlsx(x=PLAIN[:1] + PLAIN[2:])})),
    "census workbooks": (
        "layout: sci-census",
        as_zip({"p.xls": as_xls(**{f"{area}000{k + 1}": census_sheet(n) for k, (area, n) in enumerate(PEOPLE)})}),
    ),
}


@pytest.mark.parametrize("layout", POPULATIONS)
def test_population_tables(tmp_path, layout):
    keys, content = POPULATIONS[layout]
    (tmp_path / "census.dat").write_bytes(content)
    inputs = inputs_of(tmp_path, nodes=NODES, study=f"tables: {{population: {{file: census.dat, {keys}}}}}")
    assert rows_of(inputs, "nodes", "node, population") == PEOPLE
    assert said(inputs, "warning") == ""


def test_what_is_skipped_or_guessed_is_reported(tmp_path):
    inputs = inputs_of(tmp_path, population_xlsx=as_xlsx(s=YEARS), study="tables: {population: {year: 2020}}")
    for words in ("2 rows above the header", "1 row of totals", "2 rows of notes", "/ 2020' as population", "as area"):
        assert words in said(inputs, "notice")


def test_a_glob(tmp_path):
    parts = {"part1": as_text(PLAIN[:2]), "part2": as_text(PLAIN[:1] + PLAIN[2:], ";")}
    inputs = inputs_of(tmp_path, **parts, study="tables: {population: 'part*.csv'}")
    assert rows_of(inputs, "nodes", "node, population") == PEOPLE


MATRICES = {
    "names and ids both ways": [
        ["", "", "A", "B", "C"],
        ["Name", "ID", 1, 2, 3],
        ["A", 1, 0, 20, 90],
        ["B", 2, 20, 0, 30],
        ["C", 3, 90, 30, 0],
    ],
    "a title, codes, an empty diagonal": [
        [],
        ["Distances (2019)"],
        ["NO", "NAME", "a", "b", "c"],
        ["01", "a", "", 20, 90],
        ["02", "b", 20, "", 30],
        ["03", "c", 90, 30, ""],
    ],
    "one triangle": [["", "A", "B", "C"], ["A", "-", "", ""], ["B", 20, "-", ""], ["C", 90, 30, "-"]],
    "totals on two sides": [
        ["", "A", "B", "C", "Total"],
        ["A", 0, 20, 90, 110],
        ["B", 20, 0, 30, 50],
        ["C", 90, 30, 0, 120],
        ["Total", 110, 50, 120, 280],
    ],
    "by code": [["", "01", "02", "03"], ["01", 0, 20, 90], ["02", 20, 0, 30], ["03", 90, 30, 0]],
}


@pytest.mark.parametrize("layout", MATRICES)
def test_matrices(tmp_path, layout):
    inputs = inputs_of(tmp_path, nodes=NODES, distances_xls=as_xls(km=MATRICES[layout]))
    assert inputs.dataset.km.tolist() == [[0, 20, 90], [20, 0, 30], [90, 30, 0]]
    assert said(inputs, "warning") == ""


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"costs": "origin;destination;cost\nA;B;1,234\nB;C;3\nA;C;9\n"}, ("'1,234' is ambiguous", "`decimal")),
        ({"population_xlsx": as_xlsx(s=YEARS)}, ("2019, 2020", "`year`")),
        ({"population": "area,population (1000s; thousands)\nA,1\nB,2\nC,3\n"}, ("thousand", "`scale: 1000`")),
        ({"population_xlsx": as_xlsx(x=PLAIN, y=PLAIN)}, ("several sheets", "`sheet`")),
        ({"population": "area,population\nA,1\nB,2\nC,3\nb ,4\n"}, ("row 5", "the same name")),
    ],
)
def test_what_cannot_be_told_names_the_key_that_settles_it(tmp_path, changes, words):
    (error,) = [error for error in errors_of(tmp_path, **changes) if "fits several" not in error]
    assert all(word in error for word in words)


@pytest.mark.parametrize(
    ("node", "area"),
    [
        ("İzmir", "IZMIR"),
        ("Iğdır", "IĞDIR"),
        ("ساری", "سارئ"),
        ("کرمان", "كرمان"),
        ("اراک", "أراك"),
        ("خرم\u200cآباد", "خرم آباد"),
    ],
)
def test_two_spellings_of_one_name(tmp_path, node, area):
    inputs = inputs_of(
        tmp_path, nodes=f"node,aliases\nA,{node}\nB,\nC,\n", population=f"area,population\n{area},7\nB,1\nC,1\n"
    )
    assert rows_of(inputs, "nodes", "population")[0] == (7,)


def test_a_near_match_is_suggested_and_applies_only_as_an_alias(tmp_path):
    files = {"nodes": "node,aliases\nA,Afyon\nB,\nC,\n", "population": "area,population\nAfyonkarahisar,7\nB,1\nC,1\n"}
    assert "Is it 'Afyonkarahisar'?" in errors_of(tmp_path, **files)[0]
    inputs = inputs_of(tmp_path, **files, study="tables: {nodes: {aliases: {A: Afyonkarahisar}}}")
    assert rows_of(inputs, "nodes", "population")[0] == (7,)


def test_a_header_row_below_the_real_header_is_refused_with_the_right_row(tmp_path):
    (error,) = errors_of(tmp_path, study="tables: {hubs: {header_row: 2}}")
    assert "row 2" in error
    assert "Set `header_row: 1`" in error
