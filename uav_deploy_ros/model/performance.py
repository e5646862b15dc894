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

ACCELERATION_MPS2 = 2.0
"""What PX4 achieves with its default limits on acceleration and jerk."""
SETTLE_S = 1.0
CLIMB_MPS = 3.0
DESCENT_MPS = 1.5
SLOWEST_MPS = 0.3
STOP_S = 15.0


@dataclass(frozen=True)
class Performance:
    """In still air, where a climb costs what a hover does."""

    power: PowerModel = field(default_factory=PowerModel)
    speed_mps: float = 8.0
    """The cruise speed, wherever no other is given."""

    @property
    def hover_w(self) -> float:
        return self.power.hover_w

    def power_w(self, velocities_mps: ArrayLike) -> Floats:
        """Power at each velocity over the ground."""
        velocities = np.asarray(velocities_mps, float)
        return np.asarray(self.power.power_w(np.hypot(velocities[..., 0], velocities[..., 1])))

    def leg_s(
        self, starts_m: ArrayLike, ends_m: ArrayLike, speed_mps: float | None = None
    ) -> Floats:
        """The time of each leg."""
        lengths_m = np.linalg.norm(np.subtract(ends_m, starts_m), axis=-1)
        return _rest_to_rest_s(lengths_m, speed_mps or self.speed_mps)

    def leg_j(self, starts_m: ArrayLike, ends_m: ArrayLike) -> Floats:
        """The energy of each leg, at the power of its mean velocity."""
        times_s = self.leg_s(starts_m, ends_m)
        return times_s * self.power_w(np.subtract(ends_m, starts_m) / times_s[..., None])

    def level_leg_s(self, length_m: float, speed_mps: float | None = None) -> float:
        """The time of a level leg whose bearing is not known."""
        return float(_rest_to_rest_s(np.asarray(length_m), speed_mps or self.speed_mps))

    def cruise_mps(self, start_m: Vector, end_m: Vector, time_s: float) -> float:
        """The cruise speed at which a leg takes `time_s`, as far as `speed_mps` allows."""
        half = ACCELERATION_MPS2 * (time_s - SETTLE_S) / 2
        spare = half**2 - ACCELERATION_MPS2 * math.dist(start_m, end_m)
        if half <= 0 or spare < 0:
            return self.speed_mps
        return min(self.speed_mps, max(SLOWEST_MPS, half - math.sqrt(spare)))

    def takeoff_s(self, height_m: float) -> float:
        """From arming to a hover at `height_m`. Spool-up and the slow first 10 m add 12 s."""
        return height_m / CLIMB_MPS + 12.0

    def landing_s(self, height_m: float) -> float:
        """From a hover at `height_m` to disarming. The slow last 10 m add 18 s."""
        return height_m / DESCENT_MPS + 18.0


def _rest_to_rest_s(lengths_m: Floats, speed_mps: float) -> Floats:
    peak_mps = np.minimum(speed_mps, np.sqrt(lengths_m * ACCELERATION_MPS2))
    cruise_s = lengths_m / np.maximum(peak_mps, 1e-12)
    return np.asarray(cruise_s + peak_mps / ACCELERATION_MPS2 + SETTLE_S)
