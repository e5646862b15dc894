"""What each UAV's way home takes of its battery, and whether it has that."""

import math

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, Response, Uav
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.planning.relays.homeward import linked_needs_s, lone_needs_s
from uav_deploy_ros.planning.route import Routes
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import needs_no_relay

_AGAIN_S, _AT_EASE_S = 2.0, 10.0
_AMPLE_S = 120.0
"""With this much to spare, no way home grows too long before the next look."""
_HALF = 0.5
_OF_MARGINS = 0.9
"""A trip that is under way may eat into its margins, down to this share of what it was to need."""


class Reserves:
    """Call `review` at every tick. Needs are in seconds of hover, as time left is."""

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._roster, self._battery = roster, scenario.battery
        self._lone_s: dict[int, float] = {}
        self._linked_s: dict[int, float] = {}
        self._last_charge: dict[Uav, float] = {}
        self._leaving: set[Uav] = set()
        self._due_s = -math.inf

    @property
    def _sky(self) -> Envelope:
        return self._roster.sky

    def review(self) -> None:
        roster, uavs = self._roster, self._roster.on(*STEERED)
        if roster.now_s >= self._due_s or any(uav.number not in self._lone_s for uav in uavs):
            at_m = {uav.number: uav.state.position_m for uav in uavs}
            self._lone_s = lone_needs_s(self._sky, self._battery, at_m, self._pads_m(at_m))
            at_m = {u.number: at_m[u.number] for u in uavs if u.response < Response.HOME}
            self._linked_s = linked_needs_s(self._sky, self._battery, at_m, self._pads_m(at_m))
            self._last_charge = {uav: self._landing_charge(uav) for uav in uavs}
            spare_s = min((self._spare_s(uav, self._linked_s) for uav in uavs), default=math.inf)
            self._due_s = roster.now_s + (_AT_EASE_S if spare_s > _AMPLE_S else _AGAIN_S)
        # It must have enough for its own way home too, in case its link goes.
        needs_s = {
            number: max(linked_s, self._battery.own_return_s(roster[number].own_return_needs_s))
            for number, linked_s in self._linked_s.items()
        }
        self._leaving = self._short_of(needs_s)

    def must_leave(self, uav: Uav) -> bool:
        """It could only just get home with every link kept, or not through the rest of its trip."""
        if trip := uav.trip:
            share = 1 - max(0.0, self._roster.now_s - trip.set_out_s) / trip.times_s[-1]
            return not trip.homeward and uav.gauge.time_left_s < _OF_MARGINS * share * trip.needs_s
        return uav in self._leaving

    def must_hurry(self, uav: Uav) -> bool:
        """It could only just get home by itself. In its takeoff, it could only just land."""
        if uav.duty is Duty.LAUNCHING:
            return (
                uav.gauge.time_left_s < self._sky.performance.landing_s(self._sky.height_m) + STOP_S
            )
        return self.spare_s(uav) < 0

    def must_land(self, uav: Uav) -> bool:
        return uav.gauge.fraction <= self._last_charge.get(uav, limits.LAST_CHARGE)

    def spare_s(self, uav: Uav) -> float:
        """What it has beyond its way home by itself."""
        if uav.duty in STEERED and uav.number in self._lone_s:
            return self._spare_s(uav, self._lone_s)
        at_m = {uav.number: uav.state.position_m}
        return self._spare_s(uav, lone_needs_s(self._sky, self._battery, at_m, self._pads_m(at_m)))

    def cannot_fly(self, routes: Routes, ends_m: dict[int, Vector], stay_s: float) -> set[Uav]:
        """Those that could not get home after these routes and a stay, from these ends."""
        first_s = {}
        for number, steps in routes.items():
            whole = [*self._roster[number].steps, *steps]
            first_s[number] = sum(
                step.leg.duration_s
                if step.leg
                else math.dist(step.start_m, step.end_m) / self._sky.speed_mps
                for step in whole
            ) + min(stay_s, steps[-1].stay_s or stay_s)
        uavs = [self._roster[number] for number in ends_m]
        longest_s = max(first_s.values(), default=0.0)
        if all(self._spare_s(uav, self._linked_s) > 6 * longest_s + _AMPLE_S for uav in uavs):
            return set()
        pads_m = self._pads_m(ends_m)
        return self._short_of(linked_needs_s(self._sky, self._battery, ends_m, pads_m, first_s))

    def _short_of(self, needs_s: dict[int, float]) -> set[Uav]:
        """Where one leaves a chain, those that soon would go along, unless they are half full."""
        uavs = [uav for uav in self._roster.on(Duty.FLYING) if uav.number in needs_s]
        short = {uav for uav in uavs if self._spare_s(uav, needs_s) <= 0}
        if short and not needs_no_relay(self._sky, [uav.state.position_m for uav in uavs]):
            soon_s = limits.GO_ALONG * self._battery.endurance_s
            tired = (uav for uav in uavs if uav.gauge.fraction <= _HALF)
            short |= {uav for uav in tired if self._spare_s(uav, needs_s) <= soon_s}
        return short

    def _spare_s(self, uav: Uav, needs_s: dict[int, float]) -> float:
        return uav.gauge.time_left_s - needs_s.get(uav.number, 0.0)

    def _pads_m(self, uavs: dict[int, Vector]) -> dict[int, Vector]:
        return {number: self._roster[number].pad_m for number in uavs}

    def _landing_charge(self, uav: Uav) -> float:
        height_m = max(self._sky.height_m, float(self._sky.world.height_m(uav.state.position_m)))
        landing_s = self._sky.performance.landing_s(height_m) + STOP_S
        return max(limits.LAST_CHARGE, 0.02 + landing_s / self._battery.endurance_s)
