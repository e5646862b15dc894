import json
import re

import pytest
import shapely
from shapely.geometry import shape
from support.places import L_SHAPE, box, load_area, polygon

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.importers.formats.source import read_source
from uav_deploy_ros.importers.shapes.areas import read_area
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.resources import shared_file

FIELD = shared_file("config", "l-field.yaml")
SITE = load_scenario(FIELD).site


def export(*arguments):
    with pytest.raises(SystemExit) as end:
        main(["export", *map(str, arguments)])
    return end.value.code


@pytest.mark.parametrize("name", ["field.geojson", "field.kml"])
def test_the_grid_and_the_routes_read_back_in_place(tmp_path, name):
    assert export(FIELD, tmp_path / name) == 0
    found = {}
    for each in read_source(tmp_path / name).features:
        longitudes, latitudes = zip(*each.rings[0], strict=True)
        points_m = SITE.frame.project(latitudes, longitudes)
        found.setdefault(each.properties["kind"], []).append((points_m, each.properties))
    assert [len(found[kind]) for kind in ("area", "no-fly", "cell", "pad")] == [1, 1, 21, 5]
    clients = {int(facts["cell"]): int(facts["clients"]) for _, facts in found["cell"]}
    assert SITE.cells_at(
        [ring_m[:-1].mean(axis=0) for ring_m, _ in found["cell"]]
    ).tolist() == list(clients)
    visited = {SITE.cells_at(point_m)[0] for point_m, _ in found["station"]}
    assert sum(clients.values()) == sum(clients[cell] for cell in visited) == 40
    assert all(SITE.area.covers(shapely.LineString(line_m)) for line_m, _ in found["route"])


def test_a_plan_takes_off_stays_inside_lands_and_has_the_fence(tmp_path):
    assert export(FIELD, tmp_path / "2.plan", "--uav", 2) == 0
    items = json.loads((tmp_path / "2.plan").read_text())["mission"]["items"]
    assert [item["command"] for item in items] == [22, 178, *[16] * (len(items) - 3), 21]
    placed = [item["params"][4:] for item in items if item["frame"] == 3]
    latitudes, longitudes, heights_m = zip(*placed, strict=True)
    assert SITE.area.covers(shapely.LineString(SITE.frame.project(latitudes, longitudes)))
    assert set(heights_m[:-1]) == {40}
    fence = read_area(tmp_path / "2.plan")
    assert fence.fenced and airspace.merged(fence.include, SITE.frame).covers(SITE.area)
    assert SITE.no_fly[0].covers(airspace.merged(fence.exclude, SITE.frame))


def test_geojson_is_cut_at_the_date_line(tmp_path):
    frame = MapFrame(-16.8, 179.9995)
    base = {"latitude": frame.latitude, "longitude": frame.longitude}
    load_area(tmp_path, polygon(L_SHAPE, frame=frame), site={"base": base})
    assert export(tmp_path / "mission.yaml", tmp_path / "out.geojson", "--slots", 2) == 0
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert features[0]["geometry"]["type"] == "MultiPolygon"
    assert max(shape(each["geometry"]).length for each in features) < 0.1


@pytest.mark.parametrize("arguments", [["a.plan"], ["a.plan", "--uav", 6], ["a.shp"], ["mine.kml"]])
def test_a_bad_request_writes_nothing(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.kml").write_text("mine")
    assert export(FIELD, *arguments) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("latitude", [-90, 89.9995])
def test_an_area_around_a_pole_covers_it(tmp_path, latitude):
    frame = MapFrame(latitude, 30)
    base = {"latitude": latitude, "longitude": 30}
    load_area(tmp_path, polygon(box(-200, -200, 200, 200), frame=frame), site={"base": base})
    assert export(tmp_path / "mission.yaml", tmp_path / "out.geojson", "--slots", 2) == 0
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    area, *others = (shape(each["geometry"]) for each in features)
    inside = frame.unproject([(190, 190), (-190, 9), (1, 55), (210, 0), (0, -210)])[:, ::-1]
    assert shapely.intersects_xy(area, inside).tolist() == [True] * 3 + [False] * 2
    assert all(each.is_valid for each in (area, *others))


@pytest.mark.parametrize(
    ("given", "mode", "up"),
    [({}, "relativeToGround", 40), ({"altitude_amsl_m": 1600}, "absolute", 1640)],
)
def test_an_altitude_is_exported_only_if_it_is_known(tmp_path, given, mode, up):
    base = {"latitude": 39.7, "longitude": -105.0, **given}
    load_area(tmp_path, polygon(L_SHAPE, frame=MapFrame(39.7, -105)), site={"base": base})
    assert export(tmp_path / "mission.yaml", tmp_path / "out.kml", "--slots", 1) == 0
    text = (tmp_path / "out.kml").read_text()
    assert set(re.findall(r"Mode>(\w+)<[^,]*,[^,]*,(\d+)", text)) == {(mode, str(up))}
    assert ("altitude_amsl_m" in text) == bool(given)
