"""`hubplan init --log`."""

import numpy as np
import pandas as pd
import pytest

from tests.files import as_xlsx
from tests.studies import SHARED, inputs_of, needs_shared, rows_of, said
from transforms.common.findings import InputError
from transforms.deriving.inputs import read_inputs
from transforms.places.countries import find_country
from transforms.places.geometry import km_between
from transforms.starters.from_log.grouping import nodes_for
from transforms.starters.from_log.study import LogRequest, log_study
from transforms.study.loading import load_study

pytestmark = pytest.mark.sampled(5)

TOWNS = pd.DataFrame(
    [
        ("Berlin", "10115", 52.52, 13.41, 30),
        ("Hamburg", "20095", 53.55, 9.99, 16),
        ("München", "80331", 48.14, 11.58, 14),
        ("Köln", "50667", 50.94, 6.96, 10),
        ("Leipzig", "04109", 51.34, 12.37, 6),
        ("Dresden", "01067", 51.05, 13.74, 6),
        ("Kassel", "34117", 51.32, 9.5, 2),
        ("Potsdam", "14467", 52.4, 13.06, 2),
    ],
    columns=["town", "code", "lat", "lon", "size"],
)
DEPOTS = [
    ["Standorte"],
    ["Nr", "Standort", "Anschrift", "Art", "Miete pro Monat (EUR)", "Kapazität (Pakete/Stunde)"],
    [1, "Mitte", "Am Hafen 12, 34117 Kassel", "Hauptumschlag", 21000, 900],
    [2, "Ost", "Ringstraße 3, 14467 Potsdam", "Depot", 10500, 700],
    [3, "Süd", "München", "Depot", 6300, 300],
    ["Summe", "", "", "", 37800, 1900],
]


def orders(count=280):
    """Two weeks of orders, with quiet weekends. Each is 2 kg a parcel, and every tenth is cancelled."""
    random = np.random.default_rng(0)
    ends = [TOWNS.sample(count, replace=True, weights="size", random_state=seed, ignore_index=True) for seed in (1, 2)]
    days = pd.Series(pd.date_range("2025-03-02", periods=14).repeat(count // 14))
    parcels = np.where(days.dt.day_of_week < 5, random.integers(50, 400, count), 1)
    columns = {"Auftrag": np.arange(count) + 70000, "Tag": days.dt.strftime("%d.%m.%Y")}
    for side, end in zip("ab", ends, strict=True):
        columns |= {f"{side}_{part}": end[part] for part in ("code", "town", "lat", "lon")}
    status = np.where(np.arange(count) % 10, "zugestellt", "storniert")
    return pd.DataFrame(
        columns | {"n": parcels, "Gewicht": 2 * parcels, "Zone": random.integers(1, 9, count), "Stand": status}
    )


def made(folder, log, depots=None, postcodes=None, most_nodes=60, **keys):
    log.to_csv(folder / "log.csv", index=False, sep=";")
    if depots:
        (folder / "depots.xlsx").write_bytes(as_xlsx(s=depots))
    request = LogRequest(str(folder / "log.csv"), "DE", postcodes, depots and folder / "depots.xlsx", most_nodes, keys)
    remarks = log_study(request, folder / "mine")
    return read_inputs(load_study(folder / "mine")), "\n".join(remarks)


@pytest.mark.parametrize(
    ("parts", "taken"),
    [
        (["town"], {"origin": "a_town", "destination": "b_town"}),
        (["lon", "lat"], {"origin_lat": "a_lat", "origin_lon": "a_lon", "destination_lat": "b_lat"}),
        (["code", "town"], {"origin": "a_code", "origin_town": "a_town", "destination": "b_code"}),
    ],
)
def test_columns_are_told_by_what_they_hold(tmp_path, parts, taken):
    log = orders()[
        ["Auftrag", "Tag", *(f"{side}_{part}" for side in "ab" for part in parts), "Zone", "n", "Gewicht", "Stand"]
    ]
    inputs, remarks = made(tmp_path, log, most_nodes=7)
    source = inputs.study.sources["demand"]
    assert source.columns.items() >= (taken | {"date": "Tag", "parcels": "n", "weight_kg": "Gewicht"}).items()
    assert "taken as the origin only because it comes first" in remarks
    assert (source.exclude, source.weekdays) == ({"Stand": ("storniert",)}, ("mon", "tue", "wed", "thu", "fri"))
    assert inputs.dataset.demand.sum() == pytest.approx(log["n"][log["Stand"] != "storniert"].sum() / 11)
    assert len(inputs.dataset.nodes) == 7
    assert "Potsdam" not in inputs.dataset.nodes
    assert rows_of(inputs, "commodities", "weight_kg") == [(2,)]


def test_headers_decide_the_direction(tmp_path):
    log = orders()[["a_town", "b_town"]].set_axis(["Empfängerort", "Absenderort"], axis=1)
    inputs, _ = made(tmp_path, log)
    assert inputs.study.sources["demand"].columns == {"origin": "Absenderort", "destination": "Empfängerort"}
    assert "The log has no dates, so all of it is taken as one day." in inputs.study.assumptions


@pytest.mark.parametrize(
    ("columns", "flag", "keys"),
    [
        (
            ["a_town", "b_town", "n", "Zone"],
            "--column parcels=n or --column parcels=Zone",
            {"columns": {"parcels": "n"}},
        ),
        (["b_town"], "--key 'values={origin: TOWN}'", {"values": {"origin": "Kassel"}}),
        (["a_code", "b_code"], "--postcodes DE.zip", {"postcodes": "codes.txt"}),
    ],
)
def test_where_it_cannot_tell_it_names_the_flag(tmp_path, monkeypatch, columns, flag, keys):
    monkeypatch.chdir(tmp_path)
    rows = (f"DE\t{town.code}\t{town.town}\t\t\t\t\t\t\t{town.lat}\t{town.lon}\n" for town in TOWNS.itertuples())
    (tmp_path / "codes.txt").write_text("".join(rows), "utf-8")
    with pytest.raises(InputError) as caught:
        made(tmp_path, orders()[columns])
    assert flag in str(caught.value)
    assert not (tmp_path / "mine").exists()
    assert len(made(tmp_path, orders()[columns], **keys)[0].dataset.nodes) == len(TOWNS)


@pytest.mark.parametrize(
    ("header", "cancelled", "other"), [("Storniert", "ja", "nein"), ("Cancelled at", "2025-03-20 10:00", "")]
)
def test_columns_that_only_look_right_are_passed_over(tmp_path, header, cancelled, other):
    given = orders()
    log = pd.DataFrame({"Zugestellt": "20.03.2025", "Tag": given["Tag"], "Rechnung Ort": given["a_town"]})
    log = log.assign(Lager="Kassel", Lieferort=given["b_town"], Menge=3 * given["n"], Pakete=given["n"])
    log = log.assign(Volumengewicht=9 * given["n"], Kilos=2 * given["n"])
    log[header] = np.where(given["Stand"] == "storniert", cancelled, other)
    inputs, _ = made(tmp_path, log)
    taken = {"date": "Tag", "origin": "Lager", "destination": "Lieferort", "parcels": "Pakete", "weight_kg": "Kilos"}
    assert inputs.study.sources["demand"].columns == taken
    assert inputs.dataset.demand.sum() == pytest.approx(given["n"][given["Stand"] != "storniert"].sum() / 11)


def test_scans_of_one_parcel_are_asked_about(tmp_path):
    log = orders()[["a_town", "b_town"]].assign(Code=[f"P{number}" for number in range(280)])
    with pytest.raises(InputError, match="--key distinct=Code"):
        made(tmp_path, pd.concat([log, log]))
    assert made(tmp_path, pd.concat([log, log]), distinct="Code")[0].dataset.demand.sum() == 280


def test_a_depots_street_is_no_town_and_its_figures_have_thousands(tmp_path):
    depots = [
        ["Depot", "Anschrift", "Jahresmiete", "Kapazität", "Status"],
        ["Nord", "Halle 4, Dresden Straße, Hamburg", "252.000", "7.500", "offen"],
        ["Alt", "Leipzig", "1.000", "1.000", "geschlossen"],
    ]
    inputs, _ = made(tmp_path, orders()[["Tag", "a_town", "b_town", "n", "Gewicht"]], depots)
    assert ("Nord", "today", 7500, 1000) in rows_of(inputs, "hubs", "node, level, capacity, fixed_cost")
    points = {node: (lat, lon) for node, lat, lon in rows_of(inputs, "nodes", "node, lat, lon")}
    assert km_between(points["Nord"], (53.55, 9.99)) < 5
    assert "Alt" not in points


def test_todays_network_comes_from_the_depots(tmp_path):
    inputs, _ = made(tmp_path, orders()[["Tag", "a_town", "b_town", "n", "Gewicht"]], DEPOTS)
    today = [row for row in rows_of(inputs, "hubs", "node, tier, capacity, fixed_cost, level") if row[-1] == "today"]
    assert [row[:-1] for row in today] == [
        ("Mitte", "central", 7200, 1000),
        ("Ost", "small", 5600, 500),
        ("Süd", "small", 2400, 300),
    ]
    served = dict(rows_of(inputs, "baseline", "node, deliver_hub"))
    assert (served["Hamburg"], served["Köln"], served["Dresden"]) == ("Ost", "Mitte", "Ost")
    assert "Each depot sorts for 8 hours a day." in inputs.study.assumptions
    assert "line-haul" not in said(inputs, "warning")


def test_no_suburb_takes_a_city_from_its_depot():
    # On one meridian: the depot, a city 20 km south of it, a suburb 10 km further, and a town far away.
    places = pd.DataFrame({"town": ["City", "Suburb", "Far"], "lat": [51.82, 51.73, 50], "parcels": [900, 50, 40]})
    depots = pd.DataFrame({"name": ["Depot"], "lat": [52], "lon": [9]})
    nodes = nodes_for(places.assign(lon=9.0, found_by="town"), depots, 3, find_country("DE"))
    assert nodes[["node", "parcels"]].to_numpy().tolist() == [["Depot", 950], ["Far", 40]]


def test_a_depot_that_cannot_be_found_is_named(tmp_path):
    with pytest.raises(InputError, match=r"depots\.xlsx, sheet s, row 5: This depot cannot be located"):
        made(tmp_path, orders()[["a_town", "b_town"]], [*DEPOTS[:4], [3, "X", "Friedberg", "Depot", 1, 1]])


@pytest.mark.parametrize(
    ("vehicles", "parameters", "is_warned"),
    [
        ("truck,*,*,2000,50,1\n", "{}", True),
        ("truck,*,*,2000,50,1\n", "{max_access_km: 500}", False),
        (
            "van,*,collect,150,0,1\nvan,*,deliver,150,0,1\n"
            + "".join(f"truck,*,{leg},2000,50,1\n" for leg in ("up", "backbone", "down")),
            "{}",
            False,
        ),
    ],
)
def test_a_town_that_pays_only_for_a_line_haul_truck(tmp_path, vehicles, parameters, is_warned):
    inputs = inputs_of(
        tmp_path,
        study=f"parameters: {parameters}",
        nodes="node,lat,lon\n" + "".join(f"{name},50,{k}\n" for k, name in enumerate("ABCDEFGHIJ")),
        vehicles="vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km\n" + vehicles,
        costs=None,
    )
    assert not inputs.dataset.cost.any()
    assert ("a line-haul truck" in said(inputs, "warning")) == is_warned


@pytest.mark.slow
def test_from_a_log_to_a_map(tmp_path, hubplan, browse, prefect_env):
    log = orders()[["Tag", "a_town", "b_town", "n", "Gewicht"]]
    log.loc[50, "b_town"] = "<b>Atlantis"
    log.to_csv(tmp_path / "log.csv", index=False)
    done = hubplan("init", "mine", "--log", "log.csv", "--country", "DE", "--places", "5", "--key", "per_day=max")
    assert done.code == 0, done.err
    study = tmp_path / "mine" / "study.yaml"
    settings = study.read_text("utf-8")
    study.write_text(settings.replace("other_nodes: skip", "other_nodes: error"), "utf-8")
    shown = hubplan("show", "mine", "places")
    assert shown.code == 2 and "<b>Atlantis,,,,," in shown.out
    study.write_text(settings.replace("parameters:", "parameters:\n  closed: [Berlin]"), "utf-8")
    assert hubplan("run", "mine").code == 0
    page = browse(tmp_path / "data" / "warehouse" / "reports" / "mine.html")
    assert "of the volume was placed at a node" in page.inner_text("#places")
    assert "<b>Atlantis" in page.inner_text("#places")
    assert "Among the largest towns, yet without a hub: Berlin" in page.inner_text("#flags")
    assert "one delivery round" in page.inner_text("#notes")


@needs_shared
@pytest.mark.slow
def test_a_polish_carriers_own_files(tmp_path):
    folder = SHARED / "carrier"
    log_study(
        LogRequest(str(folder / "zlecenia.csv.gz"), "PL", None, folder / "oddzialy.xlsx", 60, {}), tmp_path / "pl"
    )
    inputs = read_inputs(load_study(tmp_path / "pl"))
    assert inputs.dataset.demand.sum() == pytest.approx(59_980, abs=1)
    assert dict(rows_of(inputs, "commodities", "commodity, weight_kg")) == {"EXPRESS": 2.68, "STANDARD": 5.37}
    places = inputs.workspace.frame("FROM inputs.places WHERE node NOT NULL")
    truth = pd.read_csv(folder / "towns.csv").set_index("town").loc[places["town"], ["lat", "lon"]]
    assert km_between(places[["lat", "lon"]], truth).max() < 30
