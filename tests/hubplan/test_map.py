from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import hubplan
from report.drawing import map_svg
from report.network import Towns, links_of
from tests.studies import ODD_NAMES, write_odd_study

SVG = "{http://www.w3.org/2000/svg}"
NAMES = ("North", "South", "East", "West", "Village", "Hamlet")
TOWNS = Towns(NAMES, np.array([9, 9, 11, 7, 10, 8.0]), np.array([54, 50, 52, 52, 53, 51.0]), np.ones(6), 1 - np.eye(6))
PARENTS = {"North": "North", "South": "South", "East": "North", "West": "South"}
HUBS = [
    {"node": node, "parent": parent, "tier": "central" if node == parent else "small", "level": "S", "load": 5}
    for node, parent in PARENTS.items()
]
SERVED = {"Village": ("East", "East"), "Hamlet": ("West", "South")} | {hub: (hub, hub) for hub in PARENTS}
ALLOCATIONS = [{"node": node, "collect_hub": hubs[0], "deliver_hub": hubs[1]} for node, hubs in SERVED.items()]
FLOWS = [("North", "South", 7), ("South", "North", 2), ("East", "North", 3), ("East", "West", 1), ("Hamlet", "West", 4)]
ARCS = [{"origin": origin, "destination": destination, "parcels": parcels} for origin, destination, parcels in FLOWS]


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def drawn(svg, kind):
    """The shapes of one kind on the map itself, without those of the legend."""
    return ElementTree.fromstring(svg).findall(f"{SVG}svg/*[@data-kind='{kind}']")


def test_each_link_has_its_kind_and_the_parcels_of_both_ways():
    assert {link.ends: (link.kind, link.parcels) for link in links_of(HUBS, ALLOCATIONS, ARCS)} == {
        ("North", "South"): ("backbone", 9),
        ("East", "North"): ("trunk", 3),
        ("East", "West"): ("lane", 1),
        ("East", "Village"): ("spoke", 0),
        ("Hamlet", "West"): ("one-way", 4),
        ("Hamlet", "South"): ("one-way", 0),
    }


def test_the_map_has_north_at_the_top_and_a_true_scale():
    svg = map_svg(TOWNS, HUBS, ALLOCATIONS, ARCS, ["Plan"])
    north, south = (float(square.get("y")) for square in drawn(svg, "central"))
    east, west = (float(circle.get("cx")) for circle in drawn(svg, "small"))
    assert north < south and west < east
    bar = ElementTree.fromstring(svg).find(f"{SVG}svg/{SVG}line")
    km_a_pixel = 100 / (float(bar.get("x2")) - float(bar.get("x1")))
    assert (south - north) * km_a_pixel == pytest.approx(4 * 111.2, rel=0.01)
    assert {*NAMES, "100 km", "Central hub", "Direct lane"} <= set(texts_of(svg))


def test_one_town_without_coordinates_makes_a_schematic():
    towns = replace(TOWNS, names=("bell\x07", *NAMES[1:]), lat=np.array([np.nan, *TOWNS.lat[1:]]))
    svg = map_svg(towns, [], [], [], ["Plan"])
    assert len(drawn(svg, "town")) == 6 and "nan" not in svg
    assert "A schematic layout: not every node has coordinates." in texts_of(svg)
    assert "Central hub" not in texts_of(svg)


def test_only_svg_and_html_can_be_saved(tmp_path):
    with pytest.raises(ValueError, match=r"End the name in \.svg or \.html"):
        hubplan.Map("Plan", "<svg/>").save(tmp_path / "map.png")


@pytest.mark.slow
def test_a_browser_shows_hostile_names_as_text(tmp_path, browse):
    study = write_odd_study(tmp_path / "odd")
    result = hubplan.solve(study)
    picture = result.map()
    for name in ("map.svg", "maps/map.html"):
        page = browse(picture.save(tmp_path / name))
        titles = page.locator("svg svg > :is(circle, rect) > title").all_text_contents()
        assert all(any(name in title for title in titles) for name in ODD_NAMES)
        assert page.locator("script, img").count() == 0
    assert len(drawn(picture.svg, "central") + drawn(picture.svg, "small")) == len(result.hubs)

    empty = hubplan.solve(study, "crowded").map().svg
    assert len(drawn(empty, "town")) == 4 and "There is no design (infeasible)." in empty
