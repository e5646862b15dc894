"""Values that describe or command one vehicle. Times are mission seconds, places are in `map`.

Enum numbers and field names are stored in bags: add to them, never change them.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

from uav_deploy_ros.model.arrays import Vector

NOWHERE: Vector = (math.nan, math.nan, math.nan)
STATE_PERIOD_S = 0.5
STALE_AFTER_S = 3.0
"""Telemetry older than this no longer says where a vehicle is."""
FUTURE_S = 60.0
"""A stamp this far ahead is from another clock, and would outrank every later stop."""
ON_PAD_M = 10.0
ARRIVED_M, ARRIVED_MPS = 2.0, 1.5
"""A vehicle this near to its goal, and this slow, has arrived."""
STILL_MPS = 0.5
_ON_LINE_M = 1.5
FAILSAFE_HOLD_S = 5.0
"""Between the start of a failsafe and the return that it leads to."""


class Mode(IntEnum):
    """PX4's flight mode, with all that a pilot flies by hand as one."""

    UNKNOWN = 0
    HOLD = 1
    TAKEOFF = 2
    LAND = 3
    RETURN = 4
    MANUAL = 5
    MISSION = 6
    OFFBOARD = 7


class Control(IntEnum):
    """Who flies the vehicle. The bridge commands it only under `SWARM`."""

    SWARM = 0
    PILOT = 1
    FAILSAFE = 2


class Readiness(IntEnum):
    """Whether a vehicle may fly."""

    WAITING = 0
    """Not yet, for a reason that may clear by itself."""
    READY = 1
    BLOCKED = 2
    """Not until a person acts."""


class Action(IntEnum):
    """What a bridge is told to do. `GOTO` stands for a `Target`."""

    NONE = 0
    TAKEOFF = 1
    GOTO = 2
    STOP = 3
    LAND = 4
    RETURN = 5
    """PX4's own return, by the `WayHome` that the vehicle holds."""
    RECLAIM = 6
    """Take a vehicle that its pilot has left hovering in Hold."""
    FERRY = 7
    """Fly out along the `WayHome` that the vehicle holds, stay, and come back by it."""


class Progress(IntEnum):
    """How far a bridge is with its latest order or target, judged by telemetry."""

    SENT = 0
    UNDER_WAY = 1
    DONE = 2
    FAILED = 3
    """Not confirmed after every retry."""
    REFUSED = 4
    """Not sent: a pilot or a failsafe has the vehicle, or the order makes no sense now."""


@dataclass(frozen=True)
class Order:
    """A command to one bridge. Of orders, targets and stops, the newest stamp counts."""

    stamp_s: float
    action: Action


@dataclass(frozen=True)
class Waypoint:
    """A place to come to rest at, and when."""

    position_m: Vector
    arrival_s: float


@dataclass(frozen=True)
class Target:
    """Places for one UAV to fly to in straight lines, in order."""

    stamp_s: float
    waypoints: tuple[Waypoint, ...]


@dataclass(frozen=True)
class WayHome:
    """What a vehicle flies by itself: straight up, through the waypoints, and down to its pad."""

    stamp_s: float
    delay_s: int
    """The silence of the ground station at which its failsafe starts."""
    up_m: float
    """It climbs to here first, unless it is higher."""
    pad_m: Vector
    waypoints_m: tuple[Vector, ...] = ()
    """The last is over the pad. With none, it flies there straight and level."""
    stay_s: float = 0.0
    """If given, it is a ferry's way, which is flown outward first, with this stay at its far end.
    A return then joins it at the nearest waypoint."""

    def path_m(self, start_m: Vector) -> list[Vector]:
        if self.stay_s:
            nearest_m = min(self.waypoints_m, key=lambda at_m: math.dist(at_m, start_m))
            return [start_m, *self.waypoints_m[self.waypoints_m.index(nearest_m) :], self.pad_m]
        up_m = max(start_m[2], self.up_m)
        across_m = self.waypoints_m or [(*self.pad_m[:2], up_m)]
        return [start_m, (*start_m[:2], up_m), *across_m, self.pad_m]

    def rest_m(self, place_m: Vector) -> list[Vector]:
        """What is left of it for a vehicle that is on it here."""
        for index, (start_m, end_m) in enumerate(pairwise([*self.waypoints_m, self.pad_m]), 1):
            by_m = math.dist(start_m, place_m) + math.dist(place_m, end_m)
            if by_m < math.dist(start_m, end_m) + _ON_LINE_M:
                return [place_m, *self.waypoints_m[index:], self.pad_m]
        return self.path_m(place_m)


@dataclass(frozen=True)
class VehicleState:
    """What a bridge knows of its vehicle. It keeps coming when the vehicle is silent."""

    stamp_s: float
    position_m: Vector = NOWHERE
    velocity_mps: Vector = (0.0, 0.0, 0.0)
    age_s: float = math.inf
    """Age at `stamp_s` of the position."""
    position_ok: bool = False
    """The autopilot trusts its global position."""
    mode: Mode = Mode.UNKNOWN
    armed: bool = False
    in_air: bool = False
    control: Control = Control.SWARM
    readiness: Readiness = Readiness.WAITING
    battery_fraction: float = math.nan
    """From 0 to 1; NaN if the autopilot does not say."""
    action: Action = Action.NONE
    action_stamp_s: float = -1.0
    """The stamp of the order, target or stop that `action` and `progress` are about."""
    progress: Progress = Progress.DONE
    goal_m: Vector = NOWHERE
    """Where the autopilot was last sent; NaN when it is not on a goto."""
    silence_s: float = math.inf
    """Time at `stamp_s` since anything came from the autopilot."""
    wind_mps: Vector = NOWHERE
    """The velocity of the air, by the autopilot's estimate; NaN if it gives none."""
    cruise_mps: float = math.nan
    """The level speed that its last goto asked for."""

    @property
    def is_ferrying(self) -> bool:
        return self.action is Action.FERRY and self.control is Control.SWARM and self.armed

    def is_heard(self, now_s: float) -> bool:
        """Whether the mode and the armed flag are recent, even if the position is not."""
        return now_s - self.stamp_s + min(self.age_s, self.silence_s) <= STALE_AFTER_S

    def is_fresh(self, now_s: float) -> bool:
        """Whether the position is recent enough to fly by."""
        return now_s - self.stamp_s + self.age_s <= STALE_AFTER_S


@dataclass(frozen=True)
class Odometry:
    """A position fix. The velocity is in `map` here, and in the body frame on the wire."""

    stamp_s: float
    position_m: Vector
    velocity_mps: Vector
    orientation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    """Quaternion x, y, z, w that turns the body frame (forward, left, up) into `map`."""


@dataclass(frozen=True)
class GpsFix:
    """The autopilot's global position."""

    stamp_s: float
    latitude: float
    longitude: float
    altitude_ellipsoid_m: float
    """Above the WGS 84 ellipsoid, as `NavSatFix` defines it; NaN if the receiver does not say."""
    valid: bool = True


@dataclass(frozen=True)
class Battery:
    """The autopilot's battery report. Unknown values are NaN."""

    stamp_s: float
    fraction: float
    voltage_v: float = math.nan
    discharge_a: float = math.nan
