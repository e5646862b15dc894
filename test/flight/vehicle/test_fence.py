import numpy as np
import pytest
import shapely

from uav_deploy_ros.flight.vehicle.fence import MARGIN_M, build_fence
from uav_deploy_ros.model.firmware import FENCE_VERTICES
from uav_deploy_ros.model.geodesy import MapFrame
from uav_deploy_ros.model.hexgrid import HexGrid
from uav_deploy_ros.model.site import Site

FRAME = MapFrame(47.4, 8.5)
FIELD = shapely.box(-500, -500, 500, 500)


def disc(east_m, north_m, radius_m):
    return shapely.Point(east_m, north_m).buffer(radius_m)


def fence_of(outline, zones=(), frame=FRAME):
    area = outline.difference(shapely.union_all(list(zones))) if zones else outline
    shapes, left_out = build_fence(Site(frame, HexGrid.rectangle(1, 1), 100.0, area, tuple(zones)))
    assert sum(len(shape.points) for shape in shapes) <= FENCE_VERTICES
    assert [shape.inclusion for shape in shapes] == [True] + [False] * (len(shapes) - 1)
    polygons = [
        disc(*frame.project(*shape.points[0])[0], shape.radius_m * 1.002)
        if shape.radius_m
        else shapely.Polygon(frame.project(*zip(*shape.points, strict=True)))
        for shape in shapes
    ]
    assert all(polygon.is_valid for polygon in polygons)
    assert polygons[0].contains(area.buffer(MARGIN_M - 1))
    assert not any(polygon.intersects(area) for polygon in polygons[1:])
    return polygons[0].difference(shapely.union_all(polygons[1:])), left_out


def test_a_rectangle_is_fenced_a_margin_outside_its_edge():
    allowed, left_out = fence_of(FIELD)
    assert allowed.bounds == pytest.approx((-516, -516, 516, 516), abs=1)
    assert left_out == 0


def test_holes_and_no_fly_zones_are_excluded_even_narrow_ones_across_the_edge():
    holed = FIELD.difference(disc(-200, 0, 60))
    allowed, left_out = fence_of(holed, [disc(200, 0, 40), shapely.box(0, 400, 12, 900)])
    assert not shapely.intersects_xy(allowed, [-200, 200, 6], [0, 0, 450]).any()
    assert left_out == 0


def test_areas_that_lie_apart_share_one_inclusion():
    allowed, _ = fence_of(shapely.union_all([disc(0, 0, 100), disc(600, 0, 100)]))
    assert allowed.contains(shapely.LineString([(0, 0), (600, 0)]))


def test_zones_that_do_not_fit_are_counted_and_the_largest_kept():
    zones = [disc(x, y, 15) for x in range(-400, 401, 150) for y in range(-400, 201, 150)]
    allowed, left_out = fence_of(FIELD, [*zones, disc(0, 380, 80)])
    still_allowed = sum(allowed.intersects(zone.centroid) for zone in zones)
    assert 0 < left_out == still_allowed < len(zones)
    assert not shapely.intersects_xy(allowed, 0, 380)


def test_across_the_date_line_the_fence_is_a_circle():
    allowed, _ = fence_of(FIELD, frame=MapFrame(-16.8, 179.999))
    assert allowed.area == pytest.approx(np.pi * 2 * 516**2, rel=0.02)


@pytest.mark.parametrize("seed", range(25))
def test_any_shape_fits_px4_and_is_never_cut_into(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, rng.integers(3, 400), endpoint=False)
    radii_m = rng.uniform(rng.uniform(0.2, 1), 1, len(angles)) * rng.uniform(200, 5000)
    outline = shapely.Polygon(np.column_stack([np.cos(angles), np.sin(angles)]) * radii_m[:, None])
    zones = [disc(*rng.uniform(-400, 400, 2), rng.uniform(5, 80)) for _ in range(rng.integers(8))]
    allowed, _ = fence_of(outline, zones)
    assert allowed.area < 2.5 * outline.convex_hull.area
