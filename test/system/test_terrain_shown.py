"""What is drawn, scored and exported follows the ground, which here rises 1 in 5 to the east."""

import base64
import io
import json
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from analysis import handmade
from PIL import Image
from pytest import approx
from support.models import BASE, bowl, load_site, slope, write_model

from uav_deploy_ros.analysis.report.page import report_page
from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.analysis.score.summary import summarise
from uav_deploy_ros.bringup.simulators import require_simulator
from uav_deploy_ros.forecast.picture import draw_map
from uav_deploy_ros.ground.markers import marker_array
from uav_deploy_ros.ground.state import snapshot
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.mission.export.drawing import Route, Stop, draw
from uav_deploy_ros.mission.export.kml import write_kml
from uav_deploy_ros.mission.export.qgc import write_plan
from uav_deploy_ros.mission.resolved import scenario_text
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.simulation.px4.gazebo import world_files
from uav_deploy_ros.wire import topics


def site_on(folder, ground):
    write_model(folder / "model.tif", ground, post=12)
    return load_site(folder, site=f"{BASE}, wind: {{speed_mps: 6, from_deg: 270}}")


@pytest.fixture(scope="module")
def sloping(tmp_path_factory):
    return site_on(tmp_path_factory.mktemp("slope"), slope)


@pytest.fixture(scope="module")
def hollow(tmp_path_factory):
    return site_on(tmp_path_factory.mktemp("bowl"), bowl)


def test_gazebo_gets_the_ground_level_pads_and_the_wind(sloping):
    files = world_files(sloping, 1.0)
    world = ElementTree.fromstring(files["world.sdf"]).find("world")
    assert list(map(float, world.findtext("wind/linear_velocity").split())) == [6, 0, 0]
    lines = [line.split() for line in files[world.findtext(".//collision//uri")].splitlines()]
    corners_m, normals = (np.array([w[1:] for w in lines if w[0] == k], float) for k in ("v", "vn"))
    faces = np.array([[int(c.split("/")[0]) - 1 for c in w[1:]] for w in lines if w[0] == "f"])
    sides_m = np.diff(corners_m[faces], axis=1)
    assert len(normals) == len(corners_m) and (np.cross(*sides_m.swapaxes(0, 1))[:, 2] > 0).all()
    open_ground = np.hypot(*corners_m[:, :2].T) > 50
    assert corners_m[open_ground, 2] == approx(slope(*corners_m[open_ground, :2].T) - 800, abs=0.1)
    for include in world.iter("include"):
        pose_m = np.array(include.findtext("pose").split()[:3], float)
        assert pose_m[2] == approx(slope(*pose_m[:2]) - 800 + 0.24, abs=0.1)
        under = np.abs(corners_m - pose_m)[:, :2].max(axis=1) < 3.1
        assert under.sum() >= 4 and corners_m[under, 2] == approx(pose_m[2] - 0.24, abs=0.02)
    with pytest.raises(InputError, match="SIH's ground is flat"):
        require_simulator("sih", sloping)


@pytest.mark.parametrize("kept", [None, handmade.PUBLIC])
def test_the_report_scores_heights_over_the_ground(sloping, tmp_path, kept):
    """UAV 1 stands 20 m above the base. UAV 3 flies level at 44 m, towards the rising ground."""

    def changed(topic, uav, value):
        if topic is topics.ODOM and uav == 1:
            return replace(value, position_m=tuple(np.add(value.position_m, (0, 0, 20))))
        return scenario_text(sloping) if topic is topics.MISSION else value

    messages = [(*m[:3], changed(*m[1:])) for m in handmade.flight() if m[2] != 2]
    messages = [m for m in messages if (not kept or m[1] in kept) and (m[2] != 3 or m[0] < 170)]
    flight = load_flight(handmade.write(tmp_path / "bag", messages))
    summary = summarise(flight)
    first, third = summary["per_uav"]
    assert first["end"] == "landed" and first["min_height_m"] is None
    assert first["max_height_m"] == approx(40, abs=0.1)
    assert (third["min_height_m"], third["max_height_m"]) == approx((13.8, 43.8), abs=0.1)
    assert summary["min_height_m"] == third["min_height_m"]
    assert "Clearance: 20 m" in report_page("hill", flight, summary)


def test_the_page_and_the_markers_stand_on_the_ground(sloping):
    view = SwarmView(sloping)
    view.feed(topics.STATE, 1, VehicleState(1.0, (100.0, 0.0, 60.0)))
    state = snapshot(view)
    assert [uav["height_m"] for uav in state["uavs"]] == [approx(40, abs=0.1), None, None]
    for marker in marker_array(view).markers:
        if marker.ns in ("cells", "area"):
            x_m, y_m, z_m = np.transpose([(p.x, p.y, p.z) for p in marker.points])
            assert z_m == approx(slope(x_m, y_m) - 800, abs=0.6)


def test_slopes_that_face_away_from_the_north_west_are_shaded(hollow):
    relief = snapshot(SwarmView(hollow))["site"]["relief"]
    shades = np.frombuffer(base64.b64decode(relief["shadow"]), "u1").reshape(-1, relief["columns"])

    def shade(*place_m):
        column, row = (np.subtract(place_m, relief["south_west_m"]) / relief["step_m"]).astype(int)
        return shades[row, column]

    assert shade(-50, 50) > 2 * shade(0, 0) > 4 * shade(50, -50)
    flat = replace(
        hollow, mission=hollow.mission.with_keys(site=hollow.mission.site.with_keys(terrain=None))
    )
    hilly, level = (np.mean(Image.open(io.BytesIO(draw_map(s, "", "png")))) for s in (hollow, flat))
    assert hilly < level - 5


def test_exported_routes_follow_the_ground_between_their_stops(hollow):
    route = Route(1, (Stop(-110, 0), Stop(110, 0, 5, (1,)), Stop(0, 0)))
    mission = json.loads(write_plan(hollow, route, []))["mission"]
    home_m = mission["plannedHomePosition"][2]
    assert home_m == approx(845, abs=0.5)
    assert mission["items"][-1]["Altitude"] == approx(-45, abs=0.5)
    planned = [item["params"][4:] for item in mission["items"] if item["command"] in (16, 22)]
    line = ElementTree.fromstring(write_kml(draw(hollow, [], [], [route]), hollow))
    corners = line.findtext(".//{*}LineString/{*}coordinates").split()
    drawn = np.array([corner.split(",") for corner in corners], float)[:, [1, 0, 2]]
    for way in (np.add(planned, (0, 0, home_m)), drawn):
        points_m = [hollow.site.frame.to_map(*point) for point in way]
        x_m, y_m, z_m = np.concatenate([np.linspace(*leg, 30) for leg in pairwise(points_m)]).T
        assert z_m + 800 - bowl(x_m, y_m) == approx(40, abs=4)
