"""The limits that a transit keeps, and the tracking error that it allows for."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site.airspace import polygons
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.links.network import between_nodes
from uav_deploy_ros.model.performance import SLOWEST_MPS, Performance
from uav_deploy_ros.model.world import World

HOVER_ERROR_M = 2.5
"""How far from its place a UAV at rest may be."""
SKEW_S = 1.0
"""A moving UAV may also be off by this much flight at the leg's top speed: 8 m at 8 m/s."""
ERROR_GROWTH = 0.5
"""That error builds up, and dies down, by this many metres per metre from the leg's ends."""
ROOM_M = 3.0
"""Kept on top of the separation, for the error with which UAVs hold a place or a line."""
OVERSHOOT_M = 4.5
"""How far past its goal a UAV may swing from full speed."""
AREA_MARGIN_M = 8.0
LANE_MARGIN_M = 8.0
"""Room, on top of the separation, that is left to a vehicle that we do not control."""
_HEADROOM_M = 10.0
"""Under the ceiling, for a chord that cuts across a hollow."""
_NOTHING = shapely.Polygon()
_WAYS_OUT_EVERY_M, _WAYS_OUT_INSIDE_M = 25.0, 4.0
_SERVES_UP_TO_M = 20.0
_COSTED_EVERY_M, _MOST_COSTED = 40.0, 128


@dataclass(frozen=True, eq=False)
class Envelope:
    """What the swarm must keep to."""

    world: World
    performance: Performance
    separation_m: float
    height_m: float
    area: BaseGeometry
    waypoints_m: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """Places that a way round an obstacle may pass through: the cells' centres."""
    lanes: tuple[BaseGeometry, ...] = ()
    """Points and lines where a vehicle that we do not control is, or may come."""
    grace_m: float = 0.0
    """By how much a link may overreach, where a stop has left it stretched."""
    ceiling_m: float = np.inf
    roof_m: float = -np.inf
    """Up to this `map` height, a UAV may fly higher than `height_m`."""
    zones: BaseGeometry = _NOTHING
    """Those that were sent in flight. They are cut out of `area`."""
    barred: BaseGeometry = _NOTHING
    """They and their margin, with the room that they cut off from the base."""
    site_area: BaseGeometry = _NOTHING
    """With zones, the area as it would be without them."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Envelope":
        site, separation_m = scenario.site, scenario.mission.fleet.min_separation_m
        return cls(
            scenario.world,
            scenario.performance,
            separation_m,
            scenario.height_m,
            site.area,
            site.centres_m,
            ceiling_m=scenario.mission.site.ceiling_m,
            roof_m=np.inf,
        )

    @property
    def speed_mps(self) -> float:
        return self.performance.speed_mps

    def aloft(self, places_m: Floats) -> Floats:
        """Where UAVs fly over these places."""
        return self.world.aloft(places_m, self.height_m)

    def level(self, points_m: ArrayLike) -> Floats:
        """Where routes lead for these points. Over level ground that is at the working height."""
        points = np.asarray(points_m, float)
        return self.aloft(points) if self.world.is_level else self.clamped(points)

    def clamped(self, points_m: Floats) -> Floats:
        """The points, raised to the working height or lowered under the ceiling and the roof."""
        top_m = self.world.ground_m(points_m) + self.ceiling_m - _HEADROOM_M
        kept_m = np.minimum(points_m[..., 2], np.minimum(top_m, self.roof_m))
        clamped_m = self.aloft(points_m)
        clamped_m[..., 2] = np.maximum(clamped_m[..., 2], kept_m)
        return clamped_m

    def is_at_work(self, points_m: Floats) -> Bools:
        """Whether a UAV at each point is near enough to the working height to serve clients."""
        off_m = points_m[..., 2] - self.aloft(points_m)[..., 2]
        return np.asarray((-self.height_m / 2 <= off_m) & (off_m <= _SERVES_UP_TO_M))

    def along(self, starts_m: ArrayLike, ends_m: ArrayLike, every_m: float, most: int) -> Floats:
        """Points of what is flown for each straight line, shape (..., points, 3)."""
        starts, ends = np.asarray(starts_m, float), np.asarray(ends_m, float)
        longest_m = np.hypot(*np.moveaxis(ends - starts, -1, 0)[:2]).max(initial=0.0)
        shares = np.linspace(0, 1, min(most, 2 + int(longest_m / every_m)))[:, None]
        return self.level(starts[..., None, :] + shares * (ends - starts)[..., None, :])

    def cost(self, starts_m: ArrayLike, ends_m: ArrayLike) -> tuple[Floats, Floats]:
        """The time and energy of flying each line."""
        most = 2 if self.world.is_level else _MOST_COSTED
        return self.performance.way_cost(self.along(starts_m, ends_m, _COSTED_EVERY_M, most))

    def kept_to(self, level_m: float) -> "Envelope":
        """For a UAV that keeps to one height over the ground, if that is finite."""
        return self if level_m == np.inf else _kept_to(self, level_m)

    def with_zones(self, zones: BaseGeometry) -> "Envelope":
        """With these in place of any that it has."""
        whole = self.site_area or self.area
        if not zones:
            return replace(self, area=whole, zones=_NOTHING, barred=_NOTHING)
        area, base = shapely.union_all(polygons(whole.difference(zones))), shapely.Point(0, 0)
        parts = sorted(polygons(area.buffer(-AREA_MARGIN_M)), key=lambda part: -part.area)
        if not zones.intersects(base):
            parts.sort(key=base.distance)
        barred = shapely.union_all([zones, *parts[1:]]).buffer(AREA_MARGIN_M)
        shapely.prepare(barred)
        return replace(self, area=area, zones=zones, barred=barred, site_area=whole)

    def bars(self, points_m: ArrayLike) -> Bools:
        """Whether a zone lies over each point, or between it and the base."""
        east_m, north_m, *_ = np.moveaxis(np.asarray(points_m, float), -1, 0)
        return np.asarray(shapely.contains_xy(self.barred, east_m, north_m))

    @cached_property
    def open_room(self) -> BaseGeometry:
        """The room that no zone bars."""
        return self.room.difference(self.barred) if self.zones else self.room

    def ways_out_m(self, place_m: ArrayLike, anywhere: bool = False) -> Floats:
        """Places just inside the open room, or any room, the nearest to this one first."""
        edge = (self.room if anywhere else self.open_room).buffer(-_WAYS_OUT_INSIDE_M).boundary
        place = shapely.Point(np.asarray(place_m, float)[:2])
        lines = shapely.shortest_line(edge, place), edge.segmentize(_WAYS_OUT_EVERY_M)
        spots_m = np.delete(shapely.get_coordinates(lines), 1, axis=0)
        return np.asarray(spots_m[np.argsort(shapely.distance(shapely.points(spots_m), place))])

    def avoiding(self, lanes: tuple[BaseGeometry, ...]) -> "Envelope":
        return replace(self, lanes=lanes) if lanes or self.lanes else self

    @property
    def lane_width_m(self) -> float:
        """The least distance from a lane to a planned line."""
        return self.separation_m + LANE_MARGIN_M

    @property
    def spot_pitch_m(self) -> float:
        """The least distance between hovering UAVs from which any move can start."""
        return (self.separation_m + 2 * HOVER_ERROR_M + 1) * 2**0.5

    @property
    def pad_pitch_m(self) -> float:
        """The least distance between pads that a checked transit can end on."""
        return self.separation_m + 2 * HOVER_ERROR_M + 3

    @cached_property
    def room(self) -> BaseGeometry:
        """Where planned lines may run."""
        room = self.area.buffer(-AREA_MARGIN_M)
        for lane in self.lanes:
            room = room.difference(lane.buffer(self.lane_width_m))
        shapely.prepare(room)
        return room

    def holds(self, points_m: Floats) -> Bools:
        return np.asarray(shapely.intersects_xy(self.room, points_m[:, 0], points_m[:, 1]))

    def flyable(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Whether each line stays in the room. One from outside must make straight for it."""
        lines = shapely.linestrings(np.stack([starts_m, ends_m], axis=1))
        fine: Bools = shapely.covers(self.room, lines) | (starts_m == ends_m).all(axis=1)
        for i in np.flatnonzero(~fine & ~self.holds(starts_m) & self.holds(ends_m)):
            fine[i] = self.room.union(self.way_in(starts_m[i])).covers(lines[i])
        return fine

    def way_in(self, place_m: Floats) -> BaseGeometry:
        """Where a UAV that is outside the room may fly to get into it."""
        place = shapely.Point(place_m)
        near = place.buffer(2 * self.room.distance(place) + AREA_MARGIN_M)
        around = next((area for area in (self.area, self.site_area) if area.covers(place)), near)
        return near.intersection(around)

    @cached_property
    def corners_m(self) -> Floats:
        """Places just inside the room, at which a way round its edge may turn."""
        inner = self.room.buffer(-1.0, join_style="mitre").simplify(0.8)
        return np.asarray(np.unique(shapely.get_coordinates(inner), axis=0))

    def overreach_m(self, places_m: Floats) -> Floats:
        """By how much each link is too long, between the base (first) and UAVs over these places.

        Shape (..., n, 2) gives (..., n + 1, n + 1). A link holds from 0 down.
        """
        slack_m = between_nodes(self.world, self.world.link_slack_m, self.aloft(places_m))
        return -slack_m - self.grace_m


@lru_cache(maxsize=64)
def _kept_to(sky: Envelope, level_m: float) -> Envelope:
    return replace(sky, height_m=level_m, roof_m=-np.inf)


def peak_error_m(lengths_m: Floats, speed_mps: float) -> Floats:
    """The most that motion adds to each UAV's error on a leg with these lengths (last axis).

    A slower UAV reaches its speed sooner than the fastest does, so it is given twice the skew.
    """
    share = lengths_m / np.maximum(lengths_m.max(axis=-1, keepdims=True), 1e-9)
    return np.asarray(speed_mps * SKEW_S * np.minimum(1.0, 2 * share))


def allowed_error_m(lengths_m: Floats, speed_mps: float, progress: Floats) -> Floats:
    """Allowed distance from the planned point, shape (progress values, UAVs)."""
    from_end_m = np.minimum(progress, 1 - progress)[:, None] * lengths_m
    moving_m = np.minimum(peak_error_m(lengths_m, speed_mps), ERROR_GROWTH * from_end_m)
    return HOVER_ERROR_M + moving_m + lead_m(lengths_m, speed_mps, progress)


def lead_m(lengths_m: Floats, speed_mps: float, progress: Floats) -> Floats:
    """How far ahead a UAV is whose line is too short to last the leg at the slowest speed."""
    crept_m = progress[:, None] * lengths_m.max() * SLOWEST_MPS / speed_mps
    return np.asarray(np.maximum(np.minimum(crept_m, lengths_m) - progress[:, None] * lengths_m, 0))
