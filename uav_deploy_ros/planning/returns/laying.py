"""Laying one vehicle's way home: over the ground, under the ceiling, and round the zones.

PX4 climbs where it is, flies straight to the first waypoint, and follows the rest. So a way holds
from every point that has a clear line to its first waypoint.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.geo.site import is_convex
from uav_deploy_ros.model.vehicle import WayHome
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.planning.transit.contour import SAG_M
from uav_deploy_ros.planning.transit.detour import detour
from uav_deploy_ros.planning.transit.envelope import Envelope

_SOUNDED_EVERY_M = 8.0
_EDGE_M = 3.0
_TO_SPARE_M = 3.0
"""Of the floor and the ceiling when a way is laid, as its UAV flies a little off its route."""
_BELOW_M, _ABOVE_M = 10.0, 25.0
"""How far a line between waypoints may be from the height that is asked for."""
_FIRST_TRIED_AT_M = np.array([0, 30, 60, 120, 200, 300, 450, 650, 900, 1300])
_FIRST_CORNERS_TRIED = 4


class Surveyor:
    """Lays and checks ways in one sky, under the ceiling of returns and round corridors."""

    def __init__(
        self, sky: Envelope, ceiling_m: float, corridors: tuple[BaseGeometry, ...] = ()
    ) -> None:
        self.sky, self._ceiling_m, self.corridors = sky, ceiling_m, corridors
        self.is_open = sky.world.is_level and is_convex(sky.area) and not corridors
        """Whether the straight way holds from everywhere."""
        self._inside = sky.area.buffer(-_EDGE_M)
        for line in corridors:
            self._inside -= line.buffer(sky.separation_m + _EDGE_M)
        shapely.prepare(self._inside)

    def holds(self, way: WayHome, points_m: Floats) -> bool:
        """Whether it is a safe way from each of these points. A ferry's is so only on its trip."""
        if way.stay_s:
            return False
        if self.is_open and not way.waypoints_m:
            return True
        firsts_m = np.array([way.waypoints_m[0] if way.waypoints_m else _level_to(way)])
        return bool(self._clear(points_m, way.up_m, firsts_m, 0.0).all())

    def lay(self, way: WayHome, height_m: float, points_m: Floats, needed: int) -> WayHome:
        """To the pad of `way`, about this high over the ground. It holds from the first `needed`
        of these points of a route, and from as many of the rest as may be.
        """
        world, way = self.sky.world, replace(way, stay_s=0.0)
        straight = replace(way, up_m=round(way.pad_m[2] + height_m, 1), waypoints_m=())
        if self.is_open:
            return straight
        level_m = np.array([_level_to(straight)])
        by_straight = _run(self._clear(points_m, straight.up_m, level_m, _TO_SPARE_M))[0]
        if by_straight == len(points_m):
            return straight
        line_m = self._line_m(points_m[0], np.array(way.pad_m), height_m)
        at_m = np.cumsum([0, *np.linalg.norm(np.diff(line_m[:, :2], axis=0), axis=1)])
        tried_m = np.union1d(_FIRST_TRIED_AT_M.clip(max=at_m[-1]), at_m[:_FIRST_CORNERS_TRIED])
        firsts_m = np.column_stack([np.interp(tried_m, at_m, axis) for axis in line_m.T])
        up_m = round(float(world.ground_m(points_m).min()) + height_m, 1)
        runs = _run(self._clear(points_m, up_m, firsts_m, _TO_SPARE_M))
        best = len(runs) - 1 - int(runs[::-1].argmax())
        if by_straight >= max(needed, runs[best]):
            return straight
        if runs[best] >= needed:
            waypoints_m = [firsts_m[best], *line_m[at_m > tried_m[best]]]
        else:  # The line that it flies is clear, so it can always go back along that.
            back_m = np.maximum(points_m[0], self.sky.aloft(points_m[0]) - (0, 0, SAG_M))
            up_m, waypoints_m = float(min(back_m[2], points_m[needed - 1, 2])), [back_m, *line_m]
        return replace(way, up_m=up_m, waypoints_m=tuple(map(vector, np.round(waypoints_m, 1))))

    def _clear(self, points_m: Floats, up_m: float, firsts_m: Floats, spare_m: float) -> Bools:
        """From each point to each first waypoint. One with no height is flown to level."""
        tops_m = np.column_stack([points_m[:, :2], np.maximum(points_m[:, 2], up_m)])
        starts_m, ends_m = np.broadcast_arrays(tops_m, firsts_m[:, None])
        ends_m = np.where(np.isnan(ends_m), starts_m, ends_m)
        lines = shapely.linestrings(np.stack([starts_m[..., :2], ends_m[..., :2]], axis=-2))
        clear = shapely.covers(self._inside, lines) | (starts_m == ends_m)[..., :2].all(axis=-1)
        if self.sky.world.is_level:
            return np.asarray(clear)
        # One that starts too low or too high need only get no worse.
        least_m = (
            np.minimum(np.maximum(self._room_m(points_m), self._room_m(tops_m)), spare_m) - 0.5
        )
        for row, (from_m, to_m) in enumerate(zip(starts_m, ends_m, strict=True)):
            longest_m = np.linalg.norm(to_m - from_m, axis=1).max()
            line_m = np.linspace(from_m, to_m, 2 + int(longest_m / _SOUNDED_EVERY_M))
            clear[row] &= self._room_m(line_m).min(axis=0) >= least_m
        return np.asarray(clear)

    def _room_m(self, points_m: Floats) -> Floats:
        """To the floor or the ceiling, whichever is nearer."""
        world, up_m = self.sky.world, points_m[..., 2]
        under_m = world.ground_m(points_m) + self._ceiling_m - up_m
        return np.asarray(np.minimum(up_m - world.floor_m(points_m), under_m))

    def _line_m(self, start_m: Floats, pad_m: Floats, height_m: float) -> Floats:
        """Waypoints from over one place to over the other. Where a new zone has cut the pad off,
        the line goes through that, and still keeps to the mission's own area.
        """
        apart_m = np.full(len(self.corridors), self.sky.separation_m + 2 * _EDGE_M)
        skies = self.sky, self.sky.with_zones(shapely.Polygon())
        ways_m = (detour(sky, start_m[:2], pad_m[:2], self.corridors, apart_m) for sky in skies)
        stops_m = next((way_m for way_m in ways_m if way_m is not None), pad_m[:2])
        return self.through_m(np.vstack([start_m[:2], stops_m]), height_m)

    def through_m(self, stops_m: Floats, height_m: float) -> Floats:
        """Waypoints over these places and between them, about this high over the ground."""
        if self.sky.world.is_level:
            return self.sky.world.aloft(stops_m, height_m)
        legs_m = [self._over_hills_m(*ends_m, height_m) for ends_m in pairwise(stops_m)]
        return np.vstack([legs_m[0][:1], *(leg_m[1:] for leg_m in legs_m)])

    def _over_hills_m(self, start_m: Floats, end_m: Floats, height_m: float) -> Floats:
        """As few waypoints as keep a straight line near its height."""
        world, length_m = self.sky.world, math.dist(start_m, end_m)
        places_m = np.linspace(start_m, end_m, 2 + int(length_m / _SOUNDED_EVERY_M))
        ground_m, floor_m = world.ground_m(places_m), world.floor_m(places_m) + _TO_SPARE_M
        top_m = ground_m + self._ceiling_m - _TO_SPARE_M
        aim_m = np.minimum(np.maximum(ground_m + height_m, floor_m + _TO_SPARE_M), top_m)
        lowest_m = np.minimum(np.maximum(aim_m - _BELOW_M, floor_m), aim_m)
        highest_m = np.minimum(aim_m + _ABOVE_M, top_m)
        kept = [0]
        while (at := kept[-1]) < len(places_m) - 1:
            steps = np.arange(1, len(places_m) - at)
            slopes, least, most = (
                (each_m[at + 1 :] - aim_m[at]) / steps for each_m in (aim_m, lowest_m, highest_m)
            )
            fits = (slopes >= np.maximum.accumulate(least)) & (
                slopes <= np.minimum.accumulate(most)
            )
            kept.append(at + int(steps[fits].max()))
        return np.column_stack([places_m, aim_m])[kept]


def _level_to(way: WayHome) -> tuple[float, float, float]:
    return way.pad_m[0], way.pad_m[1], math.nan


def _run(clear: Bools) -> Floats:
    """How many of each row hold, from the first on."""
    return np.asarray(np.cumprod(clear, axis=1).sum(axis=1))
