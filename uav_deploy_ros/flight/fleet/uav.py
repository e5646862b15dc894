"""One UAV as the planner node knows it, and the duties that it may pass between."""

import math
from dataclasses import replace
from enum import IntEnum

import numpy as np

from uav_deploy_ros.flight.fleet.gauge import Gauge
from uav_deploy_ros.flight.fleet.state import DOWN, UavRecord
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.swarm import Duty, Member, Reason
from uav_deploy_ros.model.trip import Trip
from uav_deploy_ros.model.vehicle import NOWHERE, STILL_MPS, Control, Mode, VehicleState, WayHome
from uav_deploy_ros.planning.route import Step

STEERED = (Duty.FLYING, Duty.LEAVING)
"""In the air, and moved by gotos."""
COMMANDED = (Duty.LAUNCHING, *STEERED, Duty.LANDING)
_ASTRAY = (Duty.SILENT, Duty.RELEASED)
STRAYING = (*_ASTRAY, Duty.FERRY)
"""In the air, and following no order of ours."""
TRANSITIONS = {
    Duty.GROUNDED: (Duty.LAUNCHING, Duty.AWAITING_BATTERY, Duty.LANDED, Duty.RELEASED),
    Duty.LAUNCHING: (Duty.FLYING, Duty.LANDING, *_ASTRAY),
    Duty.FLYING: (Duty.LEAVING, Duty.LANDING, Duty.LOST, *STRAYING),
    Duty.LEAVING: (Duty.LANDING, Duty.LOST, *_ASTRAY),
    Duty.LANDING: (*DOWN, Duty.LOST, *_ASTRAY),
    Duty.AWAITING_BATTERY: (Duty.GROUNDED, Duty.LANDED, Duty.RELEASED),
    Duty.LANDED: (Duty.GROUNDED, Duty.RELEASED),
    Duty.SILENT: (Duty.LAUNCHING, Duty.FLYING, Duty.LANDING, *DOWN, Duty.RELEASED, Duty.LOST),
    Duty.RELEASED: (Duty.LAUNCHING, Duty.FLYING, Duty.LANDING, *DOWN, Duty.LOST, Duty.FERRY),
    Duty.FERRY: (Duty.FLYING, Duty.LANDING, *DOWN, Duty.RELEASED, Duty.LOST),
    Duty.LOST: (Duty.LAUNCHING, Duty.FLYING, Duty.LANDING, Duty.LANDED, Duty.RELEASED),
}
_HANDED_BACK_S = 3.0


class Response(IntEnum):
    """What a rule has a UAV do. Of all the rules that touch it, the last of these wins."""

    WORK = 0
    PAUSE = 1
    LEAVE = 2
    """For its pad, with every link kept."""
    HOLD = 3
    HOME = 4
    """By the quickest way, whatever becomes of the links."""
    LAND = 5
    """On the nearest free ground."""
    OWN_RETURN = 6
    """By PX4's return, for a UAV that follows no goto."""


class Uav(UavRecord):
    """What it has beyond its record is learnt again after a restart."""

    def __init__(self, record: UavRecord, gauge: Gauge) -> None:
        super().__init__(**vars(record))
        self.gauge = gauge
        self.state = self.last_placed = VehicleState(-math.inf)
        """`last_placed` is the last state with a position that can be trusted."""
        self.response = Response.WORK
        self.steps: list[Step] = []
        """What is left of its route. Only the follower changes it."""
        self.goal_m = NOWHERE
        """The furthest that its autopilot may have been told to fly."""
        self.braked_m = NOWHERE
        """Where it was told to stop, or the corner that it cuts. It may yet swing towards there."""
        self.surge_mps2 = 0.0
        """How hard it was last seen to turn or to speed up. Braking does not count."""
        self.cell = -1
        self.strikes = 0
        """Routes in a row that it has failed to follow."""
        self.off_height = True
        """It may be under the working height through no fault."""
        self.taken = False
        """A pilot or a failsafe has had it since it was last ours."""
        self.wanted_back = False
        """It is to be reclaimed from the pilot who has left it hovering."""
        self.moved_s = -math.inf
        """When it was last seen other than hovering in Hold."""
        self.returning = False
        """We have ordered PX4's return."""
        self.takes_no_order = False
        """It has not obeyed that."""
        self.ways: list[WayHome] = []
        """The way home that its vehicle holds, and after it those that are being stored."""
        self.own_return_s = self.own_return_needs_s = 0.0
        """From a lost link to its touchdown by the last of those, and that as seconds of hover."""
        self.way_awaited_s = math.inf
        """Since when it has not been sent on, for want of a way home."""
        self.overdue_s = math.inf
        """While it is silent, when its own return must be over."""
        self.barred = False
        """It stands in a zone, or one cuts it off from the base."""
        self.awaited = False
        """It keeps its place as the relay of a UAV that gives way."""

    @property
    def gives_way(self) -> bool:
        """To an aircraft, or it is not yet back from that."""
        ours = self.duty is Duty.GROUNDED or self.duty in COMMANDED
        return ours and (self.ceiling_m < math.inf or self.former_up_m > -math.inf)

    @property
    def awaits_word(self) -> bool:
        return self.duty is Duty.GROUNDED and self.sheltering and self.takeoff_s == math.inf

    @property
    def unheard_since_left_aloft(self) -> bool:
        return self.left_aloft and math.isinf(self.state.silence_s)

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.state.velocity_mps[:2])

    @property
    def heard_s(self) -> float:
        return self.state.stamp_s - min(self.state.age_s, self.state.silence_s)

    @property
    def is_handed_back(self) -> bool:
        waits = self.duty is Duty.RELEASED and self.state.control is Control.PILOT
        seen_s = self.state.stamp_s - self.state.age_s
        placed = self.is_placed(self.state.stamp_s)
        return waits and placed and seen_s >= self.moved_s + _HANDED_BACK_S

    def is_placed(self, now_s: float) -> bool:
        return self.state.is_fresh(now_s) and self.state.position_ok

    def hear(self, state: VehicleState) -> None:
        if math.isinf(state.silence_s) and math.isfinite(self.state.silence_s):
            return  # From a restarted bridge that has not found its vehicle yet.
        if (since_s := state.stamp_s - state.age_s - self.state.stamp_s + self.state.age_s) > 0.1:
            self.surge_mps2 = _surge_mps(self.state.velocity_mps, state.velocity_mps) / since_s
        self.state = state
        self.gauge.hear(state)
        # After a restart, where a silent one was last seen is better than no place at all.
        if self.is_placed(state.stamp_s) or math.isnan(self.last_placed.position_m[0]):
            self.last_placed = state
        still = math.hypot(*state.velocity_mps) < STILL_MPS
        if not (still and state.in_air and state.mode is Mode.HOLD):
            self.moved_s, self.wanted_back = state.stamp_s, False

    def become(self, duty: Duty, now_s: float) -> None:
        """The only way in which its duty changes."""
        if duty not in TRANSITIONS[self.duty]:
            raise ValueError(f"UAV {self.number} cannot go from {self.duty.name} to {duty.name}")
        if self.duty not in STEERED or duty not in STEERED:
            self.off_height, self.returning, self.takes_no_order = True, False, False
        if duty in (Duty.LAUNCHING, Duty.FERRY):
            self.reason = Reason.NONE
        self.duty, self.since_s, self.takeoff_s = duty, now_s, math.inf
        if duty in DOWN:
            self.until_landed, self.response = (), Response.WORK
        if duty not in (*COMMANDED, Duty.GROUNDED, Duty.SILENT):
            self.sheltering = False

    def whereabouts(self, now_s: float) -> tuple[Vector, float]:
        """Where it was last placed, or where a ferry should be, and the doubt of that."""
        if self.trip and self.duty is Duty.FERRY and not self.is_placed(now_s):
            return self.trip.whereabouts(now_s)
        return self.last_placed.position_m, 0.0

    def member(self, now_s: float) -> Member:
        if self.trip and self.duty is Duty.FERRY:
            return self._as_ferry(self.trip, now_s)
        cell = self.cell if self.duty is Duty.FLYING else -1
        reason = Reason.TAKES_NO_ORDER if self.takes_no_order else self.reason
        left_s = self.gauge.time_left_s
        if self.duty is Duty.GROUNDED:
            waits = Reason.SHELTER if self.sheltering else Reason.NONE
            waits = Reason.ZONE if self.barred else waits
            reason = Reason.AIRCRAFT if self.ceiling_m < math.inf else waits
        due_s = self.overdue_s if self.duty in STRAYING else self.takeoff_s
        return Member(self.number, self.duty, self.pad_m, cell, left_s, reason, self.level_m, due_s)

    def _as_ferry(self, trip: Trip, now_s: float) -> Member:
        left_s = self.gauge.time_left_s
        member = Member(self.number, self.duty, self.pad_m, trip.cell, left_s, due_s=trip.due_s)
        if self.is_placed(now_s):
            return replace(member, reason=self.reason)
        reason = Reason.LATE if trip.is_late(now_s) else Reason.NONE
        reason = Reason.AIRCRAFT if self.ceiling_m < math.inf else reason
        expected_m, doubt_m = trip.whereabouts(now_s)
        return replace(member, reason=reason, expected_m=expected_m, doubt_m=doubt_m)


def places_m(uavs: list[Uav]) -> Floats:
    return np.array([uav.state.position_m[:2] for uav in uavs]).reshape(-1, 2)


def pads_m(uavs: list[Uav]) -> Floats:
    return np.array([uav.pad_m[:2] for uav in uavs]).reshape(-1, 2)


def names(uavs: list[Uav]) -> str:
    return f"UAV{'s' * (len(uavs) > 1)} {', '.join(str(uav.number) for uav in uavs)}"


def _surge_mps(before_mps: Vector, after_mps: Vector) -> float:
    before, after = complex(*before_mps[:2]), complex(*after_mps[:2])
    gain = (after - before) * after.conjugate() / max(abs(after), STILL_MPS)
    return math.hypot(max(0.0, gain.real), gain.imag)
