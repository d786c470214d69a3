"""Answers of OSRM and Valhalla for three towns, as the routers write them."""

import json

POINTS = {"A": (50.0, 8.0), "B": (51.0, 9.0), "C": (52.0, 8.0)}
NODES = "node,lat,lon\n" + "".join(f"{name},{lat},{lon}\n" for name, (lat, lon) in POINTS.items())
KM = {"AB": 160, "BA": 161, "BC": 165, "CB": 166, "AC": 270, "CA": 271}
RIGHT = [[0, 160, 270], [161, 0, 165], [271, 166, 0]]


def osrm(origins="ABC", destinations="ABC", km=KM, off=0.001, **more):
    """An answer at 80 km/h, whose locations are `off` degrees north of the towns. `more` replaces or adds keys."""

    def points(names):
        return [{"location": [POINTS[name][1], POINTS[name][0] + off]} for name in names]

    def cell(pair, factor):
        length = km.get(pair, 0)
        return None if length is None else length * factor

    def cells(factor):
        return [[cell(origin + destination, factor) for destination in destinations] for origin in origins]

    answer = {"code": "Ok", "sources": points(origins), "destinations": points(destinations)}
    return json.dumps(answer | {"distances": cells(1000), "durations": cells(45)} | more)


def valhalla(units="kilometers", each=1):
    """An answer in the verbose form, with distances in units of `each` km."""
    points = [{"lat": lat, "lon": lon} for lat, lon in POINTS.values()]
    cells = [
        [{"from_index": i, "to_index": j, "distance": km / each, "time": 45 * km} for j, km in enumerate(row)]
        for i, row in enumerate(RIGHT)
    ]
    return json.dumps({"sources": points, "targets": points, "sources_to_targets": cells, "units": units})
