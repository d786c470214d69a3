"""What a way's tags mean for a truck."""

import math

import pytest

from transforms.roads.tags import KEYS, road_of

BOTH, FORWARD, BACKWARD, CLOSED = (True, True), (True, False), (False, True), (False, False)


@pytest.mark.parametrize(
    ("tags", "directions"),
    [
        ({}, BOTH),
        ({"oneway": "yes"}, FORWARD),
        ({"oneway": "-1"}, BACKWARD),
        ({"oneway": "reversible"}, CLOSED),
        ({"oneway:hgv": "yes"}, FORWARD),
        ({"junction": "roundabout"}, FORWARD),
        ({"highway": "motorway"}, FORWARD),
        ({"highway": "motorway", "oneway": "no"}, BOTH),
        *[({key: "no"}, CLOSED) for key in ("access", "vehicle", "motor_vehicle", "motorcar", "goods", "hgv")],
        ({"access": "private"}, CLOSED),
        ({"access": "no", "hgv": "designated"}, BOTH),
        ({"motor_vehicle": "no", "goods": "yes"}, CLOSED),
        ({"vehicle": "agricultural;delivery"}, BOTH),
        *[({"maxweight": limit}, CLOSED) for limit in ("3.5", "7,5", "7.5 t", "3500 kg", "19 st", "10,000 lbs")],
        *[({"maxweight": limit}, BOTH) for limit in ("40", "none", "80,000 lbs")],
        ({"maxweight": "7.5", "maxweight:conditional": "none @ destination"}, BOTH),
        *[({"maxheight": limit}, CLOSED) for limit in ("3", "3.5 m", "11'6\"", "12 ft")],
        *[({"maxheight": limit}, BOTH) for limit in ("4", "default", "13'6\"")],
        ({"route": "ferry"}, BOTH),
        ({"route": "ferry", "foot": "yes"}, CLOSED),
        ({"route": "ferry", "foot": "yes", "motor_vehicle": "yes"}, BOTH),
        ({"route": "ferry", "motorcar": "yes", "hgv": "no"}, CLOSED),
    ],
)
def test_where_a_truck_may_drive(tags, directions):
    road = road_of({"highway": "primary"} | tags)
    assert (road.forward, road.backward) == directions
    assert set(tags) <= set(KEYS)


@pytest.mark.parametrize("duration", ["90", "1:30", "01:30:00", "PT1H30M", "PT90M"])
def test_the_duration_of_a_ferry(duration):
    assert road_of({"route": "ferry", "duration": duration}).crossing_hours == 1.5


def test_a_duration_in_words_is_not_guessed():
    assert math.isnan(road_of({"route": "ferry", "duration": "2 days or so"}).crossing_hours)


@pytest.mark.parametrize(("limit", "speed"), [("30", 30), ("20 mph", 32.19), ("120", 60), ("0", 60), ("DE:rural", 60)])
def test_a_speed_limit_only_slows(limit, speed):
    assert road_of({"highway": "primary", "maxspeed": limit}).speed_kmh == pytest.approx(speed, abs=0.01)
