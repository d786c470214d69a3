"""The headers, units and notes of tables that offices export give the right value, or a clear refusal."""

import pytest
import yaml

from tests.files import as_xlsx
from tests.studies import errors_of, inputs_of, rows_of
from tests.transforms.reading.refusals import refusal_of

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
