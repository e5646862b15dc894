"""Whether one vehicle may fly, and the last resort that it is given before it does."""

import math
import re

import shapely

from uav_deploy_ros.flight.vehicle.home import Home
from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.flight.vehicle.way_store import WayStore
from uav_deploy_ros.mission.fence import build_fence
from uav_deploy_ros.model.autopilot import Command, FenceShape, ReadBack, Settings, Verb
from uav_deploy_ros.model.firmware import NEWEST, NO_FERRY, OLDEST, STRAIGHT_RETURNS
from uav_deploy_ros.model.performance import CLIMB_MPS, DESCENT_MPS
from uav_deploy_ros.model.swarm import Check
from uav_deploy_ros.model.vehicle import FAILSAFE_HOLD_S, STALE_AFTER_S, Mode, Readiness

FAULT_LASTS_S = 10.0
"""How long a fault must last to need a person. A booting PX4 passes through many."""
NUDGE_S = 5.0
APPLY_S = 1.5
"""PX4 applies parameters, judges a fence and allows arming a moment after it says so."""
WRITE_TRIES = 3
CEILING_MARGIN_M = 3.0
"""The highest return height is the ceiling itself, and must not trip the fence."""
PAD_RANGE_M = 200.0
"""How far beyond the advised pads a vehicle may stand."""
PAD_OFFSET_M = 20.0
PAD_MOVED_M = 3.0
BATTERY_MARGIN = 0.1
_NEEDS_A_PERSON = re.compile(
    r"calibrat|safety|USB|kill switch|termination|SD card|crash dump", re.I
)

Judgement = tuple[Readiness, str]
READY, WAITING, BLOCKED = Readiness.READY, Readiness.WAITING, Readiness.BLOCKED


class Checklist:
    """Keeps a vehicle on the ground set up, and judges it."""

    def __init__(self, view: View, home: Home, ways: WayStore) -> None:
        self._view, self._home, self._ways = view, home, ways
        self.may_set_up = False
        """It stands where it should, and is ours to write to."""
        self._fence = build_fence(view.scenario.site)
        farthest_m = max(math.hypot(*pad) for pad in view.scenario.pads_m)
        self._range_m = farthest_m + PAD_RANGE_M
        self._pending: Settings | None = None
        self._written_for: tuple[int, float] | None = None
        """The boot and the pad's height that the settings were worked out for."""
        self._confirmed_s = math.inf
        self._due_s = self._nudge_s = -math.inf
        self._failures = 0
        self._problem = ""
        self._armable_s = math.inf
        self._verdicts: dict[str, Judgement] = {}
        self._bad_since_s: dict[str, float] = {}
        self.checks: tuple[Check, ...] = ()

    @property
    def readiness(self) -> Readiness:
        states = {check.readiness for check in self.checks}
        return BLOCKED if BLOCKED in states else READY if states == {READY} else WAITING

    def obstacle(self) -> str:
        """Why the vehicle may not arm; empty if it may."""
        return "; ".join(check.text for check in self.checks if check.readiness is not READY)

    def step(self, ours: bool) -> None:
        """`ours` is false while a pilot or a failsafe has the vehicle."""
        view = self._view
        verdicts, self.may_set_up = {"link": self._link()}, False
        if verdicts["link"][0] is READY:
            verdicts |= {"position": self._position(), "battery": self._battery()}
            if view.telemetry.armed:
                flying = (READY, "armed") if ours else (BLOCKED, "not under the swarm's control")
                verdicts["autopilot"] = flying
            else:
                verdicts |= {"place": self._place(), "firmware": self._firmware()}
                verdicts["autopilot"] = self._autopilot()
                if ours:
                    self._nudge()
                    self.may_set_up = verdicts["place"][0] is verdicts["firmware"][0] is READY
                    if self.may_set_up:
                        self._set_up()
                verdicts["last resort"] = self._last_resort()
        self._bad_since_s = {
            name: self._bad_since_s.get(name, view.now_s)
            for name, (readiness, _) in verdicts.items()
            if readiness is BLOCKED
        }
        if self._bad_since_s or verdicts != self._verdicts:
            self._verdicts = verdicts
            self.checks = tuple(self._check(name, *verdict) for name, verdict in verdicts.items())

    def read_back(self, reply: ReadBack) -> None:
        wanted, self._pending = self._pending, None
        if wanted is None:
            return
        problem = _difference(wanted, reply.settings) if reply.settings else reply.problem
        if problem:
            self.reject(problem)
        else:
            self._confirmed_s = self._view.now_s

    def reject(self, problem: str) -> None:
        """The settings did not take. They are written again after a while."""
        self._pending = self._written_for = None
        self._confirmed_s = math.inf
        self._failures += 1
        self._problem = problem
        self._due_s = self._view.now_s + (
            APPLY_S if self._failures < WRITE_TRIES else FAULT_LASTS_S
        )

    def _check(self, name: str, readiness: Readiness, text: str) -> Check:
        if readiness is BLOCKED and self._view.now_s - self._bad_since_s[name] < FAULT_LASTS_S:
            readiness = WAITING
        return Check(name, readiness, text, self._view.uav)

    def _link(self) -> Judgement:
        view = self._view
        if view.telemetry.wrong_vehicle:
            return BLOCKED, view.telemetry.wrong_vehicle
        if view.heard or view.now_s - view.telemetry.contact_s <= STALE_AFTER_S:
            if view.telemetry.answers:
                return READY, "connected"
            return BLOCKED, (
                "it is heard, but acknowledges no command: check the link towards it, and switch "
                "MAVLink signing off"
            )
        if math.isinf(view.telemetry.heard_s):
            return WAITING, f"no heartbeat yet from {view.telemetry.source}"
        return WAITING, "the vehicle has gone silent"

    def _position(self) -> Judgement:
        if not self._view.located:
            return WAITING, "no global position"
        telemetry = self._view.telemetry
        if not (telemetry.armed or (telemetry.home and not self._home.is_astray)):
            return WAITING, "no home position where it stands yet"
        return READY, "global position and home are set" + ", but PX4 warns of its GPS" * (
            telemetry.gps_warning
        )

    def _firmware(self) -> Judgement:
        firmware = self._view.telemetry.firmware
        if firmware is None:
            return WAITING, "PX4 has not told its version yet"
        flown = "v{}.{} to v{}.{}".format(*OLDEST, *NEWEST)
        if firmware.too_old:
            return BLOCKED, f"PX4 {firmware} is too old to fly safely: install one of {flown}"
        if self._view.scenario.needs_stored_ways and not firmware.returns_by_missions:
            return BLOCKED, f"PX4 {firmware} {STRAIGHT_RETURNS}"
        if self._view.scenario.mission.fleet.ferry and not firmware.ferries:
            return BLOCKED, f"PX4 {firmware} {NO_FERRY}"
        return READY, f"PX4 {firmware}" + f", which is not one of {flown}" * (not firmware.is_known)

    def _battery(self) -> Judgement:
        telemetry = self._view.telemetry
        fraction = telemetry.battery.fraction if telemetry.battery else math.nan
        least = self._view.scenario.mission.fleet.reserve_fraction + BATTERY_MARGIN
        if math.isnan(fraction):
            state = READY if telemetry.armed else BLOCKED if telemetry.armable else WAITING
            return state, "the autopilot reports no battery level: set up its power module"
        if fraction < least and not telemetry.armed:
            return BLOCKED, f"battery at {fraction:.0%}: fit one with {least:.0%} or more"
        return READY, f"{fraction:.0%}"

    def _place(self) -> Judgement:
        view = self._view
        if self._position()[0] is not READY:
            return WAITING, "place not known yet"
        east_m, north_m, up_m = view.position_m
        range_m = math.hypot(east_m, north_m)
        if range_m > self._range_m and not view.afield:
            return BLOCKED, f"stands {range_m:.0f} m from the base: move it, or correct site.base"
        if not shapely.intersects_xy(view.scenario.site.area, east_m, north_m):
            return BLOCKED, "stands outside the flying area: move it, or correct site.area"
        if abs(view.altitude_error_m) > PAD_OFFSET_M:
            stated_m = view.scenario.site.frame.altitude_amsl_m + up_m
            return BLOCKED, (
                f"stands at {stated_m + view.altitude_error_m:.0f} m above sea level, but the "
                f"mission has its pad at {stated_m:.0f} m: correct site.base.altitude_amsl_m, or "
                "its pad_height_m"
            )
        return READY, f"{range_m:.0f} m from the base"

    def _autopilot(self) -> Judgement:
        view = self._view
        if not view.telemetry.armable:
            self._armable_s = math.inf
            reasons = view.reasons()
            state = BLOCKED if _NEEDS_A_PERSON.search(reasons) else WAITING
            return state, reasons or "PX4's preflight checks have not passed yet"
        self._armable_s = min(self._armable_s, view.now_s)
        if view.now_s - self._armable_s < APPLY_S:
            return WAITING, "PX4's preflight checks have only just passed"
        return READY, "PX4's preflight checks pass"

    def _last_resort(self) -> Judgement:
        view = self._view
        if view.now_s - self._confirmed_s < APPLY_S:
            if self._failures >= WRITE_TRIES:
                return BLOCKED, self._problem
            return WAITING, self._problem or "geofence and failsafes not set yet"
        self._failures, self._problem = 0, ""
        if not self._ways.is_stored:
            problem = self._ways.problem
            return (BLOCKED, problem) if problem else (WAITING, "its way home is not stored yet")
        silence_s = view.scenario.mission.fleet.link_loss_s
        return READY, f"geofence set; flies its way home after {silence_s} s of silence"

    def _nudge(self) -> None:
        """PX4 is not armable in Land or Return, and gives its reasons only when they change."""
        view = self._view
        if view.now_s < self._nudge_s or view.telemetry.armable:
            return
        self._nudge_s = view.now_s + NUDGE_S
        if view.telemetry.mode is not Mode.HOLD:
            view.send(Command(Verb.HOLD))
        view.send(Command(Verb.EXPLAIN))

    def _set_up(self) -> None:
        view = self._view
        if self._pending or view.now_s < self._due_s:
            return
        boots, pad_m = view.telemetry.boots, view.position_m[2]
        known = self._written_for
        if known and known[0] == boots and (view.afield or abs(known[1] - pad_m) <= PAD_MOVED_M):
            return
        scenario = view.scenario
        # PX4 measures heights from its home, and the mission from the base.
        parameters = {
            "NAV_DLL_ACT": 2,  # return
            "COM_FAIL_ACT_T": FAILSAFE_HOLD_S,
            "COM_DLL_EXCEPT": 0,  # or a lost link may do nothing in Hold, which the swarm flies in
            "COM_LOW_BAT_ACT": 3,  # return when critical, land in an emergency
            "GF_ACTION": 3,  # return
            "GF_MAX_HOR_DIST": 0.0,  # or PX4 drops a goto past an old radius without a word
            "GF_MAX_VER_DIST": round(scenario.top_m + CEILING_MARGIN_M - pad_m, 1),
            # Ways home are timed by these rates, and are missions with no takeoff.
            "MPC_XY_CRUISE": float(scenario.performance.speed_mps),
            "MPC_Z_V_AUTO_UP": CLIMB_MPS,
            "MPC_Z_V_AUTO_DN": DESCENT_MPS,
            "MIS_TKO_LAND_REQ": 0,
            "MIS_DIST_1WP": 0.0,
            "RTL_CONE_ANG": 0,  # or vehicles near home would return lower, at each other's height
            "RTL_LAND_DELAY": 0.0,  # or a return may hover over home until it is empty
            "NAV_TRAFF_AVOID": 1,  # only warn: its return would climb towards the aircraft
            "COM_FLTT_LOW_ACT": 0,  # its estimate knows nothing of the way that is flown
            # After v1.18 a return keeps twice this from the fence. Our lines keep more.
            "NAV_ACC_RAD": 2.0,
        }
        firmware = view.telemetry.firmware
        if firmware and firmware.is_known and firmware.announces_warnings:
            del parameters["COM_DLL_EXCEPT"]
        if firmware and firmware.is_known and firmware.flags_warnings:
            del parameters["COM_FLTT_LOW_ACT"]
        optional = ("COM_DLL_EXCEPT", "COM_FLTT_LOW_ACT")
        self._pending = Settings(tuple(parameters.items()), self._fence, optional)
        self._written_for, self._confirmed_s = (boots, pad_m), math.inf
        view.requests.append(self._pending)


def _difference(wanted: Settings, held: Settings) -> str:
    values = dict(held.parameters)
    for name, value in wanted.parameters:
        if name in wanted.optional and name not in values:
            continue
        if not math.isclose(values.get(name, math.nan), value, abs_tol=0.01):
            return f"{name} was set to {value:g} but reads back {values.get(name, math.nan):g}"
    # Circles and polygons travel in two lists, so only the order within each is kept.
    ours, its = (
        sorted(each.fence, key=lambda shape: not shape.radius_m) for each in (wanted, held)
    )
    if len(ours) != len(its) or not all(map(_same, ours, its)):
        return "the geofence reads back other than it was written"
    return ""


def _same(one: FenceShape, other: FenceShape) -> bool:
    return (
        (one.inclusion, len(one.points)) == (other.inclusion, len(other.points))
        and abs(one.radius_m - other.radius_m) < 0.1
        and all(math.dist(a, b) < 1e-6 for a, b in zip(one.points, other.points, strict=True))
    )
