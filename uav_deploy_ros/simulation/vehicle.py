"""One vehicle of the embedded simulator: PX4's modes and answers, with no sockets and no clock.

A command returns whether PX4 would accept it, which does not mean that it has any effect.
Places are in `map`.
"""

import math
from collections import deque
from enum import IntEnum

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.autopilot import DEAD_RECKONING_S
from uav_deploy_ros.model.energy import PowerModel
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.model.world import World
from uav_deploy_ros.simulation.autopilot import guidance
from uav_deploy_ros.simulation.autopilot.airframe import Airframe
from uav_deploy_ros.simulation.autopilot.failsafe import Failsafe, Severity
from uav_deploy_ros.simulation.autopilot.fence import Fence
from uav_deploy_ros.simulation.autopilot.mission import StoredMission
from uav_deploy_ros.simulation.autopilot.parameters import DEFAULTS
from uav_deploy_ros.simulation.line import DEAFEN, SILENCE, Impairment

LONGEST_STEP_S = 0.25
BOOT_S = 1.0
SPOOL_S = 2.0
LIFT_S = 5.5
"""From the order to fly until the vehicle leaves the ground."""
LAND_DETECTION_S = 7.0
GPS_RECOVERY_S = 3.0
PILOT_FLIES_S = 20.0
PILOT_MPS = 2.0
PILOT_REACTS_S = 1.0
CRASH_MPS = 3.0
"""Meeting the ground is a crash over this speed, and at any speed on a goto into a slope."""
_EXCEPTED = "COM_DLL_EXCEPT"
_USUAL = Firmware((1, 16))
_STILL: Vector = (0.0, 0.0, 0.0)


class Landed(IntEnum):
    """PX4's landed state, numbered as in MAVLink."""

    ON_GROUND = 1
    IN_AIR = 2
    TAKING_OFF = 3
    LANDING = 4


class Vehicle:
    """A PX4 multirotor that stands on its pad, disarmed, and is healthy after `BOOT_S`."""

    def __init__(
        self,
        pad_m: tuple[float, float],
        power: PowerModel | None = None,
        battery_wh: float = 150.0,
        firmware: Firmware = _USUAL,
        world: World | None = None,
    ) -> None:
        self.firmware = firmware
        self.parameters = dict(DEFAULTS)
        if firmware.announces_warnings:
            del self.parameters[_EXCEPTED]
        self.body = Airframe(*pad_m, self.parameters, world)
        self.time_s = 0.0
        self.mode = self.intended = Mode.HOLD
        """`intended` is what was last commanded, and comes back when a lost position does."""
        self.armed = False
        self.in_air = False
        self.position_ok = True
        self.home_m = self.goal_m = self.body.position_m
        self.battery_fraction = 1.0
        self.battery_wh = battery_wh
        self.power_w = 0.0
        self.lifted_n = 0.0
        """As in `Performance`."""
        self.reports_wind = False
        self.hit_ground = False
        """It flew into the ground under power."""
        self.fence = Fence()
        self.mission = StoredMission()
        """Empty unless it is valid."""
        self.silence_s = 0.0
        """How long the ground station has been silent. Whoever carries the link sets it."""
        self.texts: deque[tuple[Severity, str]] = deque(maxlen=50)
        """Status texts that nobody has taken yet."""
        self.faults: dict[str, float] = {}
        """When each active fault began."""
        self.impairment = Impairment()
        """Of its link. Whoever carries the link applies it."""
        self.pilot_since_s = math.inf
        """When the pilot who flies it took it."""
        self.overruled_s = -math.inf
        """When a command last took it from that pilot."""
        self.blind = False
        """It has no position, and comes down where it is."""
        self._power = power or PowerModel()
        self._failsafe = Failsafe(self.parameters, self.say, firmware)
        self._speed_mps: float | None = None
        self._route: list[Vector] = []
        """In `RETURN` and `MISSION`, the goals after the present one."""
        self._item = 0
        """The place of its mission that it was last bound for."""
        self._leaves_s = math.inf
        """When the stay of its mission is over."""
        self._descending = self._breach = self._home_is_set = False
        self._deaf_s = 0.0
        self._armed_s = self._gps_back_s = -math.inf
        self._launch_s = self._touchdown_s = self._pilot_lands_s = math.inf

    @property
    def position_m(self) -> Vector:
        return self.body.position_m

    @property
    def velocity_mps(self) -> Vector:
        return self.body.velocity_mps

    @property
    def height_m(self) -> float:
        """Over the ground under it, which PX4 does not know."""
        return self.body.height_m

    @property
    def hears(self) -> bool:
        """Whether MAVLink reaches it."""
        return self.faults.keys().isdisjoint(DEAFEN)

    @property
    def is_heard(self) -> bool:
        return self.faults.keys().isdisjoint(SILENCE)

    @property
    def reachable(self) -> bool:
        """Whether MAVLink passes both ways."""
        return self.hears and self.is_heard

    @property
    def in_failsafe(self) -> bool:
        return self._failsafe.flagged or self.blind

    @property
    def armable(self) -> bool:
        limits = self.parameters
        return (
            self.time_s >= BOOT_S
            and self.position_ok
            and not self.faults.keys() & {"no_arm", "crash"}
            and (self.armed or self.mode not in (Mode.LAND, Mode.RETURN, Mode.MISSION))
            and self.battery_fraction >= limits["BAT_CRIT_THR"]
            and not (limits["NAV_DLL_ACT"] and self.silence_s > limits["COM_DL_LOSS_T"])
        )

    @property
    def landed(self) -> Landed:
        if not self.in_air:
            return Landed.ON_GROUND
        if self.mode is Mode.TAKEOFF:
            return Landed.TAKING_OFF
        return Landed.LANDING if self._descending and self.mode != Mode.MANUAL else Landed.IN_AIR

    def say(self, severity: Severity, text: str) -> None:
        self.texts.append((severity, text))

    def run_checks(self) -> bool:
        """Say why it will not arm, where PX4 has words for it."""
        if "no_arm" in self.faults:
            self.say(Severity.CRITICAL, "Preflight Fail: Vehicle is in safety configuration")
        if self.battery_fraction < self.parameters["BAT_CRIT_THR"]:
            self.say(Severity.CRITICAL, "Critical battery")
        return True

    def arm(self) -> bool:
        if self.armed:
            return True
        if not self.armable:
            self.say(Severity.CRITICAL, "Arming denied: Resolve system health failures first")
            return False
        self.armed, self._armed_s = True, self.time_s
        self._home_here()
        self.say(Severity.INFO, "Armed by external command")
        self._enter(self.mode)
        return True

    def disarm(self, force: bool = False) -> bool:
        if self.in_air and not force:
            self.say(Severity.CRITICAL, "Disarming denied: not landed")
            return False
        if self.armed:
            self._disarm("external command")
        return True

    def takeoff(self, height_m: float | None = None) -> bool:
        """Climb to a height, or by `MIS_TAKEOFF_ALT`. If disarmed, that starts with arming."""
        if not self.set_mode(Mode.TAKEOFF, again=True):
            return False
        if height_m is not None:
            self.goal_m = (*self.goal_m[:2], max(height_m, self.position_m[2]))
        elif self.armed:
            climb_m = self.parameters["MIS_TAKEOFF_ALT"]
            self.say(Severity.INFO, f"Using default takeoff altitude: {climb_m:.1f} m")
        return True

    def reposition(self, goal_m: Vector, speed_mps: float | None = None) -> bool:
        """Fly straight to a goal, whoever had the vehicle. In `HOLD` the last speed persists."""
        if not self.set_mode(Mode.HOLD):
            return False
        if not self.armed:
            return True
        if not self._allows(goal_m):
            self.say(Severity.CRITICAL, "Reposition is outside geofence")
            return True
        self.goal_m, self._speed_mps = goal_m, speed_mps or self._speed_mps
        if not self.in_air and goal_m[2] > self.body.ground_m:
            self._launch_s = min(self._launch_s, self.time_s)
        return True

    def stop(self) -> bool:
        """Brake and hover: a reposition to nowhere."""
        return self.reposition(self.body.stopping_point_m())

    def hold(self) -> bool:
        """Ends a takeoff, landing or return. It does not stop a goto, which is `HOLD` already."""
        return self.set_mode(Mode.HOLD)

    def land(self) -> bool:
        self.say(Severity.INFO, "Landing at current position")
        return self.set_mode(Mode.LAND)

    def return_home(self) -> bool:
        return self.set_mode(Mode.RETURN)

    def set_mode(self, mode: Mode, again: bool = False) -> bool:
        """Command a mode, over a pilot or a failsafe if need be."""
        lacks = not self.position_ok or (mode is Mode.MISSION and not self.mission.places_m)
        if self.armed and lacks and mode is not Mode.LAND:
            name = mode.name.capitalize()
            self.say(Severity.CRITICAL, f"Switching to {name} is currently not available")
            return False
        if self.pilot_since_s < math.inf and self.mode is Mode.MANUAL:
            self.overruled_s = self.time_s
        self._failsafe.override()
        self.intended = mode
        if again or mode is not self.mode:
            self._enter(mode)
        return True

    def set_home(self, home_m: Vector) -> bool:
        """A home that is set stays, even at the next arming."""
        self.home_m, self._home_is_set = home_m, True
        return True

    def set_speed(self, speed_mps: float | None) -> bool:
        """Change the cruise speed until the mode changes."""
        self._speed_mps = speed_mps
        return True

    def set_parameter(self, name: str, value: int | float) -> bool:
        """False for an unknown name or the wrong type, which PX4 does not answer at all."""
        if type(self.parameters.get(name)) is not type(value) or not math.isfinite(value):
            return False
        if name == "MPC_XY_CRUISE" and value > self.parameters["MPC_XY_VEL_MAX"]:
            self.say(Severity.CRITICAL, "Cruise speed has been constrained by max speed")
            value = self.parameters["MPC_XY_VEL_MAX"]
        if name in ("MPC_ACC_HOR", "MPC_JERK_AUTO"):
            value = max(value, 1.0)
        self.parameters[name] = value
        return True

    def set_fence(self, fence: Fence) -> None:
        """A fence that leaves home out is dropped, though its upload succeeds."""
        if not fence.allows(*self.home_m[:2]):
            self.say(Severity.CRITICAL, "Geofence invalid, doesn't contain Home position")
            fence = Fence()
        self.fence = fence

    def set_mission(self, mission: StoredMission) -> None:
        """One that leaves the fence is not flown, though its upload succeeds."""
        numbered = enumerate(mission.places_m, 1 + mission.lands)
        if outside := [number for number, at_m in numbered if not self._allows(at_m)]:
            self.say(Severity.CRITICAL, f"Geofence violation for waypoint {outside[0]}")
        self.mission, self._item = StoredMission() if outside else mission, 0

    def inject(self, kind: str, for_good: bool = True) -> None:
        """Start a fault. A pilot who has the vehicle for good lands it after a while."""
        self.faults.setdefault(kind, self.time_s)
        if kind == "crash":
            self._disarm("failure")
        elif kind == "gps_warning":
            self.say(Severity.CRITICAL, "GPS reports critical jamming state")
        elif kind == "pilot":
            self._take_sticks()
            self.pilot_since_s = min(self.pilot_since_s, self.time_s if self.armed else math.inf)
            self._pilot_lands_s = self.time_s + PILOT_FLIES_S if for_good else math.inf

    def clear(self, kind: str) -> None:
        """End a fault. A pilot hands back in `HOLD`, and a crash is for good."""
        if kind == "crash" or self.faults.pop(kind, None) is None:
            return
        if kind == "gps_loss":
            self._gps_back_s = self.time_s + GPS_RECOVERY_S
        elif kind == "pilot":
            self.pilot_since_s = math.inf
            if self.intended is Mode.MANUAL:
                self.intended = Mode.HOLD
            if self.mode is Mode.MANUAL:
                self._enter(Mode.HOLD)

    def step(self, dt_s: float) -> None:
        """Let time pass."""
        steps = math.ceil(dt_s / LONGEST_STEP_S - 1e-9)
        for _ in range(steps):
            self._step(dt_s / steps)

    def _step(self, dt_s: float) -> None:
        self.time_s += dt_s
        if "gps_loss" in self.faults or not self.position_ok:
            self._watch_gps()
        if not self.armed:
            if self.height_m > 0:
                self.body.fall(dt_s)
                self.in_air = self.height_m > 0
            return
        if self.in_air:
            self._fly(dt_s)
        else:
            self._stand()

    def _stand(self) -> None:
        if self.time_s >= self._launch_s + SPOOL_S:
            self.in_air, self._touchdown_s = True, math.inf
            self.say(Severity.INFO, "Takeoff detected")
        elif self._launch_s < math.inf:
            return
        elif self._touchdown_s < math.inf:
            wait_s = self.parameters["COM_DISARM_LAND"]
            if wait_s > 0 and self.time_s >= self._touchdown_s + LAND_DETECTION_S + wait_s:
                self._disarm("landing")
        elif 0 < self.parameters["COM_DISARM_PRFLT"] <= self.time_s - self._armed_s - 1:
            self._disarm("auto preflight disarming")

    def _fly(self, dt_s: float) -> None:
        body = self.body
        was_up_m, was_ground_m, was_mps = body.position_m[2], body.ground_m, body.velocity_mps
        self.power_w = self._power.power_w(body.airspeed_mps)
        if was_mps[2] > 0:
            self.power_w += self.lifted_n * was_mps[2]
        self.battery_fraction -= self.power_w * dt_s / 3600 / self.battery_wh
        if self.battery_fraction <= 0:
            self.battery_fraction = 0.0
            self.inject("crash")
            return
        overruled = self.pilot_since_s <= self.overruled_s <= self.time_s - PILOT_REACTS_S
        if overruled and self.intended is not Mode.MANUAL:
            self._take_sticks()
        self._watch_failsafes(dt_s)
        if self.time_s < self._launch_s + LIFT_S < math.inf:
            return
        self._launch_s = math.inf
        wanted_mps = self._wanted_mps()
        body.follow(wanted_mps, dt_s)
        aloft = body.position_m[2] > body.ground_m
        if not aloft and was_up_m > was_ground_m:
            into_slope = body.ground_m > was_ground_m and not self._descending
            if into_slope or math.hypot(*was_mps) > CRASH_MPS:
                self.hit_ground = True
                self.inject("crash")
                return
        if aloft or wanted_mps[2] > 0:
            self._touchdown_s = math.inf
            return
        self._touchdown_s = min(self._touchdown_s, self.time_s)
        if self.time_s >= self._touchdown_s + LAND_DETECTION_S:
            self.in_air = False
            self.say(Severity.INFO, "Landing detected")

    def _wanted_mps(self) -> Vector:
        body, limits = self.body, self.parameters
        if self.blind:
            return 0.0, 0.0, -limits["MPC_LAND_SPEED"]
        if self.mode is Mode.MANUAL and self.time_s >= self._pilot_lands_s and not self._descending:
            self._descending, self.goal_m = True, body.stopping_point_m()
        if self._descending:
            return guidance.descend(body, limits, self.goal_m, self.home_m)
        if self.mode is Mode.HOLD and "stuck" in self.faults:
            return _STILL
        if self.mode in (Mode.TAKEOFF, Mode.RETURN, Mode.MISSION) and self._is_at_goal():
            if self.mode is Mode.TAKEOFF:
                self.mode, self.intended, self._speed_mps = Mode.HOLD, Mode.HOLD, None
            elif self._route:
                self.goal_m = self._route.pop(0)
            elif self.mode is Mode.RETURN or self.mission.lands:
                self._descending = True
            elif self.time_s >= self._leaves_s:
                self.intended = Mode.RETURN
                self._enter(Mode.RETURN)
            else:
                self._leaves_s = min(self._leaves_s, self.time_s + self.mission.stay_s)
        return guidance.travel(body, limits, self.goal_m, self._speed_mps)

    def _is_at_goal(self) -> bool:
        return (
            abs(self.goal_m[2] - self.position_m[2]) < self.parameters["NAV_MC_ALT_RAD"]
            and math.dist(self.goal_m[:2], self.position_m[:2]) < self.parameters["NAV_ACC_RAD"]
        )

    def _allows(self, place_m: Vector) -> bool:
        too_high = 0 < self.parameters["GF_MAX_VER_DIST"] < place_m[2] - self.home_m[2]
        return not too_high and self.fence.allows(place_m[0], place_m[1])

    def _watch_gps(self) -> None:
        if "gps_loss" in self.faults:
            self.position_ok &= self.time_s < self.faults["gps_loss"] + DEAD_RECKONING_S
        else:
            self.position_ok = self.time_s >= self._gps_back_s
        blind = self.in_air and self.armed and not self.position_ok
        if blind and not self.blind:
            self.say(Severity.CRITICAL, "Failsafe activated")
            self._enter(Mode.LAND)
        elif self.blind and self.position_ok:
            self._enter(self._failsafe.action or self.intended)
        self.blind = blind

    def _watch_failsafes(self, dt_s: float) -> None:
        # The fence is the dearest test of a step, so it is made once a second.
        if self.time_s % 1.0 < dt_s:
            self._breach = not self._allows(self.position_m)
        self._deaf_s = 0.0 if self.hears else self._deaf_s + dt_s
        landing = self.mode is Mode.LAND
        # PX4 ignores a lost link while it lands, and a pilot who is there keeps the vehicle.
        excepted = self.intended is Mode.MISSION and int(self.parameters.get(_EXCEPTED, 0)) & 1
        silence_s = 0.0 if landing or excepted else max(self.silence_s, self._deaf_s)
        # Nor is it a failsafe for a vehicle that was told to return.
        silence_s *= self.intended is not Mode.RETURN
        mode = self._failsafe.update(self.time_s, silence_s, self.battery_fraction, self._breach)
        if self.mode is Mode.MANUAL:
            self._failsafe.override()
        elif mode is Mode.HOLD and self.mode is mode and not self._breach:
            return  # A goto is flown in Hold, so only the fence's own stop ends it.
        elif mode and not landing and (self.mode != Mode.RETURN or mode is Mode.LAND):
            self._enter(mode)

    def _take_sticks(self) -> None:
        self._failsafe.override()
        self.intended = Mode.MANUAL
        self._enter(Mode.MANUAL)

    def _home_here(self) -> None:
        if not self._home_is_set:
            self.home_m = (*self.position_m[:2], self.body.ground_m)

    def _enter(self, mode: Mode) -> None:
        if in_mission := self.mode is Mode.MISSION:
            self._item = len(self.mission.places_m) - 1 - len(self._route)
        self._leaves_s = math.inf
        self.mode, self._speed_mps, self._route = mode, None, []
        self._descending = mode is Mode.LAND
        self.goal_m = east_m, north_m, height_m = self.body.stopping_point_m()
        if not self.in_air:
            self._launch_s = self.time_s if self.armed and mode is Mode.TAKEOFF else math.inf
        if mode is Mode.TAKEOFF:
            self.goal_m = east_m, north_m, height_m + self.parameters["MIS_TAKEOFF_ALT"]
        elif mode is Mode.MISSION and self.in_air:
            self.goal_m, *self._route = self.mission.places_m[self._item :]
        elif mode is Mode.RETURN and self.in_air:
            item = self._item if in_mission else None
            way_m = guidance.return_m(self.body, self.parameters, self.home_m, self.mission, item)
            self.goal_m, *self._route = way_m
            above_m = self.goal_m[2] - self.home_m[2]
            self.say(Severity.INFO, f"RTL: start return ({above_m:.0f} m above destination)")
        elif mode is Mode.MANUAL:
            self._speed_mps = PILOT_MPS
            self.goal_m = guidance.pilots_goal_m(
                self.body, self.home_m, PILOT_MPS * PILOT_FLIES_S / 2
            )

    def _disarm(self, reason: str) -> None:
        self.say(Severity.INFO, f"Disarmed by {reason}")
        self.armed = self.blind = self._breach = False
        self.in_air = self.height_m > 0
        self.power_w, self._touchdown_s = 0.0, math.inf
        self._failsafe.reset()
        self.intended = Mode.MANUAL if self.mode is Mode.MANUAL else Mode.HOLD
        self.pilot_since_s = self._pilot_lands_s = math.inf
        self._enter(self.intended)
        self._home_here()
