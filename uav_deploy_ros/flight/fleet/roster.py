"""What each UAV is doing, judged from its telemetry."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.gauge import Gauge
from uav_deploy_ros.flight.fleet.reserve import own_return_time_s, shortest_trip_s
from uav_deploy_ros.flight.fleet.state import MissionState
from uav_deploy_ros.flight.fleet.uav import COMMANDED, STEERED, STRAYING, Uav
from uav_deploy_ros.flight.fleet.waits import Waits
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.swarm import (
    LEFT_UNHEARD,
    UNACCOUNTED_KIND,
    Duty,
    Event,
    Level,
    Outcome,
    Reason,
)
from uav_deploy_ros.model.vehicle import (
    NOWHERE,
    ON_PAD_M,
    STALE_AFTER_S,
    Action,
    Control,
    Mode,
    Progress,
    VehicleState,
)
from uav_deploy_ros.model.words import last_seen, place_in_words
from uav_deploy_ros.planning.transit.envelope import Envelope

OFF_HEIGHT_M = 3.0
_FALLEN_M = 12.0
_SAME_PAD_M = 0.2
_ENDINGS = {
    Outcome.COMPLETE: "The job is done",
    Outcome.UNREACHABLE: "The clients that are left are out of reach",
    Outcome.BATTERIES_SPENT: "The batteries are spent",
    Outcome.TIME_LIMIT: "The time limit is reached",
    Outcome.QUIET: "The search is over",
    Outcome.RECALLED: "The operator has ended the mission",
    Outcome.PREFLIGHT_FAILED: "Preflight has failed",
    Outcome.FAILED: "The mission cannot go on",
}


class Roster:
    """Holds the mission's state."""

    def __init__(
        self, scenario: Scenario, announce: Callable[[Event], None], state: MissionState
    ) -> None:
        self.state = state
        self.uavs = [Uav(record, Gauge(scenario.battery)) for record in self.state.uavs]
        self.state.uavs = [*self.uavs]
        self.now_s, self._began_s = 0.0, math.inf
        self.shortest_trip_s = shortest_trip_s(scenario)
        self.waits = Waits(announce)
        self._scenario, self._announce = scenario, announce
        self.sky = Envelope.of(scenario)
        """A UAV's own is `sky.kept_to(uav.level_m)`, which an aircraft may have lowered."""
        self.draw_zones()

    def __getitem__(self, number: int) -> Uav:
        return self.uavs[number - 1]

    @property
    def gives_way(self) -> bool:
        return any(uav.gives_way for uav in self.uavs)

    def draw_zones(self) -> None:
        zones = shapely.union_all(
            shapely.make_valid(shapely.from_wkt([*self.state.zones.values()]))
        )
        self.sky = self.sky.with_zones(zones)

    def on(self, *duties: Duty) -> list[Uav]:
        return [uav for uav in self.uavs if uav.duty in duties]

    def usable(self) -> list[Uav]:
        """Those that fly now or may fly again."""
        able = self.on(Duty.GROUNDED, Duty.AWAITING_BATTERY, Duty.SILENT, Duty.FERRY, *COMMANDED)
        able += [
            uav for uav in self.on(Duty.RELEASED) if self.now_s - uav.since_s < limits.COUNTED_ON_S
        ]
        return [uav for uav in able if uav.after_landing is not Duty.LANDED]

    def hear(self, number: int, state: VehicleState) -> None:
        self[number].hear(state)

    def tell(self, uav: Uav, what: str, level: Level = Level.INFO) -> None:
        kind = "failure" if level is Level.ERROR else "duty"
        self._announce(Event(self.now_s, kind, f"UAV {uav.number} {what}", level, uav.number))

    def announce(
        self,
        kind: str,
        text: str,
        level: Level = Level.WARNING,
        uav: int = 0,
        subject: str = "",
        cells: tuple[int, ...] = (),
    ) -> None:
        self._announce(Event(self.now_s, kind, text, level, uav, subject, cells))

    def wait(self, for_what: str, uav: Uav | None = None) -> None:
        """Call it at each tick for as long as the swarm, or one UAV, waits."""
        self.waits.note(self.now_s, for_what, uav.number if uav else 0)

    def assign(self, uav: Uav, duty: Duty, why: str = "", level: Level = Level.INFO) -> None:
        if (uav.duty, duty) == (Duty.GROUNDED, Duty.LANDED) and not self.state.ending:
            uav.reason = Reason.LEFT_OUT
        uav.become(duty, self.now_s)
        if why:
            self.tell(uav, why, level)

    def end(self, outcome: Outcome, detail: str = "", rule: Reason = Reason.NONE) -> None:
        """Turn for home. The first reason stands, and a failure ends a hold."""
        state, bad = self.state, outcome in (Outcome.FAILED, Outcome.PREFLIGHT_FAILED)
        if bad:
            state.holding, state.firm_until_s = False, -math.inf
        if not state.ending:
            state.outcome, text = outcome, _ENDINGS[outcome] + (f": {detail}" if detail else "")
            state.ended_by = rule
            self.announce("end", text, Level.ERROR if bad else Level.INFO)
            for uav in self.uavs:
                if uav.after_landing is Duty.AWAITING_BATTERY is not uav.duty:
                    self.keep_down(uav)

    def close(self) -> None:
        """End the flight, and name those that were never seen to land."""
        for uav in self.on(Duty.GROUNDED, Duty.AWAITING_BATTERY):
            self.assign(uav, Duty.LANDED)
        for uav in self.on(Duty.LOST, *STRAYING):
            state, seen = uav.state, uav.last_placed
            if state.is_heard(self.now_s) and state.armed and state.in_air:
                self.state.outcome = Outcome.FAILED
            if state.armed or state.in_air:
                ago_s = self.now_s - seen.stamp_s + seen.age_s
                where = last_seen(self._scenario.site.frame, seen.position_m, ago_s)
                text = f"UAV {uav.number} is unaccounted for: {where}"
                self.announce(UNACCOUNTED_KIND, text, Level.ERROR, uav.number)
            elif math.isinf(state.silence_s) and not uav.left_aloft:
                text = f"UAV {uav.number} is unaccounted for: it was not heard after a restart"
                self.announce(UNACCOUNTED_KIND, text, Level.ERROR, uav.number)
        for uav in filter(lambda uav: uav.unheard_since_left_aloft, self.uavs):
            text = f"UAV {uav.number} is unaccounted for: {LEFT_UNHEARD}"
            self.announce(UNACCOUNTED_KIND, text, Level.ERROR, uav.number)

    def book_battery(self, uav: Uav) -> None:
        """Have a spare waiting for it on landing; with none left, it stays down."""
        if uav.after_landing is Duty.GROUNDED:
            booked = self.state.spares > 0 and not self.state.ending
            uav.after_landing = Duty.AWAITING_BATTERY if booked else Duty.LANDED
            self.state.spares -= booked

    def keep_down(self, uav: Uav) -> None:
        """It is not to fly again, and gives up any spare that it had booked."""
        self.state.spares += uav.after_landing is Duty.AWAITING_BATTERY
        uav.after_landing = Duty.LANDED

    def leave_down(self, uav: Uav, why: str) -> None:
        where = place_in_words(self._scenario.site.frame, uav.last_placed.position_m)
        self.assign(uav, Duty.LANDED, f"stays down, as {why}: fetch it at {where}", Level.WARNING)

    def fit_battery(self, uav: Uav) -> None:
        uav.gauge = Gauge(self._scenario.battery)
        uav.gauge.hear(uav.state)
        self.take_back(uav, "has a fresh battery")

    def take_back(self, uav: Uav, why: str) -> None:
        """Count on a UAV that is down. One that came down in the field keeps its pad."""
        self.assign(uav, Duty.GROUNDED, why)
        uav.after_landing = Duty.GROUNDED
        uav.sheltering = not (uav.over_pad or self._is_on_pad(uav))

    def below_m(self, uav: Uav) -> float:
        """How far it is under the working height."""
        place_m = uav.state.position_m
        return float(self.sky.kept_to(uav.level_m).aloft(np.array(place_m))[2]) - place_m[2]

    def review(self) -> list[Uav]:
        """Update every duty. Gives those that the swarm has just ceased to steer."""
        steered, self._began_s = self.on(*STEERED), min(self._began_s, self.now_s)
        for uav in self.uavs:
            self._review(uav)
        return [uav for uav in steered if uav.duty not in STEERED]

    def _review(self, uav: Uav) -> None:
        state = uav.state
        if state.control is not Control.SWARM and state.is_heard(self.now_s):
            uav.taken, uav.goal_m, uav.braked_m = True, NOWHERE, NOWHERE
        if uav.duty in COMMANDED:
            self._review_commanded(uav)
        elif uav.duty in (*STRAYING, Duty.LOST):
            self._review_absent(uav)
        elif state.in_air and state.armed and (uav.left_aloft or state.is_heard(self.now_s)):
            if not uav.left_aloft:
                self.keep_down(uav)
            self.assign(uav, Duty.RELEASED, "is in the air, not flown by the swarm", Level.WARNING)
        elif uav.duty is Duty.GROUNDED and uav.is_placed(self.now_s) and not state.armed:
            if not uav.sheltering and not math.dist(uav.pad_m, state.position_m) < _SAME_PAD_M:
                uav.pad_m = state.position_m
            uav.former_pad_m = uav.former_pad_m if uav.sheltering else NOWHERE

    def _review_commanded(self, uav: Uav) -> None:
        state, heard = uav.state, uav.state.is_heard(self.now_s)
        if uav.duty is Duty.LANDING and heard and self._is_down(uav):
            self._note_landing(uav)
        elif state.control is not Control.SWARM and state.armed:
            who = "its pilot" if state.control is Control.PILOT else "PX4's failsafe"
            self.assign(uav, Duty.RELEASED, f"was taken over by {who}", Level.ERROR)
        elif not uav.is_placed(self.now_s):
            # Of a vehicle that falls silent, the last heartbeat may be newer than the last fix.
            talks = heard and state.silence_s < STALE_AFTER_S / 2
            lack = "has lost its position" if talks else "has gone silent"
            self.assign(uav, Duty.SILENT, lack, Level.ERROR)
        elif uav.duty is Duty.LAUNCHING:
            self._review_launch(uav)
        elif uav.duty is Duty.LANDING:
            return
        elif not state.armed or (not uav.off_height and self.below_m(uav) > _FALLEN_M):
            self.assign(uav, Duty.LOST, "has fallen out of the swarm", Level.ERROR)
        elif state.mode in (Mode.RETURN, Mode.LAND):
            self.keep_down(uav)
            self.assign(uav, Duty.RELEASED, "is coming down by itself", Level.ERROR)

    def _review_launch(self, uav: Uav) -> None:
        state, scenario = uav.state, self._scenario
        answered = state.action is Action.TAKEOFF and state.action_stamp_s >= uav.since_s - 1e-3
        failed = answered and state.progress in (Progress.FAILED, Progress.REFUSED)
        late = self.now_s - uav.since_s > 2 * scenario.performance.takeoff_s(scenario.height_m) + 60
        hovers = state.in_air and state.mode is Mode.HOLD and not _is_taking_off(state)
        if hovers and abs(self.below_m(uav)) < OFF_HEIGHT_M:
            uav.over_pad, uav.sheltering = not uav.sheltering, False
            self.assign(uav, Duty.FLYING)
        elif failed or late:
            self.keep_down(uav)
            uav.sheltering, uav.reason = False, Reason.LEFT_OUT
            why = "did not reach its height" if state.in_air else "will not arm and take off"
            self.assign(uav, Duty.LANDING, f"{why}, and is left out", Level.ERROR)

    def _review_absent(self, uav: Uav) -> None:
        state, uav.overdue_s = uav.state, math.inf
        if not state.is_heard(self.now_s):
            uav.overdue_s = self._overdue_s(uav)
            if uav.duty is not Duty.LOST and self.now_s > uav.overdue_s:
                self.assign(uav, Duty.LOST, "has not been heard from again", Level.ERROR)
        elif self._is_down(uav):
            if (uav.taken and not uav.left_aloft) or uav.duty is Duty.LOST:
                self.keep_down(uav)
            if uav.duty is not Duty.LOST or self._is_on_pad(uav):
                self._note_landing(uav)
        elif uav.duty is Duty.FERRY and state.control is Control.SWARM:
            if state.mode is Mode.LAND:
                self.assign(uav, Duty.LANDING)
        elif state.control is not Control.SWARM or state.mode is Mode.RETURN:
            if uav.duty is not Duty.RELEASED:
                who = "its pilot" if state.control is Control.PILOT else "PX4's failsafe"
                self.assign(uav, Duty.RELEASED, f"is flown by {who}", Level.WARNING)
        elif uav.is_placed(self.now_s):
            self._readmit(uav)

    def _readmit(self, uav: Uav) -> None:
        state = uav.state
        if _is_taking_off(state):
            duty = Duty.LAUNCHING
        elif state.mode is Mode.LAND or not state.in_air:
            duty = Duty.LANDING
        elif state.mode is Mode.HOLD and (uav.duty is not Duty.LOST or uav.moved_s < state.stamp_s):
            duty = Duty.FLYING
        elif state.mode is Mode.MISSION and uav.trip and uav.duty is Duty.RELEASED:
            duty = Duty.FERRY
        else:
            return
        self.assign(uav, duty, "is back with the swarm" if uav.taken else "is back in touch")
        uav.taken = uav.wanted_back = False

    def _overdue_s(self, uav: Uav) -> float:
        """When a silent UAV's own return must be over."""
        if uav.trip and uav.state.control is not Control.PILOT:
            set_out_s, most_s = (
                min(uav.trip.set_out_s, uav.since_s),
                self._scenario.battery.endurance_s,
            )
            over_s = set_out_s + min(limits.TRIP_TIMES * uav.trip.times_s[-1], most_s)
            return max(over_s, max(uav.heard_s, self._began_s) + limits.NO_WAY_S)
        wait_s = own_return_time_s(self._scenario, uav)
        if uav.state.control is Control.PILOT:
            # PX4 leaves it with its pilot, or hovering, until the battery is spent.
            charge = uav.state.battery_fraction
            wait_s += (charge if charge >= 0 else 1.0) * self._scenario.battery.endurance_s
        return max(uav.heard_s, uav.since_s) + wait_s

    def _is_down(self, uav: Uav) -> bool:
        return not (uav.state.armed or _is_taking_off(uav.state))

    def _is_on_pad(self, uav: Uav) -> bool:
        pads = uav.pad_m, uav.former_pad_m
        return any(math.dist(uav.state.position_m[:2], pad[:2]) < ON_PAD_M for pad in pads)

    def _note_landing(self, uav: Uav) -> None:
        uav.goal_m, uav.taken, uav.strikes = NOWHERE, False, 0
        uav.over_pad = self._is_on_pad(uav)
        if uav.over_pad:
            uav.sheltering = False
            waits = uav.after_landing is Duty.AWAITING_BATTERY
            self.assign(uav, uav.after_landing, "has landed" + " for a fresh battery" * waits)
        elif uav.sheltering:
            self.assign(uav, Duty.GROUNDED, "has landed until the aircraft has passed")
        else:
            where = place_in_words(self._scenario.site.frame, uav.last_placed.position_m)
            self.assign(uav, Duty.LANDED, f"is down, at {where}", Level.WARNING)


def _is_taking_off(state: VehicleState) -> bool:
    """Its bridge may still arm it, or has it climb."""
    return state.action is Action.TAKEOFF and state.progress < Progress.DONE
