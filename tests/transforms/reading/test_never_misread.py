"""Each kind of file that invites a misreading gives the right value, or a refusal whose own words settle it."""

import re
import shutil

import openpyxl
import pytest
import yaml

from tests.files import as_xlsx
from tests.studies import SHARED, errors_of, inputs_of, needs_shared, rows_of, said, write_study
from transforms.common.findings import InputError
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study

pytestmark = pytest.mark.sampled(4)


def settled(folder):
    """The inputs, after doing the first thing that a refusal offers; and what that was."""
    try:
        return read_inputs(load_study(folder)), ""
    except InputError as error:
        line, table = re.search(r"`(\w+: [^`]+)`(?: or `[^`]+`)* under `tables: (\w+):`", str(error)).groups()
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study.setdefault("tables", {}).setdefault(table, {}).update(yaml.safe_load(line))
    (folder / "study.yaml").write_text(yaml.safe_dump(study, allow_unicode=True))
    return read_inputs(load_study(folder)), line


def people(inputs):
    return [population for (population,) in rows_of(inputs, "nodes", "population")]


def first_pair(inputs):
    return [inputs.dataset.demand[0, 0, 1], inputs.dataset.demand[0, 1, 0]]


def first_road(inputs):
    return [inputs.dataset.km[0, 1]]


def places(inputs):
    return [figure for row in rows_of(inputs, "nodes", "lat, lon") for figure in row]


PEOPLE = [12_000, 34_000, 7_600, 91_000]
SHARED_FILES = {
    "revenue-beside-shipments": ("columns: {parcels: shipments}", lambda inputs: first_pair(inputs)[:1], [120]),
    "miles-in-header": ("scale: 1.609344", lambda inputs: [round(first_road(inputs)[0])], [166]),
    "metres-unlabelled": ("scale: 0.001", first_road, [165]),
    "origins-on-top": ("origins: top", first_pair, [5, 120]),
    "total-as-category": ("where: {Residence: Total}", people, PEOPLE),
    "ten-thousands": ("scale: 10000", lambda inputs: people(inputs)[:1], [120_000]),
    "order-log": ("", lambda inputs: [n for (n,) in rows_of(inputs, "demand", "parcels")], [6, 4]),
    "where-total": ("", people, PEOPLE),
    "flags-after-figures": ("", people, PEOPLE),
    "twin-names-elsewhere": ("", people, PEOPLE),
    "ages-across": ("", people, PEOPLE),
    "area-as-surface": ("", people, PEOPLE),
    "indented-names": ("", people, PEOPLE),
    "years-stacked": ("", lambda inputs: first_pair(inputs)[:1], [120]),
    "estimates-and-margins": ("columns: {parcels: Estimate}", first_pair, [5, 120]),
    "negative-diagonal": ("", first_road, [165]),
    "unlabelled-matrix": ("order: nodes", lambda inputs: first_pair(inputs)[:1], [412]),
    "degrees": ("", places, [50.25, -8.5, 51.5, -9.25]),
    "router-json": ("", lambda inputs: [inputs.dataset.km[1, 0]], [166]),
}


@needs_shared
@pytest.mark.parametrize("name", SHARED_FILES)
def test_the_shared_files(tmp_path, name):
    line, figures, right = SHARED_FILES[name]
    inputs, done = settled(shutil.copytree(SHARED / "files" / name, tmp_path / name))
    assert (done, figures(inputs)) == (line, pytest.approx(right))


@needs_shared
def test_no_shared_file_is_left_out():
    assert {path.name for path in (SHARED / "files").iterdir() if path.is_dir()} == set(SHARED_FILES)


PLACED = "node,lat,lon\nA,50,8\nB,51,9\nC,52,8\n"  # 132, 131 and 222 km apart
OURS = [1500, 2700, 3900]


def roads(factor, header="km"):
    return {
        "nodes": PLACED,
        "distances": f"origin,destination,{header}\nA,B,{160 * factor}\nB,C,{165 * factor}\nA,C,{270 * factor}\n",
    }


def naming(table, keys):
    return {"study": f"tables: {{{table}: {keys}}}"}


OUR_FILES = {
    "a sum of money with a year": (
        {"demand": "origin,destination,Sendungen,Umsatz 2024\nA,B,7,900\nB,A,3,400\n"},
        "columns: {parcels: Sendungen}", first_pair, [7, 3],
    ),
    "miles in German": (
        roads(1 / 1.609344, "Meilen") | naming("distances", "{columns: {km: Meilen}}"),
        "scale: 1.609344", first_road, [160],
    ),
    "miles without a word": (roads(1 / 1.609344), "scale: 1.609344", first_road, [160]),
    "metres under the header km": (roads(1000), "scale: 0.001", first_road, [160]),
    "origins on top in French": (
        {"demand": ",,Origine,,\n,,A,B,C\nDestination,A,0,3,1\n,B,7,0,1\n,C,1,1,0\n"},
        "origins: top", first_pair, [7, 3],
    ),
    "a total among sexes in German": (
        {"population": "area,Geschlecht,population\n" + "".join(
            f"{node},Insgesamt,{n}\n{node},weiblich,{n // 2}\n" for node, n in zip("ABC", OURS, strict=True))},
        "where: {Geschlecht: Insgesamt}", people, OURS,
    ),
    "thousands in a Russian title": (
        {"population": "Численность населения (тыс. человек),\narea,population\nA,1.5\nB,2.7\nC,3.9\n"},
        "scale: 1000", people, OURS,
    ),
    "a unit that no list has": (
        {"population": "Väkiluku (tuhatta),\narea,population\nA,1.5\nB,2.7\nC,3.9\n"},
        "scale: 1000", people, OURS,
    ),
    "a repeated pair": (
        {"demand": "origin,destination,parcels\nA,B,4\nB,A,3\nA,B,3\n"},
        "combine: sum", first_pair, [7, 3],
    ),
    "where All": (
        {"population": "area,Age,population\nA,All,1500\nA,0-14,1\nB,All,2700\nB,0-14,1\nC,All,3900\nC,0-14,1\n"}
        | naming("population", "{where: {Age: All}}"),
        "", people, OURS,
    ),
    "flags in brackets": ({"population": "area,population\nA,1500 (e)\nB,2700*\nC,3900\nZ,: c\n"}, "", people, OURS),
    "twins that are no nodes": (
        {"population": "area,population\nA,1500\nNewton,5\nB,2700\nC,3900\nNewton,6\n"}, "", people, OURS,
    ),
    "age bands across": (
        {"population": "Town,Everyone,0,5,10,15,20\nA,1500,1,2,3,4,5\nB,2700,1,2,3,4,5\nC,3900,1,2,3,4,5\n"}
        | naming("population", "{columns: {area: Town, population: Everyone}}"),
        "", people, OURS,
    ),
    "an area in hectares": (
        {"population": "Area,Municipality,Population\n12.5,A,1500\n80.1,B,2700\n7.7,C,3900\n"}, "", people, OURS,
    ),
    "indented with dashes": ({"population": "area,population\n- A,1500\n-- B,2700\n- C,3900\n"}, "", people, OURS),
    "years as titles": (
        {"demand": "2023,,,\n,A,B,C\nA,0,7,1\nB,3,0,1\nC,1,1,0\n2024,,,\n,A,B,C\nA,0,9,1\nB,4,0,1\nC,1,1,0\n"},
        "year: 2024", first_pair, [9, 4],
    ),
    "pieces and kg a place": (
        {"demand": ",A,,B,,C,\n,pieces,kg,pieces,kg,pieces,kg\nA,0,0,7,70,1,9\nB,3,30,0,0,1,9\nC,1,9,1,9,0,0\n"},
        "columns: {parcels: pieces}", first_pair, [7, 3],
    ),
    "-999 to itself": ({"distances": "origin,destination,km\nA,A,-999\nA,B,16\nB,C,5\nA,C,17\n"}, "", first_road, [16]),
    "bare costs": ({"demand": "0;7;1\n3;0;1\n1;1;0\n"}, "order: nodes", first_pair, [7, 3]),
    "the south, with its letter first": (
        {"nodes": "node,lat,lon\nA,S 33 30,E 151 15\nB,34°00′36″S,150.5E\nC,-35,149\n"},
        "", places, [-33.5, 151.25, -34.01, 150.5, -35, 149],
    ),
    "a column of country codes": (
        {"nodes": "node,code\nA,AAA\nB,BBB\nC,CCC\n",
         "population": "Country Name,Country Code,2020\nAland,AAA,1500\nBland,BBB,2700\nCland,CCC,3900\n"},
        "", people, OURS,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", OUR_FILES)
def test_other_files_of_each_kind(tmp_path, name):
    files, line, figures, right = OUR_FILES[name]
    inputs, done = settled(write_study(tmp_path, **files))
    assert (done, figures(inputs)) == (line, pytest.approx(right))


def test_minutes_are_neither_km_nor_hours(tmp_path):
    (error,) = errors_of(tmp_path, **roads(0.7))
    assert "If they are minutes or seconds, they belong in drive_hours" in error
    (error,) = errors_of(tmp_path, **roads(1), drive_hours="origin,destination,hours\nA,B,130\nB,C,140\nA,C,220\n")
    assert "If they are minutes, give `scale: 0.0166666666667`" in error


@pytest.mark.parametrize("factor", [0.95, 1, 1.45])
def test_real_countries_roads_are_no_unit_error(tmp_path, factor):
    assert first_road(inputs_of(tmp_path, **roads(factor))) == pytest.approx([160 * factor])


NAMES = {
    "windows-1250": ["Łódź Kraków Gdańsk", "Plzeň Třebíč Děčín", "Győr Pécs Hódmezővásárhely", "Iaşi Braşov Timişoara"],
    "windows-1251": ["Москва Казань Пермь", "ОМСК УФА ТУЛА", "Київ Львів Одеса"],
    "gb18030": ["北京 上海 广州", "乌鲁木齐 哈尔滨 呼和浩特"],
    "cp932": ["東京 大阪 名古屋", "さいたま つくば いわき"],
}
TOLD = {
    "windows-1252": ["München Köln Düsseldorf", "Málaga León Logroño", "Orléans Besançon Nîmes", "Tromsø Århus Malmö"],
    "windows-1254": ["İzmir Muğla Şanlıurfa"],
    "windows-1256": ["تهران قم مشهد"],
}


def _in_page(page, names):
    a, b, c = names.split()
    return {"nodes": f"node,aliases\n{a},A\n{b},B\n{c},C\n".encode(page)}


@pytest.mark.parametrize(("page", "names"), [(page, names) for page, own in NAMES.items() for names in own])
def test_other_code_pages_are_never_garbled(tmp_path, page, names):
    assert "`encoding" in errors_of(tmp_path, **_in_page(page, names))[0]
    inputs = inputs_of(tmp_path, **_in_page(page, names), **naming("nodes", f"{{encoding: {page}}}"))
    assert set(inputs.dataset.nodes) == set(names.split())


@pytest.mark.parametrize(("page", "names"), [(page, names) for page, own in TOLD.items() for names in own])
def test_code_pages_that_can_be_told(tmp_path, page, names):
    assert set(inputs_of(tmp_path, **_in_page(page, names)).dataset.nodes) == set(names.split())


def test_hidden_rows_count_and_are_mentioned(tmp_path):
    (tmp_path / "demand.xlsx").write_bytes(
        as_xlsx(s=[["origin", "destination", "parcels"], ["A", "B", 7], ["B", "A", 3]])
    )
    book = openpyxl.load_workbook(tmp_path / "demand.xlsx")
    book["s"].row_dimensions[3].hidden = True
    book.save(tmp_path / "demand.xlsx")
    inputs = inputs_of(tmp_path, demand=None)
    assert first_pair(inputs) == [7, 3]
    assert "hidden" in said(inputs, "notice")


@pytest.mark.parametrize("text", ["name: towns{0}\n", "name:{0}towns\n", "{0}\nname: towns", "name: towns # {0}x"])
def test_a_study_file_full_of_spaces(tmp_path, text):
    assert inputs_of(tmp_path, study=text.format(" " * 200_000)).study.name == "towns"
