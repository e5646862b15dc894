import json
import math

import numpy as np
import pytest
import shapely
from pyproj import Geod
from support.plans import (
    CROWDS_M,
    MOVED_M,
    covered,
    hover_bill,
    hover_plan,
    is_safe_network,
    places,
    run,
    write_users,
)

from uav_deploy_ros.kinds.loading import load_scenario

SIZES = ("--radius-m", 60, "--safety-m", 30, "--link-m", 150)
WGS84 = Geod(ellps="WGS84")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_users("users.csv", CROWDS_M)
    write_users("data.csv", np.column_stack([CROWDS_M, np.arange(24)]), "x_m,y_m,data_mb")
    return tmp_path


def plan_from(capfd, *arguments):
    assert run(*arguments, "--json") == 0
    return json.loads(capfd.readouterr().out)


def in_degrees(points_m, latitude, longitude):
    east, north = np.transpose(points_m)
    origin = np.full(len(east), longitude), np.full(len(east), latitude)
    longitudes, latitudes, _ = WGS84.fwd(
        *origin, np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    )
    return np.column_stack([latitudes, longitudes])


def test_json_is_a_legal_plan_and_writes_no_file(capfd, folder):
    plan = plan_from(capfd, "place", "users.csv", *SIZES, "--base", "0,0")
    assert plan["covered"] == covered(CROWDS_M, places(plan["uavs"]), 60) == 24
    assert is_safe_network(places(plan["uavs"]), 30, 150, (0, 0), plan["height_m"])
    assert plan["lower_bound"] <= len(plan["uavs"])
    assert len(list(folder.iterdir())) == 2


def test_height_and_radius_come_from_the_missions_radio(capfd, folder):
    (folder / "m.yaml").write_text(
        "site: {ceiling_m: 2000}\n"
        "radio: {environment: wen, frequency_hz: 2.0e+9, client_budget_db: 105.5}"
    )
    plan = plan_from(capfd, "place", "users.csv", "--mission", "m.yaml", "--link-m", 5617)
    assert (plan["height_m"], plan["radius_m"]) == pytest.approx((1019, 1633), abs=1)


def test_printed_json_redeploys_with_its_own_limits(capfd, folder):
    first = plan_from(capfd, "place", "users.csv", *SIZES, "--base", "0,0")
    (folder / "first.json").write_text(json.dumps(first))
    second = plan_from(capfd, "place", write_users("moved.csv", MOVED_M), "--from", "first.json")
    old, new = places(first["uavs"]), places(second["uavs"])
    assert is_safe_network(new, 30, 150, (0, 0), second["height_m"])
    assert second["moves"]["covered_before"] == covered(MOVED_M, old, 60) < second["covered"]
    assert second["moves"]["total_m"] == pytest.approx(sum(map(math.dist, old, new)))


def test_users_across_the_date_line_are_covered_on_the_ellipsoid(capfd, folder):
    users = in_degrees(CROWDS_M, -17.0, 179.9995)
    write_users("fiji.csv", users, "latitude,longitude")
    plan = plan_from(capfd, "place", "fiji.csv", *SIZES, "--out", "out/fiji.json")
    for latitude, longitude in users:
        uavs = ((uav["longitude"], uav["latitude"]) for uav in plan["uavs"])
        assert min(WGS84.inv(longitude, latitude, *uav)[2] for uav in uavs) <= 60
    assert json.loads((folder / "out/fiji.json").read_text()) == plan
    assert (folder / "out/fiji.png").read_bytes().startswith(b"\x89PNG")
    features = json.loads((folder / "out/fiji.geojson").read_text())["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert all(shape.is_valid and shape.length < 0.1 for shape in shapes)
    roles = [feature["properties"]["role"] for feature in features]
    assert [roles.count(role) for role in ("user", "uav")] == [24, len(plan["uavs"])]


def test_plans_made_for_a_mission_with_a_no_fly_zone_fit_it(capfd, folder):
    zone = shapely.box(90, 0, 130, 40)
    corners = in_degrees(zone.exterior.coords, 47.397742, 8.545594)[:, ::-1]
    (folder / "zone.geojson").write_text(shapely.to_geojson(shapely.Polygon(corners)))
    (folder / "m.yaml").write_text(
        "plan: p.json\nsite: {rows: 7, columns: 7, no_fly: zone.geojson}"
    )
    for command, key in (
        (("place", "users.csv"), "uavs"),
        (("hover", "data.csv", "--anywhere"), "points"),
    ):
        plan = plan_from(capfd, *command, "--mission", "m.yaml")
        assert zone.distance(shapely.multipoints(places(plan[key]))) >= 11.5
        (folder / "p.json").write_text(json.dumps(plan))
        assert load_scenario(folder / "m.yaml").height_m == plan["height_m"]


def test_hover_points_lie_around_the_given_base_and_cost_what_is_printed(capfd):
    plan = plan_from(capfd, "hover", "data.csv", "--base", "100,-50", "--capacity", 10)
    points = np.subtract(places(plan["points"]), (100, -50))
    joules, stops_s, loads = hover_bill(CROWDS_M - (100, -50), range(24), points.tolist())
    assert plan["energy_j"] == pytest.approx(joules)
    assert [point["stop_s"] for point in plan["points"]] == pytest.approx(stops_s)
    assert [point["users"] for point in plan["points"]] == loads and max(loads) <= 10
    assert np.hypot(*points.T) == pytest.approx(450)


def test_a_second_run_saves_under_a_new_name(capfd, folder):
    (folder / "hover-plan.png").write_text("mine")
    assert run("hover", "data.csv") == 0
    assert "Saved hover-plan-2.json, hover-plan-2.geojson" in capfd.readouterr().out
    assert (folder / "hover-plan.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("place users.csv --method best", "choose from default, iga, sga, random"),
        ("place users.csv --radius-m -5", "--radius-m must be a number"),
        ("place users.csv --link-m nan", "--link-m must be a number"),
        ("place users.csv --base north", "X,Y in metres"),
        ("place users.csv --height-m 110", "cover fails: from 110 m up"),
        ("place users.csv --safety-m 300 --link-m 100", "more than the link range"),
        ("place users.csv --from h.json", "is a hover plan"),
        ("place users.csv --from users.csv", "not valid JSON"),
        ("place users.csv --from h.json --method sga", "with --from, choose from default, iga"),
        ("place users.csv --out h.json", "h.json exists and is never overwritten"),
        ("place users.csv --out users.csv/plan", "cannot write"),
        ("place users.csv --base 900000,0", "km from the base"),
        ("hover users.csv", "has no data_mb column"),
        ("hover data.csv --anywhere --circle-m 100", "not both"),
        ("hover data.csv --mission short.yaml", "the link to the base fails"),
    ],
)
def test_bad_input_is_named(capfd, folder, line, words):
    (folder / "h.json").write_text(json.dumps(hover_plan()))
    (folder / "short.yaml").write_text("fleet: {link_range_m: 200}")
    assert run(*line.split()) == 2
    assert words in capfd.readouterr().err
