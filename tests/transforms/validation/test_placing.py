"""The block `places:`."""

import pytest

from tests.files import as_zip
from tests.studies import errors_of, inputs_of, rows_of, said
from transforms.places.countries import find_country
from transforms.places.ends import End
from transforms.places.gazetteer import gazetteer_of
from transforms.places.geometry import km_between
from transforms.places.locating import locate

NODES = "node,lat,lon\nA,52.5,13.4\nB,48.1,11.6\nC,51.0,13.7\n"
# Invented rows in the format of GeoNames.
POSTCODES = "".join(
    f"DE\t{code}\t{town}\t\t\t\t\t\t\t{lat}\t{lon}\t4\n"
    for code, town, lat, lon in [("01067", "Elbstadt", 51.05, 13.72), ("10115", "Spreestadt", 52.53, 13.38)]
)


def files(demand, keys="combine: count", places=""):
    study = f"places: {{country: DE, {places}}}\ntables: {{demand: {{{keys}}}}}"
    return {"demand": demand, "nodes": NODES, "study": study}


def where(country, *ends):
    return locate(ends, find_country(country), None)


@pytest.mark.parametrize(
    ("country", "end", "point"),
    [
        ("DE", End("München"), (48.14, 11.58)),
        ("DE", End("MUENSTER", region="Nordrhein-Westfalen"), (51.96, 7.63)),
        ("DE", End("10115 Berlin"), (52.52, 13.4)),
        ("DE", End("Warszawa", country="PL"), (52.23, 21.01)),
        ("DE", End("Hamburg Neuland-Ost"), (53.55, 9.99)),
        ("PL", End("Lodz"), (51.77, 19.47)),
        ("IR", End("تهران"), (35.69, 51.42)),
    ],
)
def test_local_spellings(country, end, point):
    (found,) = where(country, end)
    assert found.found_by == "town"
    assert km_between(found[:2], point) < 10


def test_the_part_of_the_gazetteer_that_is_read_has_whole_countries():
    towns = gazetteer_of(find_country("LI")).towns
    assert {"Vaduz", "Schaan", "Balzers"} <= {town.name for town in towns}
    assert all(km_between(town.point, (47.15, 9.55)) < 20 for town in towns)


def test_a_doubtful_name_is_settled_by_its_region_or_by_the_postcodes_around_it():
    doubtful, by_region = where("DE", End("Friedberg"), End("Friedberg", region="Bavaria"))
    assert doubtful.found_by == ""
    assert doubtful.doubt.count("Friedberg at") == 2
    assert km_between(by_region[:2], (48.36, 10.98)) < 5
    by_code, bare, _ = where("DE", End("61169", "Friedberg"), End("", "Friedberg"), End("61231", "Bad Nauheim"))
    assert km_between(by_code[:2], (50.34, 8.76)) < 5
    assert bare == by_code


def test_provinces_are_found_by_their_main_towns():
    kocaeli, *_, izmir = where("TR", *map(End, ("KOCAELİ", "Hatay", "Ankara", "Sakarya", "İZMİR")))
    assert km_between(kocaeli[:2], (40.77, 29.92)) < 50
    assert km_between(izmir[:2], (38.42, 27.14)) < 10


def test_coordinates_come_before_postcodes_and_those_before_towns(tmp_path):
    log = """origin,origin_town,origin_lat,origin_lon,destination
1067,Berlin,48.2,11.5,A
1067,Berlin,0,0,A
D-10115,,,,A
99999,Augsburg,,,A
"""
    inputs = inputs_of(
        tmp_path, codes_zip=as_zip({"readme.txt": "", "DE.txt": POSTCODES}), **files(log, places="postcodes: codes.zip")
    )
    assert sorted(rows_of(inputs, "places", "label, found_by, node, round(km), parcels")) == [
        ("1067", "coordinates", "B", 13, 1),
        ("1067", "postcode", "C", 6, 1),
        ("99999", "town", "B", 60, 1),
        ("A", "node", "A", 0, 4),
        ("D-10115", "postcode", "A", 4, 1),
    ]


def test_places_without_a_node_are_listed_and_never_guessed(tmp_path):
    log = "origin,destination\nPotsdam,A\nFriedberg,A\nHamburg,A\nHamburg,A\nAugsburk,A\n"
    (error,) = errors_of(tmp_path, **files(log))
    assert "'Hamburg' 2 (40.0%) is 256 km from the nearest node, A" in error
    assert "'Friedberg' 1 (20.0%) may be Friedberg at" in error
    assert "'Augsburk' 1 (20.0%) is not in the country's gazetteer, which has 'Augsburg'" in error
    inputs = inputs_of(tmp_path, **files(log, "combine: count, other_nodes: skip", "within_km: 300"))
    assert rows_of(inputs, "demand", "origin, destination, parcels") == [("A", "A", 3)]
    assert "with 40.0% of the parcels" in said(inputs, "warning")
    assert sorted(label for label, node in rows_of(inputs, "places", "label, node") if not node) == [
        "Augsburk",
        "Friedberg",
    ]


def test_a_postcode_that_contradicts_its_town_is_warned_of(tmp_path):
    log = "origin,origin_town,destination\n01067,Spreestadt,B\n"
    inputs = inputs_of(tmp_path, codes_txt=POSTCODES, **files(log, places="postcodes: codes.txt"))
    assert "has the postcode of Elbstadt, 166 km from Spreestadt" in said(inputs, "warning")


def test_a_table_of_demand_and_nodes_without_coordinates_are_placed_too(tmp_path):
    study = files("origin,destination,parcels\nPotsdam,Augsburg,3\nBerlin,München,4\n", "")
    study["nodes"] = "node,aliases\nBerlin,A\nMünchen,B\nDresden,C\n"
    inputs = inputs_of(tmp_path, **study)
    assert rows_of(inputs, "demand", "origin, destination, parcels") == [("Berlin", "München", 7)]
    study["nodes"] += "Friedberg,\n"
    assert "row 5, column node: 'Friedberg' has no coordinates, and may be" in errors_of(tmp_path, **study)[0]


@pytest.mark.parametrize(
    ("places", "words"),
    [("postcodes: codes.txt", "No row starts with DE"), ("postcodes: gone.txt", "no file 'gone.txt'")],
)
def test_a_wrong_postal_code_file(tmp_path, places, words):
    study = files("origin,destination\n01067,A\n", places=places)
    assert words in errors_of(tmp_path, codes_txt=POSTCODES.replace("DE", "AT"), **study)[0]
