import numpy as np
import pytest
import shapely
from support.places import box, clients_csv, load_area, polygon

from uav_deploy_ros.mission.fence import MARGIN_M, OVERLAP_M, build_fence
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.firmware import FENCE_VERTICES
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.site import Site

FRAME = MapFrame(47.4, 8.5)
FIELD = shapely.box(-500, -500, 500, 500)


def disc(east_m, north_m, radius_m):
    return shapely.Point(east_m, north_m).buffer(radius_m)


def fence_of(outline, zones=(), frame=FRAME):
    area = outline.difference(shapely.union_all(list(zones))) if zones else outline
    return allowed_by(Site(frame, HexGrid.rectangle(1, 1), 100.0, area, tuple(zones)))


def allowed_by(site):
    shapes, frame, area = build_fence(site), site.frame, site.area
    assert sum(len(shape.points) for shape in shapes) <= FENCE_VERTICES
    assert [shape.inclusion for shape in shapes] == [True] + [False] * (len(shapes) - 1)
    polygons = [
        disc(*frame.project(*shape.points[0])[0], shape.radius_m * 1.00121)
        if shape.radius_m
        else shapely.Polygon(frame.project(*zip(*shape.points, strict=True)))
        for shape in shapes
    ]
    assert all(polygon.is_valid for polygon in polygons)
    assert polygons[0].contains(area.buffer(MARGIN_M - 1))
    allowed = polygons[0].difference(shapely.union_all(polygons[1:]))
    assert allowed.contains(area.buffer(-OVERLAP_M - 0.1))
    assert not any(allowed.intersects(zone.buffer(-0.01)) for zone in site.no_fly)
    return allowed


def test_a_rectangle_is_fenced_a_margin_outside_its_edge():
    allowed = fence_of(FIELD)
    assert allowed.bounds == pytest.approx((-516, -516, 516, 516), abs=1)


def test_holes_and_no_fly_zones_are_excluded_even_narrow_ones_across_the_edge():
    holed = FIELD.difference(disc(-200, 0, 60))
    allowed = fence_of(holed, [disc(200, 0, 40), shapely.box(0, 400, 12, 900)])
    assert not shapely.intersects_xy(allowed, [-200, 200, 6], [0, 0, 450]).any()


def test_areas_that_lie_apart_share_one_inclusion():
    allowed = fence_of(shapely.union_all([disc(0, 0, 100), disc(600, 0, 100)]))
    assert allowed.contains(shapely.LineString([(0, 0), (600, 0)]))


def test_forty_round_zones_take_a_vertex_each():
    zones = [disc(x, y, 15) for x in range(-400, 401, 110) for y in range(-400, 201, 150)]
    assert fence_of(FIELD, zones).area == pytest.approx(1032**2 - 40 * np.pi * 15**2, rel=1e-3)


def squares(pitch_m, side_m):
    corners = range(-900, 900, pitch_m)
    return [box(x, y, x + side_m, y + side_m) for x in corners for y in corners]


def lake():
    angles = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    radii_m = 250 + 60 * np.sin(3 * angles) + 12 * np.sin(31 * angles)
    return [(np.column_stack([np.cos(angles), np.sin(angles)]) * radii_m[:, None] + 500).tolist()]


def village():
    return [box(x, y, x + 12, y + 9) for x in range(300, 600, 25) for y in range(300, 600, 25)]


def with_zones(folder, rings_m, **sections):
    zones = (polygon(ring, name="no-fly") for ring in rings_m)
    return load_area(folder, polygon(box(-1000, -1000, 1000, 1000)), *zones, **sections)


@pytest.mark.parametrize("rings_m", [squares(350, 60), lake(), village()], ids=len)
def test_zones_that_do_not_fit_are_widened_for_the_swarm_and_the_fence_alike(tmp_path, rings_m):
    zones = shapely.union_all([shapely.Polygon(ring) for ring in rings_m])
    beside_m = shapely.get_coordinates(zones.buffer(2).boundary)[::40]
    scenario = with_zones(tmp_path, rings_m, clients={"file": clients_csv(tmp_path, beside_m)})
    assert not allowed_by(scenario.site).intersects(zones.buffer(-0.01))
    assert "widened" in scenario.warnings[0] and scenario.site.area.area > 0.9 * (4e6 - zones.area)
    assert scenario.mission.clients.left_out == 0 or len(rings_m) > 100


def test_zones_that_no_fence_can_hold_are_refused(tmp_path):
    with pytest.raises(InputError, match="do not fit PX4's fence"):
        with_zones(tmp_path, squares(210, 20))
    with pytest.raises(InputError, match="do not fit PX4's fence"):
        fence_of(shapely.box(-999, -999, 999, 999), list(map(shapely.Polygon, squares(350, 60))))


def test_across_the_date_line_the_fence_is_a_circle():
    allowed = fence_of(FIELD, [disc(106, 0, 30)], frame=MapFrame(-16.8, 179.999))
    assert allowed.area == pytest.approx(np.pi * 2 * 516**2, rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_any_shape_fits_px4_and_is_never_cut_into(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, rng.integers(3, 400), endpoint=False)
    radii_m = rng.uniform(rng.uniform(0.2, 1), 1, len(angles)) * rng.uniform(200, 5000)
    outline = shapely.Polygon(np.column_stack([np.cos(angles), np.sin(angles)]) * radii_m[:, None])
    zones = [disc(*rng.uniform(-400, 400, 2), rng.uniform(5, 80)) for _ in range(rng.integers(8))]
    allowed = fence_of(outline, zones)
    assert allowed.area < 2.5 * outline.convex_hull.area
