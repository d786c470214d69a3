"""Answers of routing services for three towns, as the routers write them."""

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


def _times(factor):
    return [[km * factor for km in row] for row in RIGHT]


def openrouteservice(units=None, each=0.001, **more):
    """An answer with distances in units of `each` km. The query names its `units` only if they were asked for."""
    points = [{"location": [lon, lat], "snapped_distance": 2.5} for lat, lon in POINTS.values()]
    metadata = {"service": "matrix", "query": {"units": units} if units else {}}
    answer = {"distances": _times(1 / each), "durations": _times(45), "sources": points, "destinations": points}
    return json.dumps(answer | {"metadata": metadata} | more)


def graphhopper(is_batch=False):
    answer = {"distances": _times(1000), "times": _times(45), "weights": _times(50)}
    return json.dumps({"status": "finished", "solution": answer} if is_batch else answer | {"info": {"took": 3}})


def google(addresses="ABC", last=None):
    """An answer of the Distance Matrix API. `last` replaces the element from C to B."""

    def element(km):
        return {"status": "OK", "distance": {"text": "1 mi", "value": 1000 * km}, "duration": {"value": 45 * km}}

    rows = [{"elements": [element(km) for km in row]} for row in RIGHT]
    rows[2]["elements"][1] = last or rows[2]["elements"][1]
    places = {"origin_addresses": [*addresses], "destination_addresses": [*addresses]}
    return json.dumps(places | {"rows": rows, "status": "OK"})


def google_routes(last=None):
    """An answer of computeRouteMatrix, out of order and without its zeros. `last` is the element from C to B."""
    elements = []
    for origin, row in enumerate(RIGHT):
        for destination, km in enumerate(row):
            route = {"distanceMeters": 1000 * km, "duration": f"{45 * km}s", "condition": "ROUTE_EXISTS"}
            route = last if last and (origin, destination) == (2, 1) else route
            element = {"originIndex": origin, "destinationIndex": destination, "status": {}} | route
            elements.append({key: value for key, value in element.items() if value != 0})
    return json.dumps(elements[::-1], indent=2)
