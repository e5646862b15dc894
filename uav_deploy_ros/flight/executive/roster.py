"""What each UAV is doing, judged from its telemetry."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from uav_deploy_ros.flight.executive.gauge import Gauge
from uav_deploy_ros.flight.executive.reserve import least_sortie_s, own_return_time_s
from uav_deploy_ros.flight.executive.uav import COMMANDED, STEERED, STRAYING, Errand, Purpose, Uav
from uav_deploy_ros.flight.executive.waits import Waits
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.swarm import Duty, Event, Level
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
from uav_deploy_ros.planning.transit.envelope import Envelope

OFF_HEIGHT_M = 3.0
_FALLEN_M = 12.0
_COUNTED_ON_S = 120.0
"""For this long the mission counts on getting a UAV back from its pilot or its failsafe."""


class Roster:
    def __init__(self, scenario: Scenario, announce: Callable[[Event], None]) -> None:
        fleet = scenario.mission.fleet
        self.uavs = [Uav(number, Gauge(scenario.battery)) for number in scenario.uavs]
        self.spares = fleet.uavs if fleet.spare_batteries is None else fleet.spare_batteries
        self.now_s = 0.0
        self.ceiling_m = math.inf
        """The `map` height that the swarm keeps under for an aircraft."""
        self.lowered_m = 0.0
        """By how much it flies lower for that."""
        self.least_sortie_s = least_sortie_s(scenario)
        self.waits = Waits(announce)
        self._scenario, self._announce = scenario, announce
        self.working_sky = Envelope.of(scenario)

    def __getitem__(self, number: int) -> Uav:
        return self.uavs[number - 1]

    @property
    def gives_way(self) -> bool:
        return self.ceiling_m < math.inf or any(uav.sheltering for uav in self.uavs)

    @property
    def sky(self) -> Envelope:
        """At the height that the swarm flies at now, which an aircraft may have lowered."""
        sky = self.working_sky
        return sky.lowered(self.lowered_m) if self.lowered_m else sky

    def on(self, *duties: Duty) -> list[Uav]:
        return [uav for uav in self.uavs if uav.duty in duties]

    def on_errands(self) -> list[Uav]:
        return [uav for uav in self.on(*STEERED) if uav.errand]

    def usable(self) -> list[Uav]:
        """Those that fly now or may fly again."""
        able = self.on(Duty.GROUNDED, Duty.AWAITING_BATTERY, Duty.SILENT, *COMMANDED)
        able += [uav for uav in self.on(Duty.RELEASED) if self.now_s - uav.since_s < _COUNTED_ON_S]
        return [uav for uav in able if uav.after_landing is not Duty.LANDED]

    def unaccounted(self) -> list[Uav]:
        """Those that were never seen to land."""
        return [uav for uav in self.on(Duty.LOST, *STRAYING) if uav.state.armed or uav.state.in_air]

    def hear(self, number: int, state: VehicleState) -> None:
        self[number].hear(state)

    def tell(self, uav: Uav, what: str, level: Level = Level.INFO) -> None:
        kind = "failure" if level is Level.ERROR else "duty"
        self._announce(Event(self.now_s, kind, f"UAV {uav.number} {what}", level, uav.number))

    def announce(self, kind: str, text: str) -> None:
        self._announce(Event(self.now_s, kind, text, Level.WARNING))

    def wait(self, for_what: str, uav: Uav | None = None) -> None:
        """Call it at each tick for as long as the swarm, or one UAV, waits."""
        self.waits.note(self.now_s, for_what, uav.number if uav else 0)

    def assign(self, uav: Uav, duty: Duty, why: str = "", level: Level = Level.INFO) -> None:
        uav.duty, uav.since_s = duty, self.now_s
        if duty not in (*STEERED, *STRAYING):
            uav.errand = None
        if duty not in (*COMMANDED, Duty.GROUNDED, Duty.SILENT):
            uav.sheltering = False
        if why:
            self.tell(uav, why, level)

    def send(self, uav: Uav, purpose: Purpose, firm: bool = True) -> None:
        """Give a UAV an errand, unless it has one that takes it down sooner."""
        if uav.errand is None or uav.errand.purpose < purpose:
            uav.errand = Errand(purpose, self.now_s, firm)
        elif uav.errand.purpose is purpose:
            uav.errand.firm |= firm

    def book_battery(self, uav: Uav) -> None:
        """Have a spare waiting for it on landing; with none left, it stays down."""
        if uav.after_landing is Duty.GROUNDED:
            uav.after_landing = Duty.AWAITING_BATTERY if self.spares else Duty.LANDED
            self.spares = max(0, self.spares - 1)

    def fit_battery(self, uav: Uav) -> None:
        uav.gauge, uav.after_landing = Gauge(self._scenario.battery), Duty.GROUNDED
        uav.gauge.hear(uav.state)
        self.assign(uav, Duty.GROUNDED, "has a fresh battery")

    def below_m(self, uav: Uav) -> float:
        """How far it is under the swarm's height."""
        place_m = uav.state.position_m
        return float(self.sky.aloft(np.array(place_m))[2]) - place_m[2]

    def review(self, now_s: float) -> bool:
        """Update every duty. True if the airborne swarm lost or regained a UAV unplanned."""
        self.now_s = now_s
        return any([self._review(uav) for uav in self.uavs])  # noqa: C419 (no short cut)

    def snapshot(self) -> dict[str, Any]:
        rows = [
            [u.duty, u.since_s, u.after_landing, u.pad_m, u.over_pad, u.errand and u.errand.purpose]
            for u in self.uavs
        ]
        sky = [self.ceiling_m, self.lowered_m, [uav.sheltering for uav in self.uavs]]
        return {"spares": self.spares, "uavs": rows, "sky": sky}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.spares = snapshot["spares"]
        self.ceiling_m, self.lowered_m, sheltering = snapshot["sky"]
        for uav, shelters in zip(self.uavs, sheltering, strict=True):
            uav.sheltering = shelters
        for uav, row in zip(self.uavs, snapshot["uavs"], strict=True):
            uav.duty, uav.since_s, uav.after_landing = Duty(row[0]), row[1], Duty(row[2])
            uav.pad_m, uav.over_pad = tuple(row[3]), row[4]
            uav.errand = row[5] and Errand(Purpose(row[5]), math.inf)

    def _review(self, uav: Uav) -> bool:
        state = uav.state
        if state.control is not Control.SWARM and state.is_heard(self.now_s):
            uav.taken, uav.goal_m, uav.braked_m = True, NOWHERE, NOWHERE
        if uav.duty in COMMANDED:
            return self._review_commanded(uav)
        if uav.duty in (*STRAYING, Duty.LOST):
            return self._review_absent(uav)
        stands = uav.is_placed(self.now_s) and not state.armed
        if uav.duty is Duty.GROUNDED and stands and not uav.sheltering:
            uav.pad_m, uav.former_pad_m = state.position_m, NOWHERE
        if state.in_air and state.armed and state.is_heard(self.now_s):
            uav.after_landing = Duty.LANDED
            self.assign(uav, Duty.RELEASED, "is in the air, not flown by the swarm", Level.WARNING)
            return True
        return False

    def _review_commanded(self, uav: Uav) -> bool:
        state, heard = uav.state, uav.state.is_heard(self.now_s)
        if uav.duty is Duty.LANDING and heard and self._is_down(uav):
            self._note_landing(uav)
            return False
        if state.control is not Control.SWARM and state.armed:
            who = "its pilot" if state.control is Control.PILOT else "PX4's failsafe"
            self.assign(uav, Duty.RELEASED, f"was taken over by {who}", Level.ERROR)
        elif not uav.is_placed(self.now_s):
            # Of a vehicle that falls silent, the last heartbeat may be newer than the last fix.
            talks = heard and state.silence_s < STALE_AFTER_S / 2
            lack = "has lost its position" if talks else "has gone silent"
            self.assign(uav, Duty.SILENT, lack, Level.ERROR)
        elif uav.duty is Duty.LAUNCHING:
            self._review_launch(uav)
            return False
        elif uav.duty is Duty.LANDING:
            return False
        elif not state.armed or (self.below_m(uav) > _FALLEN_M and uav.errand is None):
            self.assign(uav, Duty.LOST, "has fallen out of the swarm", Level.ERROR)
        elif state.mode in (Mode.RETURN, Mode.LAND):
            uav.after_landing = Duty.LANDED
            self.assign(uav, Duty.RELEASED, "is coming down by itself", Level.ERROR)
        else:
            return False
        return True

    def _review_launch(self, uav: Uav) -> None:
        state, scenario = uav.state, self._scenario
        answered = state.action is Action.TAKEOFF and state.action_stamp_s >= uav.since_s - 1e-3
        failed = answered and state.progress in (Progress.FAILED, Progress.REFUSED)
        late = self.now_s - uav.since_s > 2 * scenario.performance.takeoff_s(scenario.height_m) + 60
        hovers = state.in_air and state.mode is Mode.HOLD and not _is_taking_off(state)
        if hovers and abs(self.below_m(uav)) < OFF_HEIGHT_M:
            uav.over_pad, uav.sheltering = not uav.sheltering, False
            self.assign(uav, Duty.FLYING if uav.after_landing is Duty.GROUNDED else Duty.LEAVING)
        elif failed or late:
            uav.after_landing, uav.sheltering = Duty.LANDED, False
            why = "did not reach its height" if state.in_air else "will not arm and take off"
            self.assign(uav, Duty.LANDING, f"{why}, and is left out", Level.ERROR)

    def _review_absent(self, uav: Uav) -> bool:
        state = uav.state
        if not state.is_heard(self.now_s):
            if uav.duty is not Duty.LOST and self.now_s > self._overdue_s(uav):
                self.assign(uav, Duty.LOST, "has not been heard from again", Level.ERROR)
        elif self._is_down(uav):
            if uav.taken or uav.duty is Duty.LOST:
                uav.after_landing = Duty.LANDED
            if uav.duty is not Duty.LOST or self._is_on_pad(uav):
                self._note_landing(uav)
        elif state.control is not Control.SWARM or state.mode is Mode.RETURN:
            if uav.duty is not Duty.RELEASED:
                self.assign(uav, Duty.RELEASED, "is flown by its pilot or by PX4", Level.WARNING)
        elif uav.is_placed(self.now_s):
            return self._readmit(uav)
        return False

    def _readmit(self, uav: Uav) -> bool:
        state = uav.state
        if _is_taking_off(state):
            duty = Duty.LAUNCHING
        elif state.mode is Mode.LAND or not state.in_air:
            duty = Duty.LANDING
        elif state.mode is Mode.HOLD and (uav.duty is not Duty.LOST or uav.moved_s < state.stamp_s):
            duty = Duty.FLYING if uav.after_landing is Duty.GROUNDED else Duty.LEAVING
            uav.errand = uav.errand and Errand(uav.errand.purpose, self.now_s, uav.errand.firm)
            self.send(uav, Purpose.REJOIN)
        else:
            return False
        self.assign(uav, duty, "is back with the swarm" if uav.taken else "is back in touch")
        uav.taken = uav.wanted_back = False
        return True

    def _overdue_s(self, uav: Uav) -> float:
        """When a silent UAV's own return must be over."""
        places = uav.last_placed.position_m, uav.goal_m
        range_m = max((math.hypot(*at[:2]) for at in places if math.isfinite(at[0])), default=0.0)
        wait_s = own_return_time_s(self._scenario, uav.number, range_m)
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
        uav.goal_m, uav.taken, uav.strikes, uav.doubted = NOWHERE, False, 0, False
        if self._is_on_pad(uav):
            uav.sheltering = False
            waits = uav.after_landing is Duty.AWAITING_BATTERY
            self.assign(uav, uav.after_landing, "has landed" + " for a fresh battery" * waits)
        elif uav.sheltering:
            self.assign(uav, Duty.GROUNDED, "has landed until the aircraft has passed")
        else:
            east_m, north_m, _ = uav.state.position_m
            where = f"{east_m:.0f} m east and {north_m:.0f} m north of the base"
            self.assign(uav, Duty.LANDED, f"is down, {where}", Level.WARNING)


def _is_taking_off(state: VehicleState) -> bool:
    """Its bridge may still arm it, or has it climb."""
    return state.action is Action.TAKEOFF and state.progress < Progress.DONE
