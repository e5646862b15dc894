import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.places import (
    BASE,
    FRAME,
    L_SHAPE,
    box,
    clients_csv,
    collection,
    kml,
    load,
    load_area,
    placemark,
    polygon,
    save,
)

from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M
from uav_deploy_ros.model.links.network import distances


def assert_flyable(scenario):
    """Every cell, line between neighbours and pad keeps the clearance, and joins the base."""
    site = scenario.site
    lines = [
        site.centres_m[[cell, other]]
        for cell in range(len(site.grid))
        for other in site.grid.neighbours(cell)
    ] + [[pad_m, site.centres_m[site.grid.base]] for pad_m in scenario.pads_m]
    ways = shapely.multilinestrings(shapely.linestrings(lines))
    assert site.area.covers(ways) and site.area.boundary.distance(ways) >= EDGE_CLEARANCE_M
    assert all(zone.distance(ways) >= EDGE_CLEARANCE_M for zone in site.no_fly)
    assert site.grid.hops.min() == 0
    gaps_m = distances(scenario.pads_m) + 99 * np.eye(len(scenario.uavs))
    assert gaps_m.min() > 24.9


def said(scenario):
    return " ".join(scenario.warnings)


def test_the_grid_covers_an_l_with_the_base_on_its_edge(tmp_path):
    scenario = load_area(tmp_path, polygon(L_SHAPE), polygon(box(70, 110, 135, 150), name="no-fly"))
    site = scenario.site
    assert_flyable(scenario)
    assert not scenario.mission.site.area.corridors and "site.area" not in said(scenario)
    assert site.centres_m[site.grid.base] == pytest.approx([0, 12.5], abs=0.1)
    below, above = site.cells_at([(50, 87), (100, 173)])
    assert site.grid.distance(below, above) == 1 and above not in site.grid.neighbours(below)
    points_m = np.random.default_rng(1).uniform(-170, 470, (3000, 2))
    assert (site.cells_at(points_m[shapely.contains_xy(site.area, *points_m.T)]) >= 0).all()


def test_a_base_outside_gets_a_corridor_around_the_zone_between(tmp_path):
    shapes = polygon(box(500, -200, 900, 200)), polygon(box(200, -150, 300, 150), name="no-fly")
    scenario = load_area(tmp_path, *shapes)
    assert_flyable(scenario)
    assert scenario.site.cells_at([(880, 180)]) >= 0 and "corridors" in said(scenario)
    with pytest.raises(InputError, match=r"site\.base: .*site\.corridors: true"):
        load_area(tmp_path, *shapes, site={"corridors": False})


def test_separate_polygons_are_joined_or_else_reported(tmp_path):
    shapes = [polygon(ring) for ring in (L_SHAPE, box(900, 0, 1200, 300), box(-620, 30, -600, 50))]
    joined = load_area(tmp_path, *shapes)
    assert_flyable(joined)
    assert (joined.site.cells_at([(1100, 200), (-610, 40)]) >= 0).all()
    assert joined.site.area.geom_type == "Polygon" and "near no cell" not in said(joined)
    apart = load_area(tmp_path, *shapes, site={"corridors": False})
    assert apart.site.cells_at([(1100, 200)]) < 0 and "is near no cell" in said(apart)


def test_nothing_is_added_to_a_geofence(tmp_path):
    fence = {"polygons": [{"polygon": FRAME.unproject(box(500, 0, 900, 400)).tolist()}]}
    save(tmp_path, "a.plan", json.dumps({"fileType": "Plan", "geoFence": fence}))
    with pytest.raises(InputError, match=r"site\.base: has no place"):
        load(tmp_path, site={"base": BASE, "area": "a.plan"})


@pytest.mark.parametrize(
    ("rings", "site", "message"),
    [
        ([box(-300, -300, 300, 300), box(-50, -50, 50, 50)], {}, "site.base: is in a no-fly zone"),
        ([box(-40, 0, 40, 900)], {"cell_spacing_m": 100}, "no cell 100 m from.*cell_spacing_m: 50"),
        ([L_SHAPE], {"base": {"latitude": 8.5, "longitude": 47.4}}, "look swapped"),
        ([L_SHAPE], {"base": {"latitude": -47.4, "longitude": 8.5}}, "Check the signs"),
        ([box(-5e4, -5e4, 5e4, 5e4)], {}, "over the limit of 10,000 cells"),
    ],
)
def test_a_site_that_cannot_be_flown_is_refused(tmp_path, rings, site, message):
    with pytest.raises(InputError, match=message):
        load_area(tmp_path, polygon(*rings), site=site)


def test_a_spacing_that_is_left_out_shrinks_until_a_small_area_holds_the_fleet(tmp_path):
    scenario = load_area(tmp_path, polygon(box(-90, -90, 90, 90)), fleet={"uavs": 6})
    assert scenario.site.spacing_m == 70 and len(scenario.site.grid) == 7


def test_a_base_that_is_left_out_is_the_named_point_or_open_ground(tmp_path):
    save(tmp_path, "a.kml", kml(placemark("Field", L_SHAPE), placemark("Base", [(0, 50)], "Point")))
    named = load(tmp_path, site={"area": "a.kml"}).site.frame
    assert FRAME.project(named.latitude, named.longitude)[0] == pytest.approx([0, 50], abs=0.1)
    placed = load_area(tmp_path, polygon(L_SHAPE), site={"base": None})
    assert placed.site.area.boundary.distance(shapely.Point(0, 0)) > 59
    assert "site.base: is left out" in said(placed)


def test_a_zone_file_cuts_cells_out_of_rows_and_columns(tmp_path):
    save(tmp_path, "zones.kml", kml(placemark("School", box(80, -20, 120, 20))))
    scenario = load(tmp_path, site={"no_fly": "zones.kml"})
    assert_flyable(scenario)
    assert len(scenario.site.grid) == 48 and not scenario.warnings


@pytest.mark.parametrize("frame", [MapFrame(-16.8, 179.9995), MapFrame(78.2, 15.6)])
def test_the_date_line_and_the_arctic_give_the_same_grid(tmp_path, frame):
    base = {"latitude": frame.latitude, "longitude": frame.longitude}
    there = load_area(tmp_path, polygon(L_SHAPE, frame=frame), site={"base": base})
    assert there.mission.site.grid == load_area(tmp_path, polygon(L_SHAPE)).mission.site.grid


def test_every_client_is_in_a_cell_or_named_by_its_line(tmp_path):
    ring = [
        (-170, 0),
        (430, 0),
        (430, 100),
        (900, 100),
        (900, 110),
        (430, 110),
        (430, 230),
        (-170, 230),
    ]
    file = clients_csv(tmp_path, [(50, 87), (429, 1), (0, -30), (20, 140), (890, 105)])
    scenario = load_area(tmp_path, polygon(ring, box(10, 130, 30, 150)), clients={"file": file})
    clients = scenario.mission.clients
    assert (clients.count, clients.left_out, clients.move_probability) == (2, 3, 0)
    assert clients.cells == dict.fromkeys(scenario.site.cells_at([(50, 87), (350, 87)]).tolist(), 1)
    for words in (
        "3: 1 of 5 clients is near an edge",
        "4: 1 of 5 clients is outside",
        "5: 1 of 5 clients is in a no-fly",
        "6: 1 of 5 clients is in the area but near no cell",
    ):
        assert f"clients.csv, line {words}" in said(scenario)


def test_clients_who_are_all_elsewhere_are_an_error(tmp_path):
    file = clients_csv(tmp_path, [(0, 0)], MapFrame(-47.4, 8.5))
    with pytest.raises(InputError, match=r"every client is outside.*line 2.*Check the signs"):
        load(tmp_path, site={"base": BASE}, clients={"file": file})


def test_a_client_file_alone_makes_its_own_site(tmp_path):
    points_m = np.random.default_rng(2).uniform(-400, 400, (60, 2))
    scenario = load(tmp_path, clients={"file": clients_csv(tmp_path, points_m, MapFrame(-30, 20))})
    assert_flyable(scenario)
    assert (scenario.mission.clients.count, scenario.mission.clients.left_out) == (60, 0)


def test_one_drawing_can_hold_the_area_the_base_and_the_clients(tmp_path):
    points = placemark("Base", [(0, 0)], "Point"), placemark("Ann", [(50, 87)], "Point")
    save(tmp_path, "job.kml", kml(placemark("Field", L_SHAPE), *points))
    scenario = load(tmp_path, site={"area": "job.kml"}, clients={"file": "job.kml"})
    assert (len(scenario.site.grid), scenario.mission.clients.count, said(scenario)) == (21, 1, "")


corners = st.tuples(st.integers(-400, 400), st.integers(-400, 400))
rings = st.lists(corners, min_size=3, max_size=7, unique=True)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(rings, min_size=1, max_size=3), st.lists(rings, max_size=2))
def test_any_drawing_gives_a_flyable_grid_or_our_own_error(tmp_path_factory, areas, zones):
    folder = tmp_path_factory.mktemp("drawing")
    small = [[(x / 3 + 90, y / 3) for x, y in ring] for ring in zones]
    save(folder, "a.json", collection(*map(polygon, areas), *(polygon(z, no_fly=1) for z in small)))
    try:
        scenario = load(folder, site={"base": BASE, "area": "a.json"}, fleet={"uavs": 2})
    except InputError:
        return
    assert_flyable(scenario)
    text = scenario_text(scenario)
    assert scenario_text(scenario_from_text(text)) == scenario_text(load(folder, text)) == text
