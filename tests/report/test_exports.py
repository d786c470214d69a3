"""What `hubplan export` writes as a workbook and as GeoJSON."""

import json

import openpyxl
import pytest

from tests.studies import ODD_NAMES, write_study


def test_a_workbook_has_the_figures_and_no_formula(stored, hubplan, tmp_path):
    assert hubplan("export", "out.XLSX", "--warehouse", stored).code == 0
    book = openpyxl.load_workbook(tmp_path / "out.XLSX")
    assert {"scenarios", "hubs", "allocations", "arcs", "trucks"} <= set(book.sheetnames)
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert set(ODD_NAMES) <= {cell for row in book["allocations"].values for cell in row}
    header, *rows = book["scenarios"].values
    costs = {row[header.index("scenario")]: row[header.index("total_cost")] for row in rows}
    assert (len(costs), costs["s01"], costs["crowded"]) == (22, pytest.approx(76_025_759_988, abs=1), None)


def test_geojson_has_each_node_and_arc_at_lon_lat(stored, hubplan, tmp_path):
    assert hubplan("export", "out.geojson", "--scenario", "s01", "--warehouse", stored).code == 0
    features = json.loads((tmp_path / "out.geojson").read_text("utf-8"))["features"]
    points = {f["properties"]["node"]: f["geometry"]["coordinates"] for f in features if "node" in f["properties"]}
    lines = [f["properties"] for f in features if f["geometry"]["type"] == "LineString"]
    assert (len(points), points["Sari"]) == (12, [53.065, 36.56])
    assert (len(lines), sum(line["trucks"] for line in lines)) == (22, 102)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["out.pdf"], "End its name in .xlsx or .geojson"),
        (["out.geojson"], "--scenario"),
        (["out.geojson", "--scenario", "plain"], "needs coordinates"),
        (["out.geojson", "--scenario", "crowded"], "infeasible"),
    ],
)
def test_what_cannot_be_exported_leaves_no_file(stored, hubplan, tmp_path, arguments, words):
    refused = hubplan("export", *arguments, "--warehouse", stored)
    assert refused.code == 2 and words in refused.err and not list(tmp_path.iterdir())


def test_a_geojson_line_takes_the_short_way_and_is_cut_at_the_antimeridian(hubplan, tmp_path, prefect_env):
    hubplan("run", write_study(tmp_path / "s", nodes="node,lat,lon\nA,-18,178\nB,-16,-178\nC,-15,180\n"))
    assert hubplan("export", "out.geojson").code == 0
    features = json.loads((tmp_path / "out.geojson").read_text("utf-8"))["features"]
    lines = {(f["properties"].get("origin"), f["properties"].get("destination")): f["geometry"] for f in features}
    west, east = [[178, -18], [180, -17]], [[-180, -17], [-178, -16]]
    assert lines["A", "B"] == {"type": "MultiLineString", "coordinates": [west, east]}
    assert lines["B", "A"]["coordinates"] == [east[::-1], west[::-1]]
    assert lines["B", "C"] == {"type": "LineString", "coordinates": [[-178, -16], [-180, -15]]}
    assert lines["C", "B"]["coordinates"] == [[-180, -15], [-178, -16]]
