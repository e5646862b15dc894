"""The flying area as a geofence that PX4 can hold. Every zone lies wholly outside it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import Outline, SiteKeys
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.autopilot import FenceShape
from uav_deploy_ros.model.firmware import FENCE_VERTICES
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M, Site

MARGIN_M = 15.0
"""The outline lies this far outside the area at least, so that only a stray vehicle meets it."""
OVERLAP_M = EDGE_CLEARANCE_M / 3
"""How far the shape around a zone may reach into the area, whose edge UAVs keep clear of."""
_TOLERANCES_M = (1.0, 4.0, 16.0, 64.0)
_WIDENINGS_M = (8.0, 16.0, 32.0, 64.0)
_MOST_LOST = 0.15
"""The share of the area that widened zones may take."""
_LAUNCH_SITE_M = 60.0


@dataclass(frozen=True)
class _Shape:
    polygon: shapely.Polygon
    radius_m: float = 0.0
    """Of the circle that the polygon is drawn around, which PX4 holds as one vertex."""

    @classmethod
    def circle(cls, around: BaseGeometry) -> "_Shape":
        radius_m = shapely.minimum_bounding_radius(around) + 0.1
        centre = shapely.minimum_bounding_circle(around).centroid
        return cls(centre.buffer(radius_m / math.cos(math.pi / 64), quad_segs=16), radius_m)

    @property
    def vertices(self) -> int:
        return 1 if self.radius_m else len(self.polygon.exterior.coords) - 1

    def on_earth(self, frame: MapFrame, inclusion: bool) -> FenceShape:
        line = self.polygon.centroid if self.radius_m else self.polygon.exterior
        points = frame.unproject(line.coords[: self.vertices]).tolist()
        return FenceShape(inclusion, tuple((lat, lon) for lat, lon in points), self.radius_m)

    def suits_px4(self, frame: MapFrame) -> bool:
        """Across the date line or round a pole, PX4's test of a polygon is wrong."""
        longitudes = [longitude for _, longitude in self.on_earth(frame, True).points]
        return max(longitudes) - min(longitudes) <= 180


def build_fence(site: Site) -> tuple[FenceShape, ...]:
    """One inclusion around the area, and exclusions around its holes and zones."""
    shapes = _fit(site.area, site.no_fly, site.frame, OVERLAP_M)
    if shapes is None:
        raise _does_not_fit()
    return tuple(shape.on_earth(site.frame, at == 0) for at, shape in enumerate(shapes))


def with_zones_that_fit(keys: SiteKeys, notes: list[str]) -> tuple[SiteKeys, BaseGeometry]:
    """The site with simpler, wider zones if the fence needs them, and the ground that they take.

    The swarm then keeps clear of the very shapes that its vehicles hold.
    """
    outline, frame, nothing = keys.area, keys.base.frame, shapely.Polygon()
    if keys.grid or not isinstance(outline, Outline) or not outline.exclude:
        return keys, nothing
    drawn, zones = airspace.flyable(outline, frame)
    base = shapely.Point(0, 0)
    area = drawn
    if keys.corridors and not drawn.is_empty and not drawn.intersects(base):
        area = drawn.union(base.buffer(_LAUNCH_SITE_M).difference(shapely.union_all(zones)))
    if area.is_empty or _fit(area, zones, frame, OVERLAP_M):
        return keys, nothing
    for widening_m in _WIDENINGS_M:
        wider = [shape.polygon for shape in _fit(area, zones, frame, widening_m) or ()][1:]
        taken = shapely.union_all(wider)
        wider += [zone for zone in zones if not any(each.covers(zone) for each in wider)]
        lost = drawn.intersection(taken)
        harmless = lost.area <= _MOST_LOST * drawn.area and not taken.intersects(base)
        if lost.area and harmless and _fit(area.difference(taken), wider, frame, OVERLAP_M):
            notes.append(
                f"site.area: to fit PX4's fence, its zones are simplified and widened by up to "
                f"{widening_m:g} m, so UAVs keep out of another {lost.area / 1e4:.2f} ha."
            )
            rings = [airspace.as_ring(zone.exterior, frame) for zone in wider]
            return keys.with_keys(area=outline.with_keys(exclude=rings)), lost
    raise _does_not_fit()


def _does_not_fit() -> KeyProblem:
    return KeyProblem(
        "site.area",
        f"its no-fly zones and holes do not fit PX4's fence of {FENCE_VERTICES} corners and "
        "circles. Draw one simple zone around those that lie together, or fly a smaller area.",
    )


def _fit(
    area: BaseGeometry, zones: Sequence[BaseGeometry], frame: MapFrame, overlap_m: float
) -> list[_Shape] | None:
    """The closest outline that leaves room for the exclusions, and then those."""
    holes = [shapely.Polygon(ring) for part in airspace.polygons(area) for ring in part.interiors]
    unmarked = shapely.union_all(holes).difference(shapely.union_all(zones).union(area))
    barred = [*zones, *(part for part in airspace.polygons(unmarked) if part.area > 1)]
    kept = area.buffer(-overlap_m)
    shapely.prepare(kept)
    for outline in _outlines(area):
        outline = outline if outline.suits_px4(frame) else _Shape.circle(outline.polygon)
        room = FENCE_VERTICES - outline.vertices
        if room < 0:
            continue
        shapes = [outline]
        for shape in _exclusions(barred, outline.polygon, kept, frame, overlap_m):
            room -= shape.vertices if shape else FENCE_VERTICES
            if shape is None or room < 0:
                break
            shapes.append(shape)
        else:
            return shapes
    return None


def _outlines(area: BaseGeometry) -> Iterator[_Shape]:
    """Ever simpler. Each is one polygon, as PX4 wants a vehicle inside every inclusion at once."""
    needed = area.buffer(MARGIN_M - 0.5)
    for tolerance_m in _TOLERANCES_M:
        if polygon := _around(area.buffer(MARGIN_M, join_style="mitre"), tolerance_m):
            yield _Shape(polygon)
    yield _Shape(needed.buffer(1).minimum_rotated_rectangle)


def _around(shape: BaseGeometry, tolerance_m: float) -> shapely.Polygon | None:
    """A simpler polygon that holds the shape."""
    grown = shape.buffer(tolerance_m, join_style="mitre", mitre_limit=2.0)
    whole = shapely.Polygon((grown if grown.geom_type == "Polygon" else grown.convex_hull).exterior)
    # Simplifying can stray past its tolerance where the ring closes.
    simpler = (whole.simplify(share * tolerance_m) for share in (0.98, 0.5))
    return next((polygon for polygon in simpler if polygon.covers(shape)), None)


def _exclusions(
    zones: Sequence[BaseGeometry],
    outline: shapely.Polygon,
    kept: BaseGeometry,
    frame: MapFrame,
    overlap_m: float,
) -> Iterator[_Shape | None]:
    """Shapes that hold all of the zones within the outline. `None` for a zone that has none."""
    box = outline.minimum_rotated_rectangle.buffer(1, join_style="mitre")

    def simplest(zone: BaseGeometry) -> _Shape | None:
        shapes = [_Shape.circle(zone)]
        for part in (zone, zone.intersection(box), zone.intersection(outline.buffer(1))):
            shapes.append(_Shape.circle(part))
            polygons = [part.minimum_rotated_rectangle, part.convex_hull, part]
            polygons += [_around(part, share * overlap_m) for share in (0.45, 0.3)]
            shapes += [
                _Shape(shapely.Polygon(polygon.exterior))
                for polygon in polygons
                if isinstance(polygon, shapely.Polygon)
            ]
        shapes.sort(key=lambda shape: (shape.vertices, shape.polygon.area))
        clear = (shape for shape in shapes if not kept.intersects(shape.polygon))
        return next((shape for shape in clear if shape.suits_px4(frame)), None)

    near = [zone for zone in zones if zone.intersects(outline)]
    near.sort(key=lambda zone: -zone.area)
    index = shapely.STRtree(near)
    for cluster in airspace.polygons(
        shapely.union_all(shapely.buffer(near, overlap_m, quad_segs=2))
    ):
        members = [near[at] for at in sorted(index.query(cluster, predicate="contains"))]
        together = simplest(shapely.union_all(members))
        apart: list[_Shape | None] = []
        least = together.vertices if together else FENCE_VERTICES + 1
        for zone in members if len(members) > 1 else ():
            if least > 0 and not any(each and each.polygon.covers(zone) for each in apart):
                apart.append(shape := simplest(zone))
                least -= shape.vertices if shape else least
        yield from apart if apart and least > 0 else [together]
