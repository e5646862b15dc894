"""The surroundings of a site, beyond which a zone does not count.

An edge is straight in longitude and latitude, as GeoJSON defines it and as maps draw it.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError

NEAR_M = 3000.0
LONG_EDGE_M = 2000.0
"""Up to this length, an edge is the same line on any map to a decimetre or so."""
_DEGREE_M = 110_500.0
_POLAR_DEG = 88.0


def _unwrapped(ring: Floats) -> Floats:
    """With longitudes that count on across the date line."""
    longitudes = ring[:, 1]
    if longitudes.max() - longitudes.min() <= 180 or np.abs(longitudes).min() > 179.999:
        return ring
    return np.column_stack([ring[:, 0], np.unwrap(longitudes, period=360)])


def with_short_edges(ring: Floats, place: str) -> Floats:
    """A ring of latitudes and longitudes, with corners added along its long edges."""
    closed = _unwrapped(np.concatenate([ring, ring[:1]]))
    steps = np.diff(closed, axis=0)
    lengths_m = _DEGREE_M * np.hypot(steps[:, 0], steps[:, 1] * np.cos(np.radians(ring[:, 0])))
    pieces = np.ceil(lengths_m / LONG_EDGE_M).clip(1).astype(int)
    if pieces.max() > 1 and np.abs(ring[:, 0]).min() < _POLAR_DEG:
        if pieces.sum() - len(ring) > limits.CORNERS_FLOWN:
            raise InputError(
                f"{place}: its edges are {lengths_m.sum() / 1000:,.0f} km long. Simplify it."
            )
        starts = np.append(0, pieces.cumsum())
        ring = np.column_stack([np.interp(np.arange(starts[-1]), starts, x) for x in closed.T])
    beyond = np.abs(ring[:, 1:]) > 180
    return np.where(beyond & (False, True), (ring + 180) % 360 - 180, ring)


@dataclass(frozen=True)
class Vicinity:
    """A box of latitudes and longitudes. Near a pole it has every longitude."""

    south: float
    north: float
    west: float
    east: float
    margin_m: float
    site: tuple[float, float]
    """The middle of the site, whose longitude may be past 180 as the box's are."""

    @classmethod
    def around(cls, degrees: Floats, margin_m: float) -> "Vicinity":
        first = degrees[0, 1]
        longitudes = first + (degrees[:, 1] - first + 180) % 360 - 180
        south, north = (
            degrees[:, 0].min() - margin_m / _DEGREE_M,
            degrees[:, 0].max() + margin_m / _DEGREE_M,
        )
        margin = _across(margin_m, max(-south, north))
        site = degrees[:, 0].mean().item(), longitudes.mean().item()
        return cls(
            south, north, longitudes.min() - margin, longitudes.max() + margin, margin_m, site
        )

    def _beside(self, ring: Floats) -> Floats:
        ring = _unwrapped(ring)
        gap = self.site[1] - (ring[:, 1].min() + ring[:, 1].max()) / 2
        return ring + np.array([0, 360 * round(gap / 360)]) if abs(gap) > 180 else ring

    def may_touch(self, ring: Floats, radius_m: float) -> bool:
        """False if the ring, widened by a radius, is certainly outside."""
        rise = radius_m / _DEGREE_M
        if ring[:, 0].max() + rise < self.south or ring[:, 0].min() - rise > self.north:
            return False
        longitudes = self._beside(ring)[:, 1]
        run = radius_m and _across(radius_m, max(-self.south, self.north) + rise)
        return bool(longitudes.max() + run >= self.west and longitudes.min() - run <= self.east)

    def clip(self, rings: list[Floats], place: str) -> list[list[Floats]]:
        """The parts of a polygon that are inside, each an outline and its holes."""
        beside = [self._beside(ring) for ring in rings]
        low, high = beside[0].min(axis=0), beside[0].max(axis=0)
        inside = (low >= (self.south, self.west)).all() and (high <= (self.north, self.east)).all()
        if inside or not math.isfinite(self.west) or len(rings[0]) < 3:
            return [rings]
        outer, *holes = (_enclosed(ring, place) for ring in beside if len(ring) >= 3)
        box = shapely.box(self.south, self.west, self.north, self.east)
        near = outer.intersection(box).difference(shapely.union_all(holes))
        return [
            [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]
            for part in airspace.polygons(near)
            if part.area * _DEGREE_M**2 > 1
        ]


def _enclosed(ring: Floats, place: str) -> BaseGeometry:
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    if len(ring) > limits.CORNERS_FLOWN:  # Mending takes long, so it is thinned to a metre first.
        ring = shapely.get_coordinates(polygon.exterior.simplify(1 / _DEGREE_M, False))
    if not 3 <= len(ring) <= limits.CORNERS_FLOWN:
        raise InputError(
            f"{place}: crosses itself, and is over the limit of {limits.CORNERS_FLOWN:,} corners "
            "for that. Repair or simplify it."
        )
    return shapely.union_all(airspace.polygons(shapely.make_valid(shapely.Polygon(ring))))


def _across(distance_m: float, latitude: float) -> float:
    """Degrees of longitude."""
    if latitude > _POLAR_DEG:
        return math.inf
    return distance_m / _DEGREE_M / math.cos(math.radians(latitude))
