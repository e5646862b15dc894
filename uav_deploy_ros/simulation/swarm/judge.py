"""The promises of `docs/safety.md`, judged by where the vehicles truly are."""

import math
from dataclasses import dataclass
from itertools import combinations, product

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.aircraft import CLEARANCE_BELOW_M, Aircraft
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.swarm import UNACCOUNTED_KIND, Event, Outcome, Phase, Status
from uav_deploy_ros.model.vehicle import STALE_AFTER_S, STILL_MPS, Action, Control, Mode
from uav_deploy_ros.planning.transit.envelope import AREA_MARGIN_M
from uav_deploy_ros.simulation.swarm import excuses
from uav_deploy_ros.simulation.swarm.truth import Truth
from uav_deploy_ros.simulation.swarm.uav import WiredUav
from uav_deploy_ros.simulation.swarm.zone_watch import ZoneWatch

APART, LANDS, ACTS, TRUE_OUTCOME, ONLY_OURS, CLEAR = range(1, 7)
HEIGHT_ERROR_M = 3.0
_ALONG_MPS = 2.0
_FLIES_ALONG = (Mode.HOLD, Mode.RETURN, Mode.MISSION)
_CRITICAL = 0.072
"""Just over the charge at which PX4 takes the vehicle, by a way that its battery will not last."""
ACTS_WITHIN_S = 12.0
"""Long enough to brake from full speed and to set off again."""
_OVERHEAD_M = 300.0
"""An aircraft is passing a UAV while it is this near, horizontally."""
_ORDERS_CROSS_S = STALE_AFTER_S + 1.0


@dataclass(frozen=True)
class Breach:
    promise: int
    at_s: float
    text: str
    excuse: str = ""


@dataclass
class _Expected:
    name: str
    uav: int
    at_s: float
    uavs: list[Truth]
    """Those that have yet to show it."""


class Judge:
    def __init__(self, scenario: Scenario, uavs: list[WiredUav], events: list[Event]) -> None:
        self.findings: list[Breach] = []
        self.closest_m = math.inf
        self._scenario, self._events = scenario, events
        self._truths = [Truth(scenario, uav) for uav in uavs]
        self._now_s, self._status, self._explained_s = 0.0, Status(0.0), 0.0
        self._close: set[tuple[Truth, Truth]] = set()
        self._passed: set[tuple[int, Truth]] = set()
        self._strayed: set[Truth] = set()
        self._aloft: set[Truth] = set()
        self._spent: set[Truth] = set()
        self._returned: set[Truth] = set()
        self._area = scenario.site.area
        shapely.prepare(self._area)
        self._zones: dict[int, ZoneWatch] = {}
        self._expected: _Expected | None = None
        self._overruled_s = dict.fromkeys(self._truths, -math.inf)

    @property
    def broken(self) -> list[Breach]:
        return [finding for finding in self.findings if not finding.excuse]

    def expect(self, name: str, uav: int) -> None:
        """A command was accepted. It takes the place of the one before."""
        theirs = [truth for truth in self._truths if uav in (0, truth.number) and truth.flies]
        self._expected = _Expected(name, uav, self._now_s, theirs)

    def bar(self, zone: int, shape_m: BaseGeometry) -> None:
        left = self._area.buffer(-AREA_MARGIN_M).difference(shape_m.buffer(AREA_MARGIN_M))
        turns = Firmware.named(self._scenario.mission.fleet.firmware).returns_by_missions
        whole = shapely.get_num_geometries(left) == 1
        self._zones[zone] = ZoneWatch(shape_m, self._now_s, turns and whole)

    def lift(self, zone: int) -> None:
        del self._zones[zone]

    def look(self, now_s: float, status: Status, led: bool, explained_s: float) -> None:
        """`led`: the planner node runs. `explained_s`: a wait that it had told of last went on."""
        ended = status.phase is Phase.DONE and self._status.phase is not Phase.DONE
        self._now_s, self._status, self._explained_s = now_s, status, explained_s
        for truth in self._truths:
            truth.follow(now_s, led)
            self._see_battery(truth)
            self._see_authority(truth)
            self._see_place(truth)
        self._see_separation()
        for zone in self._zones.values():
            for text, excuse in zone.breaches(self._truths):
                self.find(CLEAR, text, excuse)
        if self._expected and self._is_settled(self._expected):
            self._expected = None
        if ended:
            self._see_end()

    def see_aircraft(self, aircraft: tuple[Aircraft, ...]) -> None:
        for one, truth in product(aircraft, self._truths):
            place_m = truth.vehicle.position_m
            below_m = one.position_m[2] - place_m[2]
            passing = truth.flies and math.dist(one.position_m[:2], place_m[:2]) < _OVERHEAD_M
            if passing and below_m < CLEARANCE_BELOW_M and (one.address, truth) not in self._passed:
                self._passed.add((one.address, truth))
                text = f"UAV {truth.number} is {below_m:.0f} m under an aircraft"
                self.find(APART, text, excuses.for_aircraft(truth))

    def find(self, promise: int, text: str, excuse: str = "") -> None:
        self.findings.append(Breach(promise, self._now_s, text, excuse))

    def _see_separation(self) -> None:
        close = set()
        for pair in combinations(self._truths, 2):
            one, other = pair
            if not (one.flies or other.flies):
                continue
            gap_m = math.dist(one.vehicle.position_m, other.vehicle.position_m)
            self.closest_m = min(self.closest_m, gap_m)
            if gap_m < self._scenario.mission.fleet.min_separation_m:
                close.add(pair)
                if pair not in self._close:
                    excuse = excuses.for_closeness(*pair) or excuses.for_closeness(other, one)
                    self.find(APART, f"UAVs {one.number} and {other.number} are too close", excuse)
        self._close = close

    def _see_battery(self, truth: Truth) -> None:
        vehicle, battery = truth.vehicle, self._scenario.battery
        charge, whose = vehicle.battery_fraction, f"UAV {truth.number}"
        if truth.flies:
            self._aloft.add(truth)
            # It could have been landed where it was, whatever had become of its charge.
            flown_on = (
                truth.is_ours and vehicle.mode is Mode.HOLD and not truth.lately(truth.put_down_s)
            )
            if flown_on and charge < _CRITICAL and truth not in self._spent:
                self._spent.add(truth)
                self.find(LANDS, f"{whose} is flown on with {charge:.1%}")
        elif truth in self._aloft:
            self._aloft.remove(truth)
            short_s = (battery.reserve_fraction - charge) * battery.endurance_s
            if short_s > 0 and (charge == 0 or vehicle.armed):
                excuse = excuses.CHARGE if short_s <= truth.robbed_s else ""
                self.find(LANDS, f"{whose} came down with {charge:.1%}", excuse)

    def _see_place(self, truth: Truth) -> None:
        """The area, the zones, the ceiling, and the ground while it flies along."""
        vehicle, keys = truth.vehicle, self._scenario.mission.site
        if not (vehicle.armed and truth.flies) or truth in self._strayed:
            return
        if vehicle.mode is Mode.RETURN:
            self._returned.add(truth)
        ceiling_m = self._scenario.return_ceiling_m if truth in self._returned else keys.ceiling_m
        along = vehicle.body.speed_mps > _ALONG_MPS and vehicle.mode in _FLIES_ALONG
        low = along and keys.terrain and vehicle.height_m < keys.clearance_m - HEIGHT_ERROR_M
        if not shapely.intersects_xy(self._area, *vehicle.position_m[:2]):
            text = "is outside the area, or in a no-fly zone"
        elif low or vehicle.height_m > ceiling_m + HEIGHT_ERROR_M:
            text = f"flies {vehicle.height_m:.0f} m over the ground"
        else:
            return
        self._strayed.add(truth)
        self.find(CLEAR, f"UAV {truth.number} {text}", excuses.WILD * truth.lately(truth.wild_s))

    def _see_authority(self, truth: Truth) -> None:
        vehicle = truth.vehicle
        unstarted = self._status.phase in (Phase.PREFLIGHT, Phase.READY)
        if (
            unstarted
            and vehicle.armed
            and truth.is_ours
            and truth.uav.state.action is Action.TAKEOFF
        ):
            self.find(ONLY_OURS, f"UAV {truth.number} was armed before Start")
        if vehicle.overruled_s > self._overruled_s[truth]:
            self._overruled_s[truth] = vehicle.overruled_s
            window_s = _ORDERS_CROSS_S + 2 * vehicle.impairment.delay_s
            crossed = (
                vehicle.overruled_s - vehicle.pilot_since_s <= window_s or not vehicle.is_heard
            )
            text = f"UAV {truth.number} was commanded over its pilot"
            self.find(ONLY_OURS, text, excuses.CROSSED if crossed else "")

    def _is_settled(self, expected: _Expected) -> bool:
        """Whether the command has acted, or has neither acted nor said what it waits for."""
        name, phase = expected.name, self._status.phase
        if name in ("start", "resume"):
            left = ["the swarm"] * (phase in (Phase.READY, Phase.HOLDING))
        elif name == "rejoin":
            left = [
                f"UAV {truth.number}"
                for truth in expected.uavs
                if truth.uav.state.control is Control.PILOT
                and not truth.lately(truth.wild_s + 5)
                and not truth.is_cut
            ]
        elif name == "return" and any(
            _obeys(name, t, expected.at_s)
            for t in self._truths
            if t.is_ours and t.flies and t.vehicle.mode is not Mode.LAND
        ):
            return True  # Some may have to hover while the chain draws in.
        else:
            expected.uavs = [
                truth
                for truth in expected.uavs
                if truth.is_ours and truth.flies and not _obeys(name, truth, expected.at_s)
            ]
            left = [f"UAV {truth.number}" for truth in expected.uavs]
        delay_s = max(truth.vehicle.impairment.delay_s for truth in self._truths)
        if (
            left
            and self._now_s > max(expected.at_s, self._explained_s) + ACTS_WITHIN_S + 4 * delay_s
        ):
            self.find(ACTS, f"{name} was accepted, and {', '.join(left)} did nothing")
            return True
        return not left

    def _see_end(self) -> None:
        named = {event.uav for event in self._events if event.kind == UNACCOUNTED_KIND}
        for truth in self._truths:
            whose = f"UAV {truth.number}"
            if truth.unseen != (truth.number in named) and not truth.lately(truth.put_down_s):
                wrong = "is not named" if truth.unseen else "has landed, but is named"
                if truth.unseen or not truth.is_cut:
                    self.find(TRUE_OUTCOME, f"{whose} {wrong} as unaccounted for")
            if truth.flies and truth.number not in named:
                self.find(TRUE_OUTCOME, f"{whose} flies on, and is not named")
            elif truth.flies and truth.is_cut:
                excuse = excuses.UNHEARD if truth.lately(truth.strayed_unheard_s) else ""
                self.find(TRUE_OUTCOME, f"the run ended while {whose} was silent and flew", excuse)
            elif truth.flies and truth.vehicle.mode is not Mode.MANUAL:
                self.find(LANDS, f"{whose} was left in the air")
        status = self._status
        complete = status.outcome is Outcome.COMPLETE and kind_of(self._scenario.mission).on_grid
        if complete and status.clients_served < status.clients_total:
            self.find(TRUE_OUTCOME, "the run is complete, with clients left")


def _obeys(name: str, truth: Truth, since_s: float) -> bool:
    vehicle = truth.vehicle
    if name == "hold":
        return vehicle.body.speed_mps < STILL_MPS
    if vehicle.mode is Mode.LAND:
        return True
    # Braking moves it too, so what counts is that it follows a goto that is new, or leads home.
    state = truth.uav.state
    homeward = math.dist(vehicle.goal_m[:2], vehicle.home_m[:2]) < math.dist(
        vehicle.position_m[:2], vehicle.home_m[:2]
    )
    sent = state.action is Action.GOTO and (state.action_stamp_s >= since_s or homeward)
    return sent and math.hypot(*vehicle.velocity_mps) > STILL_MPS
