"""What the swarm does in the air as one, step by step.

Each manoeuvre is a generator that yields whenever it must wait for the next tick. It may be
dropped at any yield: all that matters is in the roster, and `stop` is safe from any state.
"""

import math
from collections.abc import Callable, Generator
from concurrent.futures import Future
from typing import TypeVar

import numpy as np

from uav_deploy_ros.flight.executive.dispatch import Dispatcher
from uav_deploy_ros.flight.executive.errands import Errands
from uav_deploy_ros.flight.executive.outputs import Outputs
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import STEERED, Uav, names, pads_m, places_m
from uav_deploy_ros.flight.traffic.claims import OVERSHOOT_M, ROOM_M
from uav_deploy_ros.flight.traffic.clearance import Clearances, free_length_m
from uav_deploy_ros.flight.traffic.tethers import Tethers
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site.derive import LINK_SPACINGS
from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.model.vehicle import ARRIVED_M, ARRIVED_MPS, Action
from uav_deploy_ros.planning.transit.check import Leg
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import (
    Transit,
    is_linked,
    lone_hop,
    needs_no_relay,
    plan_transit,
)
from uav_deploy_ros.planning.transit.spots import beside_pads, gates, step_aside, without_spares
from uav_deploy_ros.planning.transit.tracking import has_hold_ups, out_of_step, right_of_way

Result = TypeVar("Result")
Steps = Generator[None, None, Result]

PLAN_WITHIN_S = 30.0
_STOP_WITHIN_S = 25.0
_OUT_OF_STEP_S = 0.9
_PAUSE_S = 5.0
_TRIAL_HOP_M = 8.0
_SHORT_RANGE_PATIENCE = 2.0


class Interrupted(Exception):
    """The manoeuvre cannot go on, and the swarm must stop. The message says why."""


class Manoeuvres:
    def __init__(self, scenario: Scenario, roster: Roster, outputs: Outputs) -> None:
        self.dispatcher = Dispatcher(roster, outputs)
        self.clearances = Clearances(scenario, roster, self.dispatcher)
        self.errands = Errands(scenario, roster, self.dispatcher, self.clearances)
        self.computing = False
        self.clear_sky = roster.working_sky
        self._roster, self._out = roster, outputs
        self._links_promised = (
            scenario.world.clear_range_m >= LINK_SPACINGS * scenario.site.spacing_m
        )

    def envelope(self) -> Envelope:
        """The limits as they are now, with the lanes of UAVs that are not in the swarm."""
        others = [uav for uav in self._roster.uavs if uav.duty not in STEERED]
        lanes = self.clearances.claims(others).at_level(self.clear_sky).shapes
        return self.clear_sky.avoiding(tuple(dict.fromkeys(lanes)))

    def wait(self, done: Callable[[], object], timeout_s: float, for_what: str) -> Steps[bool]:
        """Wait until `done`, and say whether that came before the timeout."""
        deadline_s = self._roster.now_s + timeout_s
        while not done():
            if self._roster.now_s >= deadline_s - 1e-6:
                return False
            self._roster.wait(for_what)
            yield
        return True

    def pause(self, for_what: str) -> Steps[None]:
        yield from self.wait(lambda: False, _PAUSE_S, for_what)

    def result(self, future: "Future[Result]", of_what: str) -> Steps[Result | None]:
        """`None` if the work does not end in time."""
        self.computing = True
        try:
            done = yield from self.wait(future.done, PLAN_WITHIN_S, of_what)
        finally:
            self.computing = False
            future.cancel()
        return future.result() if done else None

    def stop(self, why: str) -> None:
        self.dispatcher.stop(self._roster.on(*STEERED), why)

    def brake(self, uavs: list[Uav]) -> None:
        """Begin a planned stop, which leaves all others to what they are doing."""
        for uav in uavs:
            if uav.duty in STEERED and uav.errand is None:
                self.dispatcher.order(uav, Action.STOP)

    def come_to_rest(self) -> Steps[None]:
        """Wait for a stop to take hold. Those with errands see to their own."""

        def moving() -> list[Uav]:
            swarm = [uav for uav in self._roster.on(*STEERED) if uav.errand is None]
            for uav in filter(self.dispatcher.failed, swarm):
                self.dispatcher.order(uav, Action.STOP)
            return [uav for uav in swarm if not self.dispatcher.done(uav)]

        if not (
            yield from self.wait(lambda: not moving(), _STOP_WITHIN_S, "its stop to take hold")
        ):
            raise self.blame(moving(), "does not stop")

    def route(
        self, swarm: list[Uav], goals_m: Floats, groups: Ints | None = None, insist: bool = True
    ) -> Steps[Transit | None]:
        """A checked transit. With `insist`, none that gives up links that we have promised."""
        for uav in swarm:
            if uav.doubted:
                yield from self._try_out(swarm, uav)
        envelope, starts_m = self.envelope(), places_m(swarm)
        patience = np.inf if self._links_promised else _SHORT_RANGE_PATIENCE
        work = self._out.compute(
            lambda: plan_transit(envelope, starts_m, goals_m, groups, patience)
        )
        transit: Transit | None = yield from self.result(work, "its way to be worked out")
        if transit is None or transit.linked or not self._links_promised:
            return transit
        return None if insist and is_linked(envelope, starts_m) else transit

    def fly(self, swarm: list[Uav], transit: Transit) -> Steps[None]:
        for leg in transit.legs:
            yield from self._fly_leg(swarm, leg, transit.linked)

    def launch(self, uavs: list[Uav]) -> None:
        """Take off straight up, each once nobody is over its pad."""
        for uav in uavs:
            east_m, north_m, _ = place_m = uav.state.position_m
            top_m = east_m, north_m, float(self.clear_sky.aloft(places_m([uav]))[0, 2])
            blocker = free_length_m(self.clearances.around(uav), place_m, top_m)[1]
            if blocker is None:
                self._roster.assign(uav, Duty.LAUNCHING)
                self.dispatcher.order(uav, Action.TAKEOFF)
            else:
                self.errands.make_way(blocker, self.errands.places.pads(uavs))
                self._roster.wait(f"UAV {blocker.number} to be clear of its pad", uav)

    def draw_in(self, leavers: list[Uav], insist: bool = True) -> Steps[bool]:
        """Bring these UAVs to where they need no relay, while the rest close ranks.

        From there each flies to its own pad by itself. False if there is no way just now.
        """
        stayers = [uav for uav in self._roster.on(*STEERED) if uav not in leavers]
        swarm, envelope = stayers + leavers, self.envelope()
        if not stayers and needs_no_relay(envelope, places_m(swarm)):
            return True
        pads = pads_m(leavers)
        goals_m, groups = gates(beside_pads(envelope, pads), places_m(leavers), pads), None
        if stayers:
            places = without_spares(envelope, places_m(swarm), len(leavers))
            places = step_aside(beside_pads(envelope, np.vstack([pads, goals_m])), places)
            goals_m = np.vstack([places, goals_m])
            groups = np.array([uav in leavers for uav in swarm], dtype=np.int64)
        transit = yield from self.route(swarm, goals_m, groups, insist)
        if transit is not None:
            yield from self.fly(swarm, transit)
        return transit is not None

    def _try_out(self, swarm: list[Uav], uav: Uav) -> Steps[None]:
        """Have it hop alone. In a transit, the rest would fly off and leave its link behind."""
        envelope, starts_m = self.envelope(), places_m(swarm)
        if hop := lone_hop(envelope, starts_m, swarm.index(uav), _TRIAL_HOP_M):
            yield from self._fly_leg(swarm, hop)
        uav.doubted = False

    def _fly_leg(self, swarm: list[Uav], leg: Leg, linked: bool = False) -> Steps[None]:
        began_s = in_step_s = self._roster.now_s
        ends_m = [
            (east, north, up) for east, north, up in self.clear_sky.aloft(leg.ends_m).tolist()
        ]
        yields = right_of_way(leg, self.clear_sky.separation_m + ROOM_M)
        cruise_mps = self.clear_sky.performance.cruise_mps
        speeds_mps = {
            index: cruise_mps(uav.state.position_m, ends_m[index], leg.duration_s)
            for index, uav in enumerate(swarm)
            # One that was only braked has no place of its own yet, and may still drift.
            if self.dispatcher.action(uav) is Action.STOP
            or math.dist(uav.state.position_m[:2], ends_m[index][:2]) > ARRIVED_M / 2
        }
        # Its links were checked for UAVs that keep in step, as one that must give way cannot.
        tied = linked and not needs_no_relay(self.clear_sky, np.vstack([leg.starts_m, leg.ends_m]))
        tied = tied and has_hold_ups(
            leg, yields, self.clear_sky.separation_m + ROOM_M + OVERSHOOT_M
        )
        held = np.full(len(swarm), tied)
        while True:
            now_s = self._roster.now_s
            tethers = None
            for index, speed_mps in speeds_mps.items():
                uav, end_m = swarm[index], ends_m[index]
                if not self.clearances.is_bound_for(uav, end_m):
                    if tied and tethers is None:
                        tethers = Tethers(self.clear_sky, swarm, {})
                    first = np.flatnonzero(yields[index]).tolist()
                    also = self.clearances.ways_of(
                        [(swarm[j], swarm[j].state.position_m, ends_m[j]) for j in first]
                    )
                    cleared_m = self.clearances.cleared_m(uav)
                    goal_m, blocker = (
                        tethers.allowed_m(uav, end_m, cleared_m) if tethers else (end_m, None)
                    )
                    if goal_m:
                        blocker = self.clearances.steer(uav, goal_m, speed_mps, also)
                    if blocker and self.clearances.cleared_m(uav) <= ARRIVED_M:
                        held[index] = True
                        self._roster.wait(f"UAV {blocker.number} to be out of its way", uav)
            if stuck := [
                u for u in swarm if self.clearances.cleared_m(u) > ARRIVED_M and u.speed_mps < 0.2
            ]:
                self._roster.wait(f"{names(stuck)} to get going")
            left_m = np.linalg.norm(places_m(swarm) - leg.ends_m, axis=1)
            if left_m.max() <= ARRIVED_M and max(uav.speed_mps for uav in swarm) <= ARRIVED_MPS:
                break
            if refusers := [swarm[i] for i in speeds_mps if self.dispatcher.failed(swarm[i])]:
                raise self.blame(refusers, "did not take the target")
            if now_s > began_s + (2.5 if tied else 1.5) * leg.duration_s + 10:
                raise self.blame(stuck, "did not arrive")
            straggler = out_of_step(leg, _places_at_m(swarm, now_s), held)
            if straggler is None:
                in_step_s = now_s
            elif now_s - in_step_s > _OUT_OF_STEP_S:
                raise self.blame([swarm[straggler]], "fell out of step")
            if self.clearances.cut_off(swarm):
                raise Interrupted("a UAV outside the swarm is in the way")
            yield
        for uav, length_m in zip(swarm, leg.lengths_m, strict=True):
            if length_m > 10 * ARRIVED_M:
                uav.strikes = 0

    def blame(self, uavs: list[Uav], what: str) -> Interrupted:
        for uav in uavs:
            self.errands.strike(uav, what)
        return Interrupted(f"{names(uavs) if uavs else 'it'} {what}")


def _places_at_m(uavs: list[Uav], now_s: float) -> Floats:
    """Positions carried forward to one instant."""
    ages_s = np.array([[now_s - uav.state.stamp_s + uav.state.age_s] for uav in uavs])
    return np.asarray(places_m(uavs) + ages_s * [uav.state.velocity_mps[:2] for uav in uavs])
