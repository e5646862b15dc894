"""The flying area as a geofence that PX4 can hold."""

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.autopilot import FenceShape
from uav_deploy_ros.model.firmware import FENCE_VERTICES
from uav_deploy_ros.model.site import Site

MARGIN_M = 15.0
"""The fence lies this far outside the area at least, so that only a stray vehicle meets it."""
_TOLERANCES_M = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)


def build_fence(site: Site) -> tuple[tuple[FenceShape, ...], int]:
    """The fence, and how many zones had to be left out of it.

    Shapes are only ever simplified away from the area, so the fence never cuts into it.
    """
    zones = _zones(site)
    for tolerance_m in _TOLERANCES_M:
        outline = _outline(site.area, tolerance_m)
        exclusions = [_inside(zone, tolerance_m) for zone in zones]
        if _vertices(outline, *exclusions) <= FENCE_VERTICES:
            break
    while _vertices(outline) > max(FENCE_VERTICES // 2, FENCE_VERTICES - _vertices(*exclusions)):
        tolerance_m *= 2
        outline = _outline(site.area, tolerance_m)

    shapes = [_shape(site, outline, inclusion=True) or _circle(site, outline)]
    for exclusion in exclusions:
        room = FENCE_VERTICES - sum(len(shape.points) for shape in shapes)
        fits = 0 < _vertices(exclusion) <= room and not exclusion.intersects(site.area)
        if fits and (shape := _shape(site, exclusion, inclusion=False)):
            shapes.append(shape)
    return tuple(shapes), len(zones) + 1 - len(shapes)


def _outline(area: BaseGeometry, tolerance_m: float) -> shapely.Polygon:
    """One polygon, because PX4 wants a vehicle inside every inclusion at once."""
    grown = area.buffer(MARGIN_M + tolerance_m, join_style="mitre", mitre_limit=2.0)
    whole = grown if isinstance(grown, shapely.Polygon) else grown.convex_hull
    needed = area.buffer(MARGIN_M - 0.5)
    # Simplifying can stray past its tolerance where the ring closes.
    outlines = (shapely.Polygon(whole.exterior).simplify(tolerance_m / n) for n in (1, 2))
    return next((o for o in outlines if o.contains(needed)), whole.minimum_rotated_rectangle)


def _zones(site: Site) -> list[shapely.Polygon]:
    """Holes and no-fly zones within the fence's reach, the largest first."""
    holes = [
        shapely.Polygon(ring) for part in shapely.get_parts(site.area) for ring in part.interiors
    ]
    reach = _outline(site.area, _TOLERANCES_M[0]).minimum_rotated_rectangle
    parts = shapely.get_parts(shapely.union_all([*holes, *site.no_fly]).intersection(reach))
    return sorted((part for part in parts if part.area > 0), key=lambda part: -part.area)


def _inside(zone: shapely.Polygon, tolerance_m: float) -> shapely.Polygon:
    """A simpler polygon within `zone`; empty if there is none."""
    tolerance_m = min(tolerance_m, zone.area / zone.length / 2)
    core = zone.buffer(-1.1 * tolerance_m, join_style="mitre")
    largest = max(shapely.get_parts(core), key=lambda part: part.area, default=shapely.Polygon())
    return shapely.Polygon(largest.exterior).simplify(tolerance_m)


def _vertices(*polygons: shapely.Polygon) -> int:
    return sum(len(polygon.exterior.coords[:-1]) for polygon in polygons)


def _shape(site: Site, polygon: shapely.Polygon, inclusion: bool) -> FenceShape | None:
    """`None` across the date line or round a pole, where PX4's polygon test is wrong."""
    points = site.frame.unproject(polygon.exterior.coords[:-1])
    if points[:, 1].max() - points[:, 1].min() > 180:
        return None
    return FenceShape(inclusion, tuple((lat, lon) for lat, lon in points.tolist()))


def _circle(site: Site, outline: shapely.Polygon) -> FenceShape:
    centre = shapely.minimum_bounding_circle(outline).centroid
    latitude, longitude, _ = site.frame.to_global((centre.x, centre.y, 0.0))
    return FenceShape(True, ((latitude, longitude),), shapely.minimum_bounding_radius(outline))
