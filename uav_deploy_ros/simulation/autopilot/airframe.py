"""A multirotor as a point that follows a velocity, within PX4's limits."""

import math
from collections.abc import Mapping

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.performance import MAX_AIRSPEED_MPS
from uav_deploy_ros.model.wind import CALM
from uav_deploy_ros.model.world import World

GRAVITY_MPS2 = 9.81
ACHIEVED_JERK = 0.55
"""Of PX4's limit. It stands for the lag of the airframe too, and is fitted to logged flights."""
ACHIEVED_CLIMB = 0.96
RESPONSE_S = 0.5
TERMINAL_MPS = 20.0
DRAG_PER_S = 0.12
"""Acceleration for each m/s of wind: Gazebo's x500 leans 5.6° in 8 m/s."""
_SAME_GROUND_M = 0.01


class Airframe:
    """Position, velocity and acceleration in `map`. With no world, the ground is level at 0."""

    def __init__(
        self,
        east_m: float,
        north_m: float,
        parameters: Mapping[str, float],
        world: World | None = None,
    ) -> None:
        # Asking a world costs more than all the rest of a step.
        self._world = None if world is None or world.is_level else world
        self._sounded_m = east_m, north_m
        self.ground_m = self.ground_at_m(east_m, north_m)
        """Up of the ground under it."""
        self.wind_mps, self.max_airspeed_mps = CALM, MAX_AIRSPEED_MPS
        self.position_m: Vector = (east_m, north_m, self.ground_m)
        self.velocity_mps: Vector = (0.0, 0.0, 0.0)
        self.acceleration_mps2 = (0.0, 0.0)
        self._parameters = parameters

    @property
    def speed_mps(self) -> float:
        """Over the ground."""
        return math.hypot(self.velocity_mps[0], self.velocity_mps[1])

    @property
    def airspeed_mps(self) -> float:
        (vx, vy, _), (east, north) = self.velocity_mps, self.wind_mps
        return math.hypot(vx - east, vy - north)

    @property
    def height_m(self) -> float:
        """Over the ground under it."""
        return self.position_m[2] - self.ground_m

    @property
    def lean_mps2(self) -> tuple[float, float]:
        """The level part of its thrust, which gives the acceleration and holds off the wind."""
        ax, ay = self.acceleration_mps2
        east, north = self.wind_mps if self.height_m > 0 else CALM
        return ax - DRAG_PER_S * east, ay - DRAG_PER_S * north

    @property
    def tilt_rad(self) -> float:
        return math.atan2(math.hypot(*self.lean_mps2), GRAVITY_MPS2)

    def ground_at_m(self, east_m: float, north_m: float) -> float:
        return 0.0 if self._world is None else float(self._world.ground_m((east_m, north_m, 0.0)))

    def stopping_point_m(self) -> Vector:
        """Where it comes to rest if it brakes now."""
        ahead_s = self.speed_mps / (2 * self._parameters["MPC_ACC_HOR"]) + 0.6
        (x, y, z), (vx, vy, _) = self.position_m, self.velocity_mps
        return x + vx * ahead_s, y + vy * ahead_s, z

    def velocity_to(self, goal_m: Vector, cruise_mps: float, climb_mps: float) -> Vector:
        """The velocity along the straight line to a goal, slow enough to stop there."""
        x, y, z = self.position_m
        dx, dy, dz = goal_m[0] - x, goal_m[1] - y, goal_m[2] - z
        level_m = math.hypot(dx, dy)
        distance_m = math.hypot(level_m, dz)
        if distance_m < 1e-6:
            return 0.0, 0.0, 0.0
        limits = self._parameters
        # The speed from which a stop fits, with the time it takes to reverse the acceleration.
        delay_mps = 2 * limits["MPC_ACC_HOR"] ** 2 / limits["MPC_JERK_AUTO"]
        room_m = max(0.0, distance_m - self._run_on_m(dx, dy))
        speed_mps = math.sqrt(delay_mps**2 + 2 * limits["MPC_ACC_HOR"] * room_m) - delay_mps
        vertical_mps = climb_mps if dz > 0 else limits["MPC_Z_V_AUTO_DN"]
        rate = min(
            speed_mps / distance_m,
            min(cruise_mps, limits["MPC_XY_VEL_MAX"]) / (level_m + 1e-9),
            ACHIEVED_CLIMB * vertical_mps / (abs(dz) + 1e-9),
        )
        return dx * rate, dy * rate, dz * rate

    def follow(self, wanted_mps: Vector, dt_s: float) -> None:
        """Fly for a step of at most `RESPONSE_S`."""
        if self.wind_mps != CALM or self.max_airspeed_mps < self._parameters["MPC_XY_VEL_MAX"]:
            wanted_mps = self._within_airspeed(wanted_mps)
        (x, y, z), (vx, vy, vz) = self.position_m, self.velocity_mps
        was_x, was_y = self.acceleration_mps2
        self.acceleration_mps2 = now_x, now_y = self._acceleration_to(wanted_mps, dt_s)
        ax, ay = (was_x + now_x) / 2, (was_y + now_y) / 2
        az = max(-2.0, min(2.0, (wanted_mps[2] - vz) / RESPONSE_S))
        half_s = dt_s / 2
        self.position_m = (
            x + (vx + ax * half_s) * dt_s,
            y + (vy + ay * half_s) * dt_s,
            z + (vz + az * half_s) * dt_s,
        )
        self.velocity_mps = (vx + ax * dt_s, vy + ay * dt_s, vz + az * dt_s)
        self._meet_ground()

    def fall(self, dt_s: float) -> None:
        """Move for a step with the motors off."""
        (x, y, z), (vx, vy, vz) = self.position_m, self.velocity_mps
        vz = max(-TERMINAL_MPS, vz - GRAVITY_MPS2 * dt_s)
        kept = math.exp(-dt_s / 2)
        self.position_m = (x + vx * dt_s, y + vy * dt_s, z + vz * dt_s)
        self.velocity_mps = (vx * kept, vy * kept, vz)
        self.acceleration_mps2 = (0.0, 0.0)
        self._meet_ground()

    def _acceleration_to(self, wanted_mps: Vector, dt_s: float) -> tuple[float, float]:
        """At the end of the step. PX4 limits east and north apart, so a diagonal gets more."""
        (vx, vy, _), (ax, ay) = self.velocity_mps, self.acceleration_mps2
        gap_x, gap_y = wanted_mps[0] - vx - ax * dt_s / 2, wanted_mps[1] - vy - ay * dt_s / 2
        jerk_mps3 = ACHIEVED_JERK * self._parameters["MPC_JERK_AUTO"]
        # No more than it can shed again by the time that it has the wanted velocity.
        late_mps2, gap_mps = jerk_mps3 * dt_s / 2, max(abs(gap_x), abs(gap_y))
        shed_mps2 = math.sqrt(late_mps2**2 + 2 * jerk_mps3 * gap_mps) - late_mps2
        most_mps2 = min(self._parameters["MPC_ACC_HOR"], shed_mps2)
        to_x, to_y = _boxed(gap_x / RESPONSE_S, gap_y / RESPONSE_S, most_mps2)
        by_x, by_y = _boxed(to_x - ax, to_y - ay, jerk_mps3 * dt_s)
        return ax + by_x, ay + by_y

    def _run_on_m(self, east_m: float, north_m: float) -> float:
        """How far it flies this way before it can have ceased to speed up. PX4 plans for that."""
        (vx, vy, _), (ax, ay) = self.velocity_mps, self.acceleration_mps2
        length_m = math.hypot(east_m, north_m) + 1e-9
        gaining_mps2 = max(0.0, ax * east_m + ay * north_m) / length_m
        easing_s = gaining_mps2 / (ACHIEVED_JERK * self._parameters["MPC_JERK_AUTO"])
        return easing_s * max(0.0, vx * east_m + vy * north_m) / length_m

    def _within_airspeed(self, wanted_mps: Vector) -> Vector:
        """Slower along the same line. Only a wind that outruns it carries it off."""
        (vx, vy, vz), (east, north) = wanted_mps, self.wind_mps
        most_mps = self.max_airspeed_mps
        if math.hypot(vx - east, vy - north) <= most_mps or self.height_m <= 0:
            return wanted_mps
        spare = most_mps**2 - east**2 - north**2
        if spare <= 0:
            air_x, air_y = _capped(vx - east, vy - north, most_mps)
            return east + air_x, north + air_y, vz
        square, tail = vx**2 + vy**2, vx * east + vy * north
        share = (tail + math.sqrt(tail**2 + square * spare)) / square
        return vx * share, vy * share, vz * share

    def _meet_ground(self) -> None:
        x, y, z = self.position_m
        if self._world is not None and math.dist((x, y), self._sounded_m) > _SAME_GROUND_M:
            self._sounded_m, self.ground_m = (x, y), self.ground_at_m(x, y)
        if z <= self.ground_m:
            self.position_m, self.velocity_mps = (x, y, self.ground_m), (0.0, 0.0, 0.0)
            self.acceleration_mps2 = (0.0, 0.0)


def _capped(x: float, y: float, limit: float) -> tuple[float, float]:
    size = math.hypot(x, y)
    return (x, y) if size <= limit else (x * limit / size, y * limit / size)


def _boxed(x: float, y: float, limit: float) -> tuple[float, float]:
    """The same direction, with neither part over the limit."""
    size = max(abs(x), abs(y))
    return (x, y) if size <= limit else (x * limit / size, y * limit / size)
