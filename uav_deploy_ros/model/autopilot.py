"""The values between a bridge's logic and its MAVLink connection. Times are mission seconds."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.swarm import Level
from uav_deploy_ros.model.vehicle import NOWHERE, Battery, Mode

DEAD_RECKONING_S = 5.0
"""How long PX4 trusts its position without GPS: the default of EKF2_NOAID_TOUT."""


@dataclass(frozen=True)
class Fix:
    """One estimate of where the vehicle is and how it lies."""

    stamp_s: float
    latitude: float
    longitude: float
    altitude_amsl_m: float
    velocity_mps: Vector = (0.0, 0.0, 0.0)
    """East, north, up."""
    orientation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    """As in `Odometry`."""


@dataclass(frozen=True)
class Said:
    """A status text of the autopilot."""

    level: Level
    text: str


class Verb(Enum):
    """What an autopilot can be told."""

    ARM = auto()
    DISARM = auto()
    HOLD = auto()
    """Change mode, which does not stop a goto."""
    TAKEOFF = auto()
    GOTO = auto()
    BRAKE = auto()
    LAND = auto()
    RETURN = auto()
    MISSION = auto()
    EXPLAIN = auto()
    """Say again why arming is not possible."""
    SET_HOME = auto()


@dataclass(frozen=True)
class Command:
    """One try of a command. Whoever gives it repeats it."""

    verb: Verb
    latitude: float = math.nan
    longitude: float = math.nan
    altitude_amsl_m: float = math.nan
    speed_mps: float = math.nan


@dataclass(frozen=True)
class Ack:
    """The autopilot's answer to a command. PX4 accepts many that it then does not carry out."""

    verb: Verb
    accepted: bool


@dataclass(frozen=True)
class FenceShape:
    """A polygon of latitudes and longitudes, or with a radius a circle about its one point."""

    inclusion: bool
    points: tuple[tuple[float, float], ...]
    radius_m: float = 0.0


@dataclass(frozen=True)
class Settings:
    """Parameters and a geofence, to be written and then read back."""

    parameters: tuple[tuple[str, int | float], ...]
    """A value's Python type is the parameter's type."""
    fence: tuple[FenceShape, ...]
    optional: tuple[str, ...] = ()
    """Those of the parameters that older firmware lacks. It does not answer for them at all."""


@dataclass(frozen=True)
class ReadBack:
    """What the vehicle holds after `Settings` were written, or why that is not known."""

    settings: Settings | None
    problem: str = ""


Place = tuple[float, float, float]
"""Latitude, longitude, and altitude above sea level."""


@dataclass(frozen=True)
class OwnReturn:
    """A `WayHome` as the vehicle reads places. The last of `places` is the pad."""

    delay_s: int
    over_pad_m: float
    places: tuple[Place, ...] = ()
    stay_s: float = 0.0


@dataclass(frozen=True)
class StoreReturn:
    """Only what differs from `held` is written. With `None`, all is."""

    wanted: OwnReturn
    held: OwnReturn | None


@dataclass(frozen=True)
class Stored:
    """The answer to `StoreReturn`. With no problem, all of it was read back."""

    problem: str = ""


Request = Command | Settings | StoreReturn
Reply = Ack | Said | ReadBack | Stored | Broadcast


@dataclass(frozen=True)
class Telemetry:
    """The latest that was heard from one vehicle."""

    heard_s: float = -math.inf
    """When `mode`, `armed` and `failsafe` were last reported."""
    contact_s: float = -math.inf
    """When anything last came."""
    mode: Mode = Mode.UNKNOWN
    armed: bool = False
    failsafe: bool = False
    in_air: bool = False
    armable: bool = False
    gps_ok: bool = False
    gps_warning: bool = False
    """PX4 doubts its GPS, as for jamming, whether or not it has a position."""
    home: tuple[float, float] | None = None
    """Latitude and longitude of where its own return lands."""
    home_amsl_m: float = math.nan
    """PX4 takes this for the ground's altitude when it lands."""
    firmware: Firmware | None = None
    answers: bool = False
    """It has acknowledged a command."""
    fix: Fix | None = None
    battery: Battery | None = None
    wind_mps: Vector = NOWHERE
    """Its recent estimate of the air's velocity: east, north, up."""
    geoid_m: float = math.nan
    """Height of sea level above the ellipsoid, by the vehicle's GPS receiver."""
    boots: int = 0
    """How often the autopilot was seen to start again."""
    source: str = "the vehicle"
    """Where it is listened for, in words."""
    wrong_vehicle: str = ""
    """Why what answers at the address is not the vehicle that the mission names."""
