"""What the parts of a driver share: the vehicle as last heard, and what is to be sent."""

import math
from collections import deque

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.autopilot import Command, Fix, Request, Said, Telemetry, Verb
from uav_deploy_ros.model.swarm import Event, Level
from uav_deploy_ros.model.vehicle import NOWHERE, STALE_AFTER_S, STILL_MPS, Mode

REASON_LIFE_S = 12.0
"""How long a complaint of the autopilot is still given as its reason."""
_MODES_AFTER = {
    Verb.HOLD: (Mode.HOLD,),
    Verb.TAKEOFF: (Mode.TAKEOFF, Mode.HOLD),
    Verb.GOTO: (Mode.HOLD,),
    Verb.BRAKE: (Mode.HOLD,),
    Verb.LAND: (Mode.LAND,),
    Verb.RETURN: (Mode.RETURN,),
    Verb.MISSION: (Mode.MISSION, Mode.RETURN),
}


class View:
    """One vehicle at one instant."""

    def __init__(self, scenario: Scenario, uav: int) -> None:
        self.scenario = scenario
        self.performance = scenario.performance
        self.uav = uav
        self.now_s = 0.0
        self.telemetry = Telemetry()
        self.position_m: Vector = NOWHERE
        self.goal_m: Vector = NOWHERE
        self.cruise_mps = math.nan
        """The speed in its last goto."""
        self.accepted: set[Verb] = set()
        self.modes_asked: list[Mode] = []
        """The present mode, and then those that our commands lead to, in order."""
        self.moved_s = -math.inf
        """When we last sent a command that PX4 obeys even over its own failsafe."""
        self.hushed_until_s = -math.inf
        """Nothing is commanded while a failsafe may have begun that we do not see yet."""
        self.round_trip_s = 0.0
        """How long its last goto or stop took to be acknowledged."""
        self.altitude_error_m = 0.0
        """By how much its own altitude reads high, as measured where it last stood."""
        self.afield = False
        """It has flown, and is away from the pad that the planner keeps for it."""
        self.requests: list[Request] = []
        self.events: list[Event] = []
        self._told_s: dict[str, float] = {}
        self._complaints: deque[tuple[float, str]] = deque(maxlen=16)

    def update(self, now_s: float, telemetry: Telemetry) -> None:
        fix, before = telemetry.fix, self.telemetry.fix
        self.now_s, self.telemetry = now_s, telemetry
        if fix is None or fix is before:
            return
        self.position_m = east_m, north_m, up_m = self.place_of(fix)
        stands = not (telemetry.armed or telemetry.in_air) and self.speed_mps < STILL_MPS
        if self.heard and stands and not self.afield:
            ground_m = float(self.scenario.world.ground_m(self.position_m))
            self.position_m = east_m, north_m, ground_m + self.scenario.pad_height_m(self.uav)
            self.altitude_error_m += up_m - self.position_m[2]

    def place_of(self, fix: Fix) -> Vector:
        altitude_m = fix.altitude_amsl_m - self.altitude_error_m
        return self.scenario.site.frame.to_map(fix.latitude, fix.longitude, altitude_m)

    def as_it_reads(self, place_m: Vector) -> tuple[float, float, float]:
        """The latitude, longitude and altitude that the vehicle would report at a place."""
        latitude, longitude, altitude_m = self.scenario.site.frame.to_global(place_m)
        return latitude, longitude, altitude_m + self.altitude_error_m

    @property
    def heard(self) -> bool:
        return self.now_s - self.telemetry.heard_s <= STALE_AFTER_S

    @property
    def may_command(self) -> bool:
        return self.heard and self.now_s >= self.hushed_until_s

    @property
    def fix_s(self) -> float:
        return self.telemetry.fix.stamp_s if self.telemetry.fix else -math.inf

    @property
    def located(self) -> bool:
        return self.telemetry.gps_ok and self.now_s - self.fix_s <= STALE_AFTER_S

    @property
    def height_m(self) -> float:
        """Over the ground."""
        return float(self.scenario.world.height_m(self.position_m))

    @property
    def velocity_mps(self) -> Vector:
        return self.telemetry.fix.velocity_mps if self.telemetry.fix else (0.0, 0.0, 0.0)

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.velocity_mps)

    @property
    def airborne(self) -> bool:
        return self.telemetry.armed and self.telemetry.in_air

    def send(self, command: Command) -> None:
        self.requests.append(command)
        modes = list(_MODES_AFTER.get(command.verb, ()))
        if modes and self.modes_asked[-len(modes) :] != modes:
            self.modes_asked += modes
        if command.verb in (Verb.GOTO, Verb.BRAKE):
            self.moved_s, self.cruise_mps = self.now_s, command.speed_mps

    def tell_once(self, kind: str, text: str, level: Level, since_s: float = -math.inf) -> None:
        """Unless the same was told after `since_s`."""
        if self._told_s.get(text, -math.inf) <= since_s:
            self._told_s[text] = self.now_s
            self.tell(kind, text, level)

    def tell(self, kind: str, text: str, level: Level) -> None:
        self.events.append(Event(self.now_s, kind, text, level, self.uav))

    def note(self, said: Said) -> None:
        if said.level > Level.INFO:
            self._complaints.append((self.now_s, said.text))

    def reasons(self) -> str:
        """The autopilot's recent complaints, in its own words."""
        recent = (text for at_s, text in self._complaints if self.now_s - at_s <= REASON_LIFE_S)
        return "; ".join(dict.fromkeys(recent))
