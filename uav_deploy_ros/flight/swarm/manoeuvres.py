"""What the swarm does in the air, step by step.

Each manoeuvre is a generator that yields whenever it must wait for the next tick. It may be
dropped at any yield: all that matters is in the roster, and `stop` is safe from any state.
"""

from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from uav_deploy_ros.flight.swarm.dispatch import Dispatcher
from uav_deploy_ros.flight.swarm.outputs import Outputs
from uav_deploy_ros.flight.swarm.roster import AT_HEIGHT, Roster, Uav, names, pads_m, places_m
from uav_deploy_ros.flight.transit.check import Leg
from uav_deploy_ros.flight.transit.envelope import HOVER_ERROR_M, Envelope
from uav_deploy_ros.flight.transit.planner import Transit, is_linked, lone_hop, plan_transit
from uav_deploy_ros.flight.transit.spots import beside_pads, step_aside, without_spares
from uav_deploy_ros.flight.transit.tracking import out_of_step
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site.derive import LINK_SPACINGS
from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.swarm import Duty, Event, Level
from uav_deploy_ros.model.vehicle import ARRIVED_M, ARRIVED_MPS, Action, Waypoint

Result = TypeVar("Result")
Steps = Generator[None, None, Result]

_DRIFT_MPS = 2.0
_STOP_WITHIN_S = 20.0
_OUT_OF_STEP_S = 0.9
_STRIKES = 3
_PAUSE_S = 5.0
_TRIAL_HOP_M = 8.0
_SHORT_RANGE_PATIENCE = 2.0


class Interrupted(Exception):
    """The manoeuvre cannot go on, and the swarm must stop. The message says why."""


class Manoeuvres:
    def __init__(self, scenario: Scenario, roster: Roster, outputs: Outputs) -> None:
        self.dispatcher = Dispatcher(roster, outputs)
        self.computing = False
        self.clear_sky = Envelope.of(scenario)
        self._roster, self._out = roster, outputs
        self._links_promised = (
            scenario.world.clear_range_m >= LINK_SPACINGS * scenario.site.spacing_m
        )

    def envelope(self) -> Envelope:
        """The limits as they are now, with the lanes of UAVs that are not in the swarm."""
        return self.clear_sky.avoiding(self._roster.lanes())

    def wait(self, done: Callable[[], object], timeout_s: float = np.inf) -> Steps[bool]:
        """Wait until `done`, and say whether that came before the timeout."""
        deadline_s = self._roster.now_s + timeout_s
        while not done():
            if self._roster.now_s >= deadline_s - 1e-6:
                return False
            yield
        return True

    def pause(self, duration_s: float = _PAUSE_S) -> Steps[None]:
        yield from self.wait(self.threatened, duration_s)

    def compute(self, work: Callable[[], Result]) -> Steps[Result]:
        future = self._out.compute(work)
        self.computing = True
        try:
            yield from self.wait(future.done)
        finally:
            self.computing = False
        result: Result = future.result()
        return result

    def stop(self, why: str) -> None:
        self.dispatcher.stop(self._roster.on(*AT_HEIGHT), why)

    def come_to_rest(self) -> Steps[None]:
        """Wait for a stop to take hold, then move the UAVs that stand where a lost one may come."""

        def moving() -> list[Uav]:
            swarm = self._roster.on(*AT_HEIGHT)
            return [uav for uav in swarm if not self.dispatcher.done(uav)]

        if not (yield from self.wait(lambda: not moving(), _STOP_WITHIN_S)):
            for uav in moving():
                if uav.speed_mps > _DRIFT_MPS or not self.dispatcher.received(uav):
                    self.release(uav, "does not stop")
        yield from self.make_way(self.envelope())

    def threatened(self) -> bool:
        """Whether a UAV of the swarm is within the separation of a lane."""
        return self.envelope().near_lane(places_m(self._roster.on(*AT_HEIGHT)))

    def make_way(self, envelope: Envelope) -> Steps[None]:
        """Move the UAVs that are on the envelope's lanes off them."""
        swarm = self._roster.on(*AT_HEIGHT)
        if envelope.near_lane(places_m(swarm), HOVER_ERROR_M * 2):
            starts_m = places_m(swarm)
            goals_m = step_aside(envelope, starts_m)
            transit = yield from self.compute(
                lambda: plan_transit(self.clear_sky, starts_m, goals_m, np.arange(len(swarm)), 1.5)
            )
            yield from self.pause(1.0) if transit is None else self.fly(swarm, transit)

    def route(
        self, swarm: list[Uav], goals_m: Floats, groups: Ints | None = None, insist: bool = True
    ) -> Steps[Transit | None]:
        """A checked transit. With `insist`, none that gives up links that we have promised."""
        for uav in swarm:
            if uav.doubted:
                yield from self._try_out(swarm, uav)
        envelope, starts_m = self.envelope(), places_m(swarm)
        patience = np.inf if self._links_promised else _SHORT_RANGE_PATIENCE
        transit = yield from self.compute(
            lambda: plan_transit(envelope, starts_m, goals_m, groups, patience)
        )
        if transit is None or transit.linked or not self._links_promised:
            return transit
        return None if insist and is_linked(envelope, starts_m) else transit

    def fly(self, swarm: list[Uav], transit: Transit) -> Steps[None]:
        for leg in transit.legs:
            yield from self._fly_leg(swarm, leg)

    def launch(self, uavs: list[Uav]) -> Steps[None]:
        """Take off straight up, once nobody is over these pads."""
        yield from self.make_way(beside_pads(self.envelope(), pads_m(uavs)))
        if beside_pads(self.clear_sky, pads_m(uavs)).near_lane(
            places_m(self._roster.on(*AT_HEIGHT))
        ):
            return
        envelope = self.envelope()
        for uav in uavs:
            if uav.duty is Duty.GROUNDED and not envelope.near_lane(pads_m([uav])):
                self._roster.assign(uav, Duty.LAUNCHING)
                self.dispatcher.order(uav, Action.TAKEOFF)

    def land(self, uavs: list[Uav]) -> None:
        for uav in uavs:
            self._roster.assign(uav, Duty.LANDING)
            self.dispatcher.order(uav, Action.LAND)

    def tend_landings(self) -> None:
        """See that each landing UAV has its order, and hand over those that do not come down."""
        limit_s = 2 * self.clear_sky.performance.landing_s(self.clear_sky.height_m) + 60
        for uav in self._roster.on(Duty.LANDING):
            if self.dispatcher.action(uav) is not Action.LAND:
                self.dispatcher.order(uav, Action.LAND)
            elif self._roster.now_s - uav.since_s > limit_s:
                self._roster.assign(uav, Duty.RELEASED, "does not land", Level.ERROR)

    def release(self, uav: Uav, why: str) -> None:
        """Give a UAV up to PX4's own return."""
        self._roster.assign(uav, Duty.RELEASED, f"{why}, and is sent home alone", Level.ERROR)
        self.dispatcher.order(uav, Action.RETURN)

    def send_home(self, leavers: list[Uav], insist: bool = True) -> Steps[bool]:
        """Fly these UAVs to their pads while the rest close ranks, and start their landing.

        UAVs that leave together may land on one another's pads, since that is the way that
        does not cross. False if there is no way just now.
        """
        stayers = [uav for uav in self._roster.on(*AT_HEIGHT) if uav not in leavers]
        swarm, envelope = stayers + leavers, self.envelope()
        if envelope.near_lane(pads_m(leavers)):
            return False
        goals_m, groups = pads_m(leavers), None
        if stayers:
            places = without_spares(envelope, places_m(swarm), len(leavers))
            goals_m = np.vstack([step_aside(beside_pads(envelope, goals_m), places), goals_m])
            groups = np.array([uav in leavers for uav in swarm], dtype=np.int64)
        transit = yield from self.route(swarm, goals_m, groups, insist)
        if transit is None:
            return False
        yield from self.fly(swarm, transit)
        pads = [uav.pad_m for uav in leavers]
        for uav, goal in zip(leavers, transit.goal_of[len(stayers) :], strict=True):
            uav.pad_m = pads[goal - len(stayers)]
        self.land(leavers)
        return True

    def _try_out(self, swarm: list[Uav], uav: Uav) -> Steps[None]:
        """Have it hop alone. In a transit, others would fly to where it is meant to leave."""
        envelope, starts_m = self.envelope(), places_m(swarm)
        hop = yield from self.compute(
            lambda: lone_hop(envelope, starts_m, swarm.index(uav), _TRIAL_HOP_M)
        )
        if hop is not None:
            yield from self._fly_leg(swarm, hop)
        uav.doubted = False

    def _fly_leg(self, swarm: list[Uav], leg: Leg) -> Steps[None]:
        began_s = in_step_s = self._roster.now_s
        movers = []
        ends_m = self.clear_sky.aloft(leg.ends_m).tolist()
        for uav, (east_m, north_m, up_m) in zip(swarm, ends_m, strict=True):
            # One that was only braked has no place of its own yet, and may still drift.
            braked = self.dispatcher.action(uav) is Action.STOP
            if braked or np.hypot(*(places_m([uav])[0] - (east_m, north_m))) > ARRIVED_M / 2:
                movers.append(uav)
                goal = Waypoint((east_m, north_m, up_m), began_s + leg.duration_s)
                self.dispatcher.goto(uav, goal)
        while True:
            now_s = self._roster.now_s
            left_m = np.linalg.norm(places_m(swarm) - leg.ends_m, axis=1)
            if left_m.max() <= ARRIVED_M and max(uav.speed_mps for uav in swarm) <= ARRIVED_MPS:
                break
            if refusers := [uav for uav in movers if self.dispatcher.failed(uav)]:
                raise self._blame(refusers, "did not take the target")
            if now_s > began_s + 1.5 * leg.duration_s + 10:
                raise self._blame([swarm[int(left_m.argmax())]], "did not arrive")
            straggler = out_of_step(leg, _places_at_m(swarm, now_s))
            if straggler is None:
                in_step_s = now_s
            elif now_s - in_step_s > _OUT_OF_STEP_S:
                raise self._blame([swarm[straggler]], "fell out of step")
            if self.envelope().crosses_lane(places_m(swarm), leg.ends_m):
                raise Interrupted("a UAV outside the swarm is in the way")
            yield
        for uav, length_m in zip(swarm, leg.lengths_m, strict=True):
            if length_m > 10 * ARRIVED_M:
                uav.strikes = 0

    def _blame(self, uavs: list[Uav], what: str) -> Interrupted:
        why = f"{names(uavs)} {what}"
        self._out.event(Event(self._roster.now_s, "failure", why, Level.WARNING, uavs[0].number))
        for uav in uavs:
            uav.strikes, uav.doubted = uav.strikes + 1, True
            if uav.strikes >= _STRIKES:
                self.release(uav, "never arrives")
        return Interrupted(why)


def _places_at_m(uavs: list[Uav], now_s: float) -> Floats:
    """Positions carried forward to one instant."""
    ages_s = np.array([[now_s - uav.state.stamp_s + uav.state.age_s] for uav in uavs])
    return np.asarray(places_m(uavs) + ages_s * [uav.state.velocity_mps[:2] for uav in uavs])
