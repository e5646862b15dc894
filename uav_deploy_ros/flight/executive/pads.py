"""UAVs on the ground, and those that a pilot has left: takeoffs, swaps, and taking one back."""

import math
from collections.abc import Iterable

from uav_deploy_ros.flight.executive.batteries import Reserves
from uav_deploy_ros.flight.executive.rules import invoke
from uav_deploy_ros.flight.executive.ways import Ways
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import Uav
from uav_deploy_ros.flight.traffic.clearance import Clearances, free_length_m
from uav_deploy_ros.flight.traffic.follower import Follower
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.swarm import Duty, Level, Reason
from uav_deploy_ros.model.vehicle import Action, Readiness
from uav_deploy_ros.planning.route import vector

_FRESH_BATTERY = 0.9
_RECLAIM_EVERY_S = 2.0


class Pads:
    """Call `tend` at every tick, with the UAVs that are wanted in the air."""

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        traffic: tuple[Dispatcher, Clearances, Follower],
        ways: Ways,
        batteries: Reserves,
        simulated: bool,
    ) -> None:
        self._scenario, self._roster, self._simulated = scenario, roster, simulated
        self._dispatcher, self._clearances, self._follower = traffic
        self._ways, self._batteries = ways, batteries
        self._wanted_s: dict[Uav, float] = {}
        self._offered_s: dict[Uav, float] = {}
        self._reclaimed_s = -math.inf

    def tend(self, wanted: Iterable[Uav]) -> None:
        roster, state = self._roster, self._roster.state
        self._watch_swaps()
        if roster.now_s >= self._reclaimed_s + _RECLAIM_EVERY_S:
            self._reclaimed_s = roster.now_s
            for uav in roster.on(Duty.RELEASED):
                if uav.is_handed_back:
                    self._fetch(uav)
        afield = [uav for uav in roster.on(Duty.GROUNDED) if uav.sheltering]
        for uav in afield:
            self._watch_afield(uav)
        wanted = [uav for uav in wanted if uav not in afield]
        wanted += [uav for uav in afield if roster.now_s >= uav.takeoff_s]
        wanted = [uav for uav in wanted if uav.ceiling_m == math.inf and not state.holding]
        self._wanted_s = {uav: self._wanted_s.get(uav, roster.now_s) for uav in wanted}
        for uav, since_s in self._wanted_s.items():
            self._launch(uav, roster.now_s - since_s)

    def swap(self, uav: Uav, why: str) -> None:
        self._roster.book_battery(uav)
        self._roster.assign(uav, uav.after_landing, why, Level.WARNING)

    def _watch_swaps(self) -> None:
        roster = self._roster
        for uav in roster.on(Duty.AWAITING_BATTERY):
            over_s = roster.now_s - uav.since_s - self._scenario.mission.fleet.swap_time_s
            if self._simulated and over_s >= 0 and uav.state.battery_fraction >= _FRESH_BATTERY:
                roster.fit_battery(uav)
            elif over_s > limits.SWAP_S[self._simulated]:
                roster.assign(uav, Duty.LANDED, "got no battery, and is left out", Level.ERROR)

    def _watch_afield(self, uav: Uav) -> None:
        """The operator's word holds only for a takeoff that follows at once."""
        roster = self._roster
        if roster.now_s - uav.since_s > limits.AIRCRAFT_S and uav.awaits_word:
            roster.leave_down(uav, "it has waited too long to take off")
        elif roster.state.holding or uav.ceiling_m < math.inf:
            uav.takeoff_s = math.inf
        elif self._batteries.spare_s(uav) < roster.sky.performance.takeoff_s(roster.sky.height_m):
            roster.leave_down(uav, "its battery is too low to fly home")
        elif uav.awaits_word:
            roster.wait("the operator's word to take off", uav)

    def _launch(self, uav: Uav, waited_s: float) -> None:
        """Straight up, once nobody is over it or about to be."""
        roster, place_m = self._roster, uav.state.position_m
        if uav.sheltering and waited_s > limits.RELAUNCH_S:
            roster.leave_down(uav, "it cannot take off")
        elif not uav.sheltering and uav.gauge.time_left_s < roster.shortest_trip_s:
            self.swap(uav, "is too low to take off")
        elif waited_s > limits.LAUNCH_S:
            roster.assign(uav, Duty.LANDED, "cannot take off, and is left out", Level.ERROR)
        elif uav.state.readiness is not Readiness.READY or not uav.state.is_fresh(roster.now_s):
            roster.wait("its autopilot to be fit to fly", uav)
        else:
            claims, top_m = self._clearances.around(uav), vector(roster.sky.level(place_m))
            if passing := self._follower.ways_before(uav, math.inf):
                claims += passing
            if blocker := free_length_m(claims, place_m, top_m)[1]:
                if not blocker.steps:
                    self._ways.make_way(blocker, self._ways.places.pads(list(self._wanted_s)))
                roster.wait(f"UAV {blocker.number} to be clear of its pad", uav)
            elif self._clearances.returns.allows(uav, top_m, 0.0):
                roster.assign(uav, Duty.LAUNCHING)
                self._dispatcher.order(uav, Action.TAKEOFF)

    def _fetch(self, uav: Uav) -> None:
        """One that its pilot has left hovering waits for the operator's word, but not for ever."""
        roster, state = self._roster, self._roster.state
        due = (state.ending and not state.holding) or self._batteries.spare_s(uav) < STOP_S
        if due and not uav.wanted_back:
            uav.wanted_back = True
            invoke(roster, Reason.RETURN, uav)
            roster.tell(uav, "was left hovering by its pilot, and is brought home", Level.WARNING)
        elif not uav.wanted_back and self._offered_s.get(uav, -math.inf) < uav.since_s:
            self._offered_s[uav] = roster.now_s
            what = "was left hovering by its pilot: it rejoins on your word"
            roster.tell(uav, what, Level.WARNING)
        if uav.wanted_back:
            self._dispatcher.order(uav, Action.RECLAIM)
