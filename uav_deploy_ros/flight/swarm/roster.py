"""What each UAV is doing, judged from its telemetry, and where those we lost may be."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.flight.swarm.reserve import (
    Gauge,
    climb_out_time_s,
    least_sortie_s,
    own_return_time_s,
)
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.swarm import Duty, Event, Level, Member
from uav_deploy_ros.model.vehicle import (
    NOWHERE,
    STALE_AFTER_S,
    Action,
    Control,
    Mode,
    Progress,
    VehicleState,
)

AT_HEIGHT = (Duty.FLYING, Duty.LEAVING)
COMMANDED = (Duty.LAUNCHING, *AT_HEIGHT, Duty.LANDING)
_FALLEN_M = 12.0
_ON_PAD_M = 10.0
_DRIFT_S = 6.0


@dataclass(eq=False)
class Uav:
    """The coordinator's notes on one UAV."""

    number: int
    gauge: Gauge
    state: VehicleState = field(default_factory=lambda: VehicleState(-math.inf))
    duty: Duty = Duty.GROUNDED
    since_s: float = 0.0
    pad_m: Vector = NOWHERE
    after_landing: Duty = Duty.GROUNDED
    cell: int = -1
    over_pad: bool = True
    last_course_m: tuple[Vector, Vector] = (NOWHERE, NOWHERE)
    """Its last trusted position, and where it was bound for then."""
    strikes: int = 0
    """Legs in a row that it has failed to fly."""
    doubted: bool = False
    """It has not been seen to move since it failed a leg."""

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.state.velocity_mps[:2])

    def member(self) -> Member:
        cell = self.cell if self.duty is Duty.FLYING else -1
        return Member(self.number, self.duty, self.pad_m, cell, self.gauge.time_left_s)


def places_m(uavs: list[Uav]) -> Floats:
    return np.array([uav.state.position_m[:2] for uav in uavs]).reshape(-1, 2)


def pads_m(uavs: list[Uav]) -> Floats:
    return np.array([uav.pad_m[:2] for uav in uavs]).reshape(-1, 2)


def names(uavs: list[Uav]) -> str:
    return f"UAV{'s' * (len(uavs) > 1)} {', '.join(str(uav.number) for uav in uavs)}"


class Roster:
    def __init__(self, scenario: Scenario, announce: Callable[[Event], None]) -> None:
        fleet = scenario.mission.fleet
        self.uavs = [Uav(number, Gauge(scenario.battery)) for number in scenario.uavs]
        self.spares = fleet.uavs if fleet.spare_batteries is None else fleet.spare_batteries
        self.now_s = 0.0
        self.least_sortie_s = least_sortie_s(scenario)
        self._scenario, self._announce = scenario, announce

    def __getitem__(self, number: int) -> Uav:
        return self.uavs[number - 1]

    def on(self, *duties: Duty) -> list[Uav]:
        return [uav for uav in self.uavs if uav.duty in duties]

    def usable(self) -> list[Uav]:
        """Those that fly now or may fly again."""
        able = self.on(Duty.GROUNDED, Duty.AWAITING_BATTERY, Duty.SILENT, *COMMANDED)
        return [uav for uav in able if uav.after_landing is not Duty.LANDED]

    def is_aloft(self, uav: Uav) -> bool:
        """Whether it is known to be in the air."""
        return uav.state.in_air and uav.state.armed and self._is_heard(uav)

    def hear(self, number: int, state: VehicleState) -> None:
        uav = self[number]
        uav.state = state
        uav.gauge.hear(state)
        if state.position_ok and state.is_fresh(state.stamp_s):
            uav.last_course_m = state.position_m, state.goal_m

    def assign(self, uav: Uav, duty: Duty, why: str = "", level: Level = Level.INFO) -> None:
        uav.duty, uav.since_s = duty, self.now_s
        if why:
            kind = "failure" if level is Level.ERROR else "duty"
            self._announce(Event(self.now_s, kind, f"UAV {uav.number} {why}", level, uav.number))

    def book_battery(self, uav: Uav) -> None:
        """Have a spare waiting for it on landing; with none left, it stays down."""
        if uav.after_landing is Duty.GROUNDED:
            uav.after_landing = Duty.AWAITING_BATTERY if self.spares else Duty.LANDED
            self.spares = max(0, self.spares - 1)

    def fit_battery(self, uav: Uav) -> None:
        uav.gauge, uav.after_landing = Gauge(self._scenario.battery), Duty.GROUNDED
        uav.gauge.hear(uav.state)
        self.assign(uav, Duty.GROUNDED, "has a fresh battery")

    def review(self, now_s: float) -> bool:
        """Update every duty. True if the airborne swarm lost or regained a UAV unplanned."""
        self.now_s = now_s
        return any([self._review(uav) for uav in self.uavs])  # noqa: C419 (no short cut)

    def lanes(self) -> tuple[BaseGeometry, ...]:
        """Where UAVs that are not at the swarm's height under our command are, or may come."""
        courses = (course for uav in self.uavs for course in self._courses(uav))
        known = ([point[:2] for point in course if math.isfinite(point[0])] for course in courses)
        return tuple(shapely.MultiPoint(points).convex_hull for points in known if points)

    def snapshot(self) -> dict[str, Any]:
        rows = [[u.duty, u.since_s, u.after_landing, u.pad_m, u.over_pad] for u in self.uavs]
        return {"spares": self.spares, "uavs": rows}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.spares = snapshot["spares"]
        for uav, row in zip(self.uavs, snapshot["uavs"], strict=True):
            uav.duty, uav.since_s, uav.after_landing = Duty(row[0]), row[1], Duty(row[2])
            uav.pad_m, uav.over_pad = tuple(row[3]), row[4]

    def _courses(self, uav: Uav) -> list[tuple[Vector, ...]]:
        state, waited_s = uav.state, self.now_s - uav.since_s
        if uav.duty in (Duty.LAUNCHING, Duty.LANDING):
            return [(state.position_m,)]
        if uav.duty not in (Duty.SILENT, Duty.RELEASED):
            return []
        if not self._is_placed(uav):
            # It finishes its goto, climbs out, flies home above us, and comes down on its pad.
            leaving = waited_s < climb_out_time_s(self._scenario, uav.number)
            return [(uav.pad_m,), *([uav.last_course_m] if leaving or self._is_heard(uav) else [])]
        homing = state.mode is Mode.RETURN
        if homing and -self._below_m(uav) > self._scenario.mission.fleet.min_separation_m:
            return [(uav.pad_m,)]
        east_m, north_m, up_m = state.position_m
        east_mps, north_mps, _ = state.velocity_mps
        ahead_m = east_m + east_mps * _DRIFT_S, north_m + north_mps * _DRIFT_S, up_m
        return [(state.position_m, ahead_m), *([(uav.pad_m,)] if homing else [])]

    def _below_m(self, uav: Uav) -> float:
        """How far it is under the swarm's height."""
        return self._scenario.height_m - float(self._scenario.world.height_m(uav.state.position_m))

    def _is_placed(self, uav: Uav) -> bool:
        return uav.state.is_fresh(self.now_s) and uav.state.position_ok

    def _is_heard(self, uav: Uav) -> bool:
        """Whether the vehicle still talks, though it may not know where it is."""
        return uav.state.is_heard(self.now_s)

    def _review(self, uav: Uav) -> bool:
        if uav.duty in COMMANDED:
            return self._review_commanded(uav)
        if uav.duty in (Duty.SILENT, Duty.RELEASED, Duty.LOST):
            return self._review_absent(uav)
        if uav.duty is Duty.GROUNDED and self._is_placed(uav) and not uav.state.armed:
            uav.pad_m = uav.state.position_m
        if uav.duty is not Duty.GROUNDED and self.is_aloft(uav):
            self.assign(uav, Duty.RELEASED, "is in the air, not flown by the swarm", Level.WARNING)
            return True
        return False

    def _review_commanded(self, uav: Uav) -> bool:
        state = uav.state
        below_m = self._below_m(uav)
        if uav.duty is Duty.LANDING and self._is_heard(uav) and not state.armed:
            self._note_landing(uav)
            return False
        if state.control is not Control.SWARM and state.armed:
            who = "its pilot" if state.control is Control.PILOT else "PX4's failsafe"
            self.assign(uav, Duty.RELEASED, f"was taken over by {who}", Level.ERROR)
        elif not self._is_placed(uav):
            # Of a vehicle that falls silent, the last heartbeat may be newer than the last fix.
            talks = self._is_heard(uav) and state.silence_s < STALE_AFTER_S / 2
            lack = "has lost its position" if talks else "has gone silent"
            self.assign(uav, Duty.SILENT, lack, Level.ERROR)
        elif uav.duty is Duty.LAUNCHING:
            self._review_launch(uav, below_m)
            return False
        elif uav.duty is Duty.LANDING:
            return False
        elif not state.armed or below_m > _FALLEN_M:
            self.assign(uav, Duty.LOST, "has fallen out of the swarm", Level.ERROR)
        elif state.mode in (Mode.RETURN, Mode.LAND):
            self.assign(uav, Duty.RELEASED, "is coming down by itself", Level.ERROR)
        else:
            return False
        return True

    def _review_launch(self, uav: Uav, below_m: float) -> None:
        state = uav.state
        answered = state.action is Action.TAKEOFF and state.action_stamp_s >= uav.since_s - 1e-3
        failed = answered and state.progress in (Progress.FAILED, Progress.REFUSED)
        late = (
            self.now_s - uav.since_s
            > 2 * self._scenario.performance.takeoff_s(self._scenario.height_m) + 60
        )
        climbing = answered and state.progress is not Progress.DONE
        if state.in_air and state.mode is Mode.HOLD and abs(below_m) < 3 and not climbing:
            uav.over_pad = True
            self.assign(uav, Duty.FLYING)
        elif failed or late:
            uav.after_landing = Duty.LANDED
            duty = Duty.LANDING if state.armed else Duty.LANDED
            why = "did not reach its height" if state.in_air else "will not arm and take off"
            self.assign(uav, duty, f"{why}, and is left out", Level.ERROR)

    def _review_absent(self, uav: Uav) -> bool:
        state = uav.state
        if not self._is_heard(uav):
            range_m = max(np.nan_to_num([math.hypot(*at[:2]) for at in uav.last_course_m]))
            overdue_s = uav.since_s + own_return_time_s(self._scenario, uav.number, range_m)
            if uav.duty is not Duty.LOST and self.now_s > overdue_s:
                self.assign(uav, Duty.LOST, "has not been heard from again", Level.ERROR)
        elif not state.armed:
            if uav.duty is not Duty.LOST or self._is_on_pad(uav):
                uav.after_landing = Duty.LANDED
                self._note_landing(uav)
        elif uav.duty is Duty.RELEASED:
            pass
        elif state.control is not Control.SWARM or state.mode is Mode.RETURN:
            self.assign(uav, Duty.RELEASED, "is flown by its pilot or by PX4", Level.WARNING)
        elif self._is_placed(uav):
            return self._readmit(uav)
        return False

    def _readmit(self, uav: Uav) -> bool:
        if abs(self._below_m(uav)) < 3 and uav.state.mode is Mode.HOLD:
            duty = Duty.FLYING if uav.after_landing is Duty.GROUNDED else Duty.LEAVING
        elif uav.duty is Duty.LOST:
            return False
        else:
            duty = Duty.LAUNCHING if uav.state.mode is Mode.TAKEOFF else Duty.LANDING
        self.assign(uav, duty, "is back in touch")
        return True

    def _is_on_pad(self, uav: Uav) -> bool:
        return math.dist(uav.state.position_m[:2], uav.pad_m[:2]) < _ON_PAD_M

    def _note_landing(self, uav: Uav) -> None:
        if self._is_on_pad(uav):
            waits = uav.after_landing is Duty.AWAITING_BATTERY
            self.assign(uav, uav.after_landing, "has landed" + " for a fresh battery" * waits)
        else:
            east_m, north_m, _ = uav.state.position_m
            where = f"{east_m:.0f} m east and {north_m:.0f} m north of the base"
            self.assign(uav, Duty.LANDED, f"is down, {where}", Level.WARNING)
