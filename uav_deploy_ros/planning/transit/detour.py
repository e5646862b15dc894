"""The way of one UAV round no-fly zones and other UAVs, with no regard for its link."""

import heapq

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.planning.transit.envelope import Envelope

_BEARINGS = np.linspace(0, 2 * np.pi, 8, endpoint=False)
_RING = np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)]) / np.cos(np.pi / 8)
_BERTH_M = 0.7
_PAST_STOP_M = 5.0
"""A stop is this much further off, as a UAV swings past it."""
_MOST_STOPS_TRIED = 80
_GREED = 1.2


def detour(
    envelope: Envelope,
    start_m: Floats,
    goal_m: Floats,
    obstacles: tuple[BaseGeometry, ...],
    needed_m: Floats,
) -> Floats | None:
    """The stops after `start_m` of a quick way, by A* among the corners that it could turn at.

    It keeps `needed_m` from each obstacle, or comes no nearer to one than it starts or ends.
    """
    room = _room_with(envelope, start_m, goal_m)
    shapes = np.array(obstacles, dtype=object)
    kept_m = needed_m + _BERTH_M
    from_start_m, from_goal_m = (
        shapely.distance(shapely.points(at_m), shapes) - 0.1 for at_m in (start_m, goal_m)
    )

    def open_from(place_m: Floats, ends_m: Floats, first: bool) -> Bools:
        """The first of `ends_m` is the goal."""
        lines = shapely.linestrings(np.stack([np.broadcast_to(place_m, ends_m.shape), ends_m], 1))
        least_m = np.tile(np.minimum(kept_m, from_start_m) if first else kept_m, (len(ends_m), 1))
        least_m[0] = np.minimum(least_m[0], from_goal_m)
        apart = (shapely.distance(lines[:, None], shapes) >= least_m).all(axis=1)
        return np.asarray(apart & shapely.covers(room, lines))

    if open_from(start_m, goal_m[None], first=True)[0]:
        return goal_m[None]
    rings = [
        (
            np.unique(shapely.get_coordinates(shape), axis=0)[:, None]
            + (room_m + _PAST_STOP_M) * _RING
        )
        for shape, room_m in zip(obstacles, kept_m, strict=True)
    ]
    stops_m = np.vstack([goal_m, start_m, envelope.corners_m, *(r.reshape(-1, 2) for r in rings)])
    aloft_m, leg_s = envelope.aloft(stops_m), envelope.performance.leg_s
    to_go_s = _GREED * leg_s(aloft_m, aloft_m[0])
    to_go_s[0] = 0.0
    spent_s, before = np.full(len(stops_m), np.inf), np.full(len(stops_m), -1)
    spent_s[1], queue, tried = 0.0, [(0.0, 1)], set[int]()
    while queue and len(tried) < _MOST_STOPS_TRIED:
        if (stop := heapq.heappop(queue)[1]) == 0:
            way = [0]
            while before[way[-1]] != 1:
                way.append(int(before[way[-1]]))
            return stops_m[way[::-1]]
        if stop not in tried:
            tried.add(stop)
            through_s = spent_s[stop] + leg_s(aloft_m[stop], aloft_m)
            better = (through_s < spent_s) & open_from(stops_m[stop], stops_m, stop == 1)
            spent_s[better], before[better] = through_s[better], stop
            for index in np.flatnonzero(better).tolist():
                heapq.heappush(queue, (float(spent_s[index] + to_go_s[index]), index))
    return None


def _room_with(envelope: Envelope, *places_m: Floats) -> BaseGeometry:
    """The room, with a way in from each place that is outside it."""
    room = envelope.room
    for place_m in places_m:
        if not envelope.holds(place_m[None])[0]:
            room = room.union(envelope.way_in(place_m))
    return room
