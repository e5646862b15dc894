"""Values that describe crewed aircraft. Field names are stored in bags: never change them."""

import math
import re
from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.vehicle import NOWHERE

CLEARANCE_BELOW_M = 30.0
"""The swarm keeps this far below an aircraft that passes close."""


@dataclass(frozen=True)
class Broadcast:
    """What an aircraft says of itself. Unknown values are NaN."""

    address: int
    latitude: float
    longitude: float
    pressure_altitude_m: float = math.nan
    """Above the level at which the air has 1013.25 hPa, which is not sea level."""
    ellipsoid_altitude_m: float = math.nan
    velocity_mps: Vector = NOWHERE
    """East, north, up."""
    age_s: float = 0.0
    """Of the position."""
    callsign: str = ""
    ellipsoid_error_m: float = math.nan
    """What it claims for its GNSS altitude. Infinite if it says that it does not know."""
    uncrewed: bool = False


@dataclass(frozen=True)
class Aircraft:
    """An aircraft in `map`. Unknown values are NaN."""

    position_m: Vector
    address: int
    velocity_mps: Vector = NOWHERE
    height_error_m: float = 0.0
    """It may be this much lower or higher than its position says."""
    age_s: float = 0.0
    """Since it was last heard."""
    callsign_base36: float = 0.0
    """A table holds only numbers, and eight letters and digits fit in this one."""
    close_in_s: float = math.nan
    """Set if the swarm must give way to it: the time until it is close, and then 0."""
    uncrewed: bool = False
    """It says that it is a UAV, and so may be one of ours."""

    @property
    def name(self) -> str:
        """Its callsign, or else its address."""
        number = self.callsign_base36
        return np.base_repr(int(number), 36) if 0 < number < 36**8 else f"{self.address:06X}"


@dataclass(frozen=True)
class Sky:
    """What other aircraft ask of the swarm."""

    stamp_s: float
    ceiling_m: float = math.inf
    """The lowest `map` height that any UAV must be under. Minus infinity: on the ground."""
    until_s: float = math.nan
    """When the ceiling is expected to lift."""
    receiver_silent_s: float = 0.0
    """Above 0 once the ADS-B receiver that the run was given has been silent for too long."""


def callsign_base36(callsign: str) -> float:
    return float(int(re.sub("[^0-9A-Z]", "", callsign.upper())[:8] or "0", 36))


def course_mps(speed_mps: float, track_deg: float, climb_mps: float) -> Vector:
    """The velocity of something that flies a track, clockwise from north."""
    track = math.radians(track_deg)
    return speed_mps * math.sin(track), speed_mps * math.cos(track), climb_mps
