"""The order in which UAVs that fly straight to their pads get the right of way."""

import numpy as np
import shapely

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.performance import DESCENT_MPS, braking_s
from uav_deploy_ros.planning.transit.envelope import OVERSHOOT_M, ROOM_M, Envelope

_POINTS = 48
_LAST_COUNTS = 4
"""The last arrival counts through this norm, so that an earlier one for any UAV is a gain too."""


def arrival_order(sky: Envelope, starts_m: Floats, pads_m: Floats) -> list[int]:
    """Indices, the first first. Each in turn is the one that makes the rest least late.

    A UAV bars the air over its pad until it has sunk out of it, so one that must pass there
    had better go first, unless it is far behind.
    """
    times_s = np.linalg.norm(pads_m - starts_m, axis=1) / sky.speed_mps
    lags_s, late_s = _lags_s(sky, starts_m, pads_m, times_s), np.zeros(len(times_s))
    order, left = [], np.argsort(times_s, kind="stable")
    while len(left):
        after_s = np.maximum(late_s[left], late_s[left, None] + lags_s[np.ix_(left, left)])
        first = int(((times_s[left] + after_s) ** _LAST_COUNTS).sum(axis=1).argmin())
        order.append(int(left[first]))
        late_s[left], left = after_s[first], np.delete(left, first)
    return order


def _lags_s(sky: Envelope, starts_m: Floats, pads_m: Floats, times_s: Floats) -> Floats:
    """By how much UAV j must set out after UAV i, to keep off what is left of its line."""
    near_m = sky.separation_m + ROOM_M + OVERSHOOT_M
    # Closer together towards the pads, where the lines meet.
    shares = 1 - np.linspace(1, 0, _POINTS) ** 2
    points = shapely.points(starts_m[:, None] + shares[:, None] * (pads_m - starts_m)[:, None])
    lines = shapely.linestrings(np.stack([starts_m, pads_m], axis=1))
    lags_s = np.full((len(lines),) * 2, -np.inf)
    sinks_s = near_m / DESCENT_MPS + braking_s(sky.speed_mps)
    for first, line in enumerate(lines):
        passed_m = shapely.line_locate_point(line, points) + near_m
        over_pad = shapely.dwithin(shapely.Point(pads_m[first]), points, near_m)
        free_s = np.where(over_pad, times_s[first] + sinks_s, passed_m / sky.speed_mps)
        early_s = free_s - shares * times_s[:, None]
        meets = shapely.dwithin(line, points, near_m)
        lags_s[first] = early_s.max(axis=1, where=meets, initial=-np.inf)
    np.fill_diagonal(lags_s, -np.inf)
    return lags_s
