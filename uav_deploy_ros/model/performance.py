"""How long a PX4 multirotor takes over a leg, a takeoff and a landing, and the energy of each.

A leg is a straight line from rest to rest. Points and velocities are arrays whose last axis is
east, north and up in `map`. The other axes broadcast.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.energy import PowerModel
from uav_deploy_ros.model.wind import Air

ACCELERATION_MPS2 = 2.0
"""What PX4 achieves with its default limits on acceleration and jerk."""
SETTLE_S = 1.0
CLIMB_MPS = 3.0
DESCENT_MPS = 1.5
_TOUCHDOWN_MPS = 0.7
SLOWEST_MPS = 0.3
STOP_S = 15.0
MAX_AIRSPEED_MPS = 15.0


@dataclass(frozen=True)
class Performance:
    """Speeds are horizontal and over the ground, unless they are called airspeeds."""

    power: PowerModel = field(default_factory=PowerModel)
    speed_mps: float = 8.0
    """The cruise speed, wherever no other is given."""
    max_airspeed_mps: float = MAX_AIRSPEED_MPS
    lifted_n: float = 0.0
    """The weight that a climb pays for. With none, it costs what a hover does, as in the papers."""
    air: Air = field(default_factory=Air, hash=False)

    @property
    def hover_w(self) -> float:
        """In still air. A wind makes it less, which nothing counts on."""
        return self.power.hover_w

    def power_w(self, velocities_mps: ArrayLike) -> Floats:
        """Power at each velocity over the ground. A descent gives nothing back."""
        velocities, (east, north) = np.asarray(velocities_mps, float), self.air.wind_mps
        airspeeds_mps = np.hypot(velocities[..., 0] - east, velocities[..., 1] - north)
        power_w = self.power.power_w(airspeeds_mps)
        if self.lifted_n:
            power_w = power_w + self.lifted_n * np.maximum(velocities[..., 2], 0.0)
        return np.asarray(power_w)

    def power_at_w(self, velocity_mps: Vector) -> float:
        """The same for one velocity, without numpy's cost. It is asked of every state."""
        (east_mps, north_mps, up_mps), (east, north) = velocity_mps, self.air.wind_mps
        power_w = self.power.power_w(math.hypot(east_mps - east, north_mps - north))
        return power_w + self.lifted_n * max(up_mps, 0.0)

    def top_speed_mps(self, starts_m: ArrayLike, ends_m: ArrayLike) -> Floats:
        """The most that wind, airspeed and the vertical rates allow on each leg; 0 if upright."""
        level_m, _, least_s = self._measure(starts_m, ends_m, self.speed_mps)
        moves = least_s > 0
        speeds_mps = np.where(moves, level_m / np.where(moves, least_s, 1.0), np.inf)
        return np.asarray(np.minimum(speeds_mps, self.speed_mps))

    def leg_s(
        self, starts_m: ArrayLike, ends_m: ArrayLike, speed_mps: float | None = None
    ) -> Floats:
        """The time of each leg, at this speed or at the most that the leg allows."""
        _, lengths_m, least_s = self._measure(starts_m, ends_m, speed_mps or self.speed_mps)
        return _rest_to_rest_s(lengths_m, lengths_m / np.maximum(least_s, 1e-12))

    def leg_j(self, starts_m: ArrayLike, ends_m: ArrayLike) -> Floats:
        """The energy of each leg, at the power of its mean velocity."""
        times_s = self.leg_s(starts_m, ends_m)
        return times_s * self.power_w(np.subtract(ends_m, starts_m) / times_s[..., None])

    def way_cost(self, points_m: Floats) -> tuple[Floats, Floats]:
        """The time and energy of ways through points of shape (..., n, 3), with no stop on them.

        Each stretch is flown as fast as its own slope and the wind allow.
        """
        starts_m, ends_m = points_m[..., :-1, :], points_m[..., 1:, :]
        times_s = self._measure(starts_m, ends_m, self.speed_mps)[2]
        powers_w = self.power_w((ends_m - starts_m) / np.maximum(times_s, 1e-9)[..., None])
        return times_s.sum(axis=-1), (times_s * powers_w).sum(axis=-1)

    def cruise_s(self, starts_m: ArrayLike, ends_m: ArrayLike) -> Floats:
        """The time of each straight line, with no start or stop."""
        return self._measure(starts_m, ends_m, self.speed_mps)[2]

    def level_leg_s(self, length_m: float, speed_mps: float | None = None) -> float:
        """The time of a level leg whose bearing is not known, and so is into the wind."""
        upwind_mps = max(SLOWEST_MPS, self.max_airspeed_mps - math.hypot(*self.air.wind_mps))
        speed_mps = min(speed_mps or self.speed_mps, upwind_mps)
        return float(_rest_to_rest_s(np.asarray(length_m), speed_mps))

    def cruise_mps(self, start_m: Vector, end_m: Vector, time_s: float) -> float:
        """The cruise speed at which a leg takes `time_s`, as far as `speed_mps` allows.

        It does not depend on the wind, so a bridge need not know what the planner believes.
        """
        length_m, half = math.dist(start_m, end_m), ACCELERATION_MPS2 * (time_s - SETTLE_S) / 2
        spare = half**2 - ACCELERATION_MPS2 * length_m
        if half <= 0 or spare < 0:
            return self.speed_mps
        level = math.dist(start_m[:2], end_m[:2]) / max(length_m, 1e-12)
        return min(self.speed_mps, max(SLOWEST_MPS, level * (half - math.sqrt(spare))))

    def takeoff_s(self, height_m: float) -> float:
        """From arming to a hover at `height_m`. Spool-up and the slow first 10 m add 12 s."""
        return height_m / CLIMB_MPS + 12.0

    def landing_s(self, height_m: float, ground_m: float = 0.0) -> float:
        """From a hover at `height_m` to disarming. The slow last 10 m add 18 s.

        `ground_m` is the up of the ground there. PX4 slows by its height over home, so all of the
        way that lies below home is slow too.
        """
        slow_m = min(height_m, max(0.0, -ground_m))
        return (height_m - slow_m) / DESCENT_MPS + slow_m / _TOUCHDOWN_MPS + 18.0

    def _measure(
        self, starts_m: ArrayLike, ends_m: ArrayLike, speed_mps: float
    ) -> tuple[Floats, Floats, Floats]:
        """Each leg's level length, its whole length, and its time with no start or stop."""
        ways_m = np.subtract(ends_m, starts_m, dtype=float)
        east_m, north_m, up_m = ways_m[..., 0], ways_m[..., 1], ways_m[..., 2]
        level_m, (east, north) = np.hypot(east_m, north_m), self.air.wind_mps
        speeds_mps: Floats | float = speed_mps
        if speed_mps + math.hypot(east, north) > self.max_airspeed_mps:
            tail_mps = (east_m * east + north_m * north) / np.maximum(level_m, 1e-12)
            spare = self.max_airspeed_mps**2 - (east**2 + north**2 - tail_mps**2)
            most_mps = np.where(spare > 0, tail_mps + np.sqrt(np.abs(spare)), 0.0)
            speeds_mps = np.minimum(speed_mps, np.maximum(most_mps, SLOWEST_MPS))
        upright_s = np.maximum(up_m / CLIMB_MPS, up_m / -DESCENT_MPS)
        return level_m, np.hypot(level_m, up_m), np.maximum(level_m / speeds_mps, upright_s)


def braking_s(speed_mps: float) -> float:
    """For how long this speed would have to last, to go as far as a stop from it does."""
    return speed_mps / (2 * ACCELERATION_MPS2) + 0.5


def _rest_to_rest_s(lengths_m: Floats, speed_mps: Floats | float) -> Floats:
    peak_mps = np.minimum(speed_mps, np.sqrt(lengths_m * ACCELERATION_MPS2))
    cruise_s = lengths_m / np.maximum(peak_mps, 1e-12)
    return np.asarray(cruise_s + peak_mps / ACCELERATION_MPS2 + SETTLE_S)
