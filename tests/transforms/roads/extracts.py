"""Small invented maps as .osm.pbf files, and studies on them."""

import json

import osmium

from tests.studies import errors_of, inputs_of

KM = 1 / 111.195  # in degrees, at the equator


def write_extract(path, points, *ways):
    """`points` has each node's (east, north) in km. A way is (the letters of its nodes, its tags as `k=v k=v`).

    A letter that is not among the points stands for a node beyond the extract's edge.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for letter, (east, north) in sorted(points.items()):
            writer.add_node(osmium.osm.mutable.Node(id=ord(letter), location=(east * KM, north * KM)))
        for number, (letters, tags) in enumerate(ways, 1):
            pairs = dict(tag.split("=") for tag in tags.split())
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=list(map(ord, letters)), tags=pairs))
    return path


def study_files(points, file="map.osm.pbf", **keys):
    """The files of a study whose nodes A, B and C are at those points, and whose two tables have the same keys."""
    nodes = "".join(f"{name},{points[name][1] * KM:.7f},{points[name][0] * KM:.7f}\n" for name in "ABC")
    tables = {table: {"file": file} | keys for table in ("distances", "drive_hours")}
    return {"nodes": f"node,lat,lon\n{nodes}", "study": json.dumps({"tables": tables})}


def inputs_on(folder, points, *ways, **keys):
    write_extract(folder / "map.osm.pbf", points, *ways)
    return inputs_of(folder, **study_files(points, **keys))


def errors_on(folder, points, *ways, **keys):
    write_extract(folder / "map.osm.pbf", points, *ways)
    return errors_of(folder, **study_files(points, **keys))
