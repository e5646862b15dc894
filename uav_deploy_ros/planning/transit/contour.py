"""Following the ground. A goto is a straight line, so a UAV is sent from chord to chord.

Each chord keeps the clearance and the ceiling by itself, so it is safe if no other ever follows.
"""

import math

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.planning.transit.envelope import Envelope

SAG_M, HUMP_M = 6.0, 10.0
"""How far a chord may lie under, and over, the height that links were checked for."""
_BOUNCE_M = 2.5
"""Where one chord gives way to the next, a UAV goes on sinking or climbing for a moment."""
_STATION_M = 2.0
LONGEST_CHORD_M = 200.0
_SLOPE_OVER_M = 25.0
_RATE_SHARE = 0.85


def chord_end_m(
    envelope: Envelope, start_m: Vector, goal_m: Vector, line_m: tuple[Vector, Vector]
) -> Vector:
    """The farthest point on the way to a goal that can be flown to straight.

    It keeps to the heights of the planned line, where the ground and the ceiling allow them.
    """
    world, length_m = envelope.world, math.dist(start_m[:2], goal_m[:2])
    if world.is_level or length_m <= 2 * _STATION_M:
        return goal_m
    along_m = np.linspace(0, length_m, 2 + int(length_m / _STATION_M))
    whole, along_m = len(along_m), along_m[along_m <= LONGEST_CHORD_M]
    heading = np.subtract(goal_m[:2], start_m[:2]) / length_m
    points_m = envelope.level(at_heights_of(line_m, start_m[:2] + along_m[:, None] * heading))
    up_m = points_m[:, 2]
    if len(along_m) == whole:
        up_m[-1] = goal_m[2]
    # One that starts off its height need only get no further off.
    lowest_m = np.maximum(up_m - SAG_M, world.floor_m(points_m) + _BOUNCE_M)
    highest_m = np.minimum(up_m + HUMP_M, world.ground_m(points_m) + envelope.ceiling_m - 2)
    highest_m = np.maximum(highest_m, up_m)
    lowest_m += min(0.0, start_m[2] - lowest_m[0] - 0.3)
    highest_m += max(0.0, start_m[2] - highest_m[0] + 0.3)
    slopes, least, most = (
        (each[1:] - start_m[2]) / along_m[1:] for each in (up_m, lowest_m, highest_m)
    )
    fits = (slopes >= np.maximum.accumulate(least)) & (slopes <= np.minimum.accumulate(most))
    last = 1 + max(np.flatnonzero(fits), default=1)
    east_m, north_m, end_up_m = points_m[last].tolist()
    return goal_m if last == whole - 1 else (east_m, north_m, end_up_m)


def at_heights_of(line_m: tuple[Vector, Vector], places_m: Floats) -> Floats:
    """Places on or beside a line, each with the up of the line's nearest point."""
    start_m, span_m = np.array(line_m[0]), np.subtract(line_m[1], line_m[0])
    shares = (places_m - start_m[:2]) @ span_m[:2] / (span_m[:2] @ span_m[:2] + 1e-9)
    return np.column_stack([places_m, start_m[2] + np.clip(shares, 0, 1) * span_m[2]])


def pace_mps(envelope: Envelope, starts_m: Floats, ends_m: Floats) -> float:
    """The greatest speed of the longest line, at which every UAV keeps up on its steepest slope."""
    lengths_m = np.linalg.norm(ends_m - starts_m, axis=1)
    longest_m = float(lengths_m.max(initial=0.0))
    if longest_m < 1e-6:
        return envelope.speed_mps
    pieces = 1 if envelope.world.is_level else math.ceil(longest_m / _SLOPE_OVER_M)
    points_m = envelope.aloft(np.linspace(starts_m, ends_m, 2 * pieces + 1))
    tops_mps = envelope.performance.top_speed_mps(points_m[:-2], points_m[2:]).min(axis=0)
    if not envelope.world.is_level:
        tops_mps = np.where(tops_mps < envelope.speed_mps, tops_mps * _RATE_SHARE, tops_mps)
    return min(
        envelope.speed_mps, float((tops_mps * longest_m / np.maximum(lengths_m, 1e-6)).min())
    )
