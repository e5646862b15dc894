"""Routes for UAVs that are not at work: home, down, to the working height, or out of the way.

Each is planned afresh from where its UAV is whenever it has none, so a stop loses nothing.
"""

import math
from concurrent.futures import Future
from itertools import pairwise

import numpy as np

from uav_deploy_ros.flight.executive.batteries import Reserves
from uav_deploy_ros.flight.executive.places import FreePlaces
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, STRAYING, Response, Uav
from uav_deploy_ros.flight.traffic.claims import Claims
from uav_deploy_ros.flight.traffic.clearance import Clearances, free_length_m
from uav_deploy_ros.flight.traffic.follower import ASIDE, Follower
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import ARRIVED_M, Action, Mode
from uav_deploy_ros.planning.relays.formation import Formation
from uav_deploy_ros.planning.relays.homeward import linked_home, straight_home
from uav_deploy_ros.planning.route import Routes, Step, vector
from uav_deploy_ros.planning.transit.contour import SAG_M
from uav_deploy_ros.planning.transit.detour import detour
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import needs_no_relay

_REROUTE_S = 1.0
_GOT_ON_M = 30.0
_CROWDED_M = 1.5
_BEFORE_ALL_PLANS = -1e9
_LANDS = (Response.LEAVE, Response.HOME, Response.LAND)


class Ways:
    """Call `tend` at every tick."""

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        traffic: tuple[Dispatcher, Clearances, Follower],
        batteries: Reserves,
        outputs: Outputs,
    ) -> None:
        self._scenario, self._roster = scenario, roster
        self._batteries, self._out = batteries, outputs
        self._dispatcher, self._clearances, self._follower = traffic
        self.places = FreePlaces(roster, self._clearances)
        self._held_up: dict[Uav, tuple[Response, Vector, float]] = {}
        """Where, and since when, each has been without a route that gets it on. The count
        begins anew once it is to land elsewhere than on its pad."""
        self._routed_s: dict[Uav, float] = {}
        self._asked: tuple[Future[Routes], int] | None = None
        self._straight = True

    @property
    def is_planning(self) -> bool:
        return self._asked is not None

    def held_up_s(self, uav: Uav, *responses: Response) -> float:
        """For how long it has got nowhere, if it has one of these responses."""
        lands, _, since_s = self._held_up.get(uav, (None, None, self._roster.now_s))
        current = uav.response in responses and lands == max(uav.response, Response.HOME)
        return (self._roster.now_s - since_s) * current

    def tend(self) -> None:
        roster = self._roster
        self.places.keep_pads_free()
        self._tend_landings()
        for uav in self._crowded():
            self.make_way(uav)
        for uav, (response, at_m, _) in list(self._held_up.items()):
            moved = math.dist(uav.state.position_m, at_m) > _GOT_ON_M
            relayed = uav.steps and uav not in self._follower.jammed
            if (
                moved
                or relayed
                or response != max(uav.response, Response.HOME)
                or uav.duty not in STEERED
            ):
                del self._held_up[uav]
        leavers = [uav for uav in roster.on(*STEERED) if not uav.steps and not self._see_to(uav)]
        self._straight |= not any(uav.response is Response.LEAVE for uav in roster.on(*STEERED))
        self._lead_straight_home(leavers)
        self._follower.stop_unrouted()
        self._lead_home([uav for uav in leavers if not uav.steps])

    def make_way(self, uav: Uav, keep_off: Claims | None = None) -> None:
        """Have a UAV that hovers step aside. It is then given a route anew."""
        if uav.duty not in STEERED or uav.response is Response.OWN_RETURN:
            return
        if self._roster.below_m(uav) > SAG_M + ARRIVED_M and not self._roster.sky.world.is_level:
            return  # It must climb before it may fly along.
        if self._follower.is_at_rest(uav) and (refuge_m := self.places.refuge_m(uav, keep_off)):
            self._follower.drop([uav], f"UAV {uav.number} steps aside")
            self._follower.give({uav.number: [Step(uav.state.position_m, refuge_m, ASIDE)]})

    def land(self, uav: Uav) -> None:
        """Straight down, through air that is its own already."""
        self._roster.assign(uav, Duty.LANDING)
        relying = (other for other in self._follower.relying_on(uav) if not self._is_in(other))
        self._follower.drop([uav] if uav.steps else relying)
        self._dispatcher.order(uav, Action.LAND)

    def _tend_landings(self) -> None:
        dispatcher, roster = self._dispatcher, self._roster
        for uav in roster.on(Duty.LAUNCHING):
            called_down = uav.response in _LANDS and not (uav.sheltering and roster.state.ending)
            if called_down or uav.ceiling_m < math.inf:
                self.land(uav)
        for uav in roster.on(Duty.LANDING):
            if dispatcher.action(uav) is not Action.LAND or dispatcher.failed(uav):
                dispatcher.order(uav, Action.LAND)
            if uav.state.mode is not Mode.LAND:
                roster.wait("its autopilot to take the landing", uav)
            limit_s = 2 * self._scenario.performance.landing_s(self._scenario.deepest_drop_m)
            if roster.now_s - uav.since_s > limit_s:
                roster.assign(uav, Duty.LOST, "does not land", Level.ERROR)

    def _crowded(self) -> list[Uav]:
        """Those that are too near to where a UAV that we do not command is, or may come."""
        strays, swarm = self._roster.on(*STRAYING), self._roster.on(*STEERED)
        if not (strays and swarm):
            return []
        points_m = np.array([uav.state.position_m for uav in swarm])
        spare_m = self._clearances.claims(strays).spare_m(points_m).min(axis=1, initial=0.0)
        return [swarm[index] for index in np.flatnonzero(spare_m < -_CROWDED_M)]

    def _see_to(self, uav: Uav) -> bool:
        """For a UAV with no route. False if it needs a linked way home."""
        roster, response, place_m = self._roster, uav.response, uav.state.position_m
        if response is Response.OWN_RETURN:
            self._return_alone(uav)
            return True
        at_rest, spot_m = self._follower.is_at_rest(uav), uav.pad_m
        if not at_rest and math.hypot(*uav.state.velocity_mps) > 1 and not self._is_stopping(uav):
            self._dispatcher.order(uav, Action.STOP)
        if response is Response.LAND and at_rest:
            spot_m = self.places.ground_m(uav, place_m, as_pad=False) or spot_m
        over = response in _LANDS and math.dist(place_m[:2], spot_m[:2]) <= ARRIVED_M
        off_m = abs(self._level_m(uav)[2] - place_m[2])
        uav.off_height &= off_m > ARRIVED_M
        if not at_rest and (over or uav.off_height or response is Response.LAND):
            roster.wait("its stop to take hold", uav)
        elif over:
            self._come_down(uav)
        elif off_m > ARRIVED_M and at_rest:
            self._note_hold_up(uav, "a free way to its height")
            self._follower.give({uav.number: [Step(place_m, self._level_m(uav), ASIDE)]})
        elif response is Response.LEAVE and uav.ceiling_m == math.inf:
            return not self._is_open(uav, spot_m)
        elif response in _LANDS and self._is_open(uav, spot_m):
            self._route_alone(uav, spot_m)
        return True

    def _level_m(self, uav: Uav) -> Vector:
        """Where it is to be, straight over or under where it is."""
        east_m, north_m, up_m = uav.state.position_m
        sky = self._roster.sky.kept_to(uav.level_m)
        return vector(sky.level((east_m, north_m, max(up_m, uav.former_up_m))))

    def _is_stopping(self, uav: Uav) -> bool:
        return self._dispatcher.brakes(uav) or self._clearances.cleared_m(uav) > 0

    def _is_open(self, uav: Uav, spot_m: Vector) -> bool:
        """Whether to plan a way there now. Those that hover over the spot are moved off it."""
        self._note_hold_up(uav)
        if self._roster.now_s - self._routed_s.get(uav, -math.inf) < _REROUTE_S:
            return False
        sky = self._roster.sky.kept_to(uav.level_m)
        claims, goal_m = self._clearances.around(uav), sky.aloft(np.array(spot_m))
        over = claims.of(claims.spare_m(goal_m[None])[0] < 0).owners
        if strays := [other for other in over if other.duty in STRAYING]:
            self._lacks_ground(uav, strays[0])
            # From afar it may set out all the same, as the spot may be free by then.
            return math.dist(uav.state.position_m, goal_m) > 3 * _GOT_ON_M
        for other in dict.fromkeys(over) if uav in self._follower.jammed else ():
            self.make_way(other, self.places.posts([(uav, spot_m)]))
        return True

    def _route_alone(self, uav: Uav, spot_m: Vector) -> None:
        """Round those that stay where they are. The UAV with least time to spare goes first."""
        sky = self._roster.sky.kept_to(uav.level_m)
        follower, claims = self._follower, self._clearances.around(uav)
        self._routed_s[uav], start_m = self._roster.now_s, follower.end_m(uav)
        stays = [other.duty not in STEERED or follower.is_at_rest(other) for other in claims.owners]
        staying = claims.of(stays).at_level(sky)
        ends_m = np.array([start_m[:2], spot_m[:2]])
        if (way_m := detour(sky, ends_m[0], ends_m[1], staying.shapes, staying.needed_m)) is None:
            self._roster.wait("a free way to where it lands", uav)
            return
        turn = _BEFORE_ALL_PLANS + self._batteries.spare_s(uav)
        stops_m = [start_m, *map(vector, sky.aloft(way_m))]
        follower.give({uav.number: [Step(*line_m, turn) for line_m in pairwise(stops_m)]})

    def _lead_straight_home(self, leavers: list[Uav]) -> None:
        """Where all leave together. It is quick to work out, so that none need stop for it."""
        follower = self._follower
        self._straight &= follower.jammed.isdisjoint(leavers)
        if not (leavers and self._straight) or self._asked or self._stayers(leavers):
            return
        if not any(uav.strikes for uav in leavers):
            at_m = {uav.number: follower.end_m(uav) for uav in leavers}
            routes = straight_home(self._sky(), at_m, self._pads_m(leavers), next(follower.turns))
            self._routed_s |= dict.fromkeys(leavers, self._roster.now_s)
            follower.give(routes or {})

    def _stayers(self, leavers: list[Uav]) -> list[Uav]:
        """Those that may relay for these. Any that is on its way to land does not."""
        stayers = [u for u in self._roster.on(*STEERED) if u.response not in _LANDS or not u.steps]
        return [uav for uav in stayers if uav.response < Response.HOME and uav not in leavers]

    def _pads_m(self, uavs: list[Uav]) -> dict[int, Vector]:
        return {uav.number: vector(self._roster.sky.aloft(np.array(uav.pad_m))) for uav in uavs}

    def _sky(self) -> Envelope:
        return self._clearances.sky_beside(self._roster.on(*STRAYING, Duty.LOST))

    def _lead_home(self, leavers: list[Uav]) -> None:
        roster, follower = self._roster, self._follower
        if leavers and self._asked is None:
            self._routed_s |= dict.fromkeys(leavers, roster.now_s)
            follower.drop([])
            leavers.sort(key=self._batteries.spare_s)
            stayers, pads_m, sky = self._stayers(leavers), self._pads_m(leavers), self._sky()
            at_m = {uav.number: follower.end_m(uav) for uav in (*leavers, *stayers)}
            idle = [u.number for u in stayers if u.response is Response.WORK and not u.steps]
            turn, arriving = next(follower.turns), [uav.number for uav in stayers if uav.steps]

            def plan() -> Routes:
                return linked_home(Formation(sky, at_m, turn, arriving), pads_m, idle)

            self._asked = self._out.compute(plan), follower.drops
        for uav in leavers:
            roster.wait("its way home to be worked out", uav)
        if self._asked and self._asked[0].done():
            (routes, drops), self._asked = self._asked, None
            if drops == follower.drops:
                follower.give(routes.result())

    def _come_down(self, uav: Uav) -> None:
        coming = [other for other in self._follower.relying_on(uav) if not self._is_in(other)]
        if uav.response is Response.LEAVE and coming:
            self._held_up.pop(uav, None)
            self._roster.wait(f"UAV {coming[0].number} to have a link without it", uav)
            return
        self._note_hold_up(uav)
        if (blocker := self._under(uav)) is None:
            if uav.response is Response.LEAVE and (needy := self.places.hanging_on(uav)):
                self._roster.wait(f"UAV {needy.number} to have a link without it", uav)
            else:
                self.land(uav)
        elif blocker.duty in (*STEERED, Duty.LANDING, Duty.LAUNCHING):
            self.make_way(blocker, self.places.posts([(uav, uav.state.position_m)]))
            self._roster.wait(f"UAV {blocker.number} to be out from under it", uav)
        else:
            self._lacks_ground(uav, blocker)

    def _is_in(self, uav: Uav) -> bool:
        """Whether it is on its last line home, with the base in reach all the way."""
        last = uav.response is Response.LEAVE and len(uav.steps) == 1
        return last and needs_no_relay(self._roster.sky, uav.state.position_m)

    def _lacks_ground(self, uav: Uav, blocker: Uav) -> None:
        """Wait a while for a UAV that may leave, and then land elsewhere."""
        self._roster.wait(f"UAV {blocker.number} to be clear of where it lands", uav)
        late = self.held_up_s(uav, uav.response) > limits.PAD_TAKEN_S
        pressed = late or self._batteries.spare_s(uav) < 0 or blocker.duty not in STRAYING
        if pressed and uav.response is not Response.LAND:
            self.places.move_pad(uav, f"UAV {blocker.number} is in the way")

    def _note_hold_up(self, uav: Uav, for_what: str = "") -> None:
        self._held_up.setdefault(
            uav, (max(uav.response, Response.HOME), uav.state.position_m, self._roster.now_s)
        )
        if for_what and uav in self._follower.jammed:
            self._roster.wait(for_what, uav)
            place_m, top_m = uav.state.position_m, self._level_m(uav)
            if blocker := free_length_m(self._clearances.around(uav), place_m, top_m)[1]:
                self.make_way(blocker, self.places.posts([(uav, place_m)]))

    def _return_alone(self, uav: Uav) -> None:
        """PX4's return looks at nothing, so its whole way must be free."""
        dispatcher, place_m = self._dispatcher, uav.state.position_m
        if dispatcher.action(uav) is Action.RETURN and not dispatcher.failed(uav):
            return
        if dispatcher.action(uav) is Action.RETURN and not uav.takes_no_order:
            uav.takes_no_order = True
            what = "takes no order, and hovers until it is empty: its pilot must fly it home"
            self._roster.tell(uav, what, Level.ERROR)
        self._note_hold_up(uav)
        patient = self.held_up_s(uav, Response.OWN_RETURN) < limits.PAD_TAKEN_S
        over_pad = math.dist(place_m[:2], uav.pad_m[:2]) <= ARRIVED_M
        must_not_climb = uav.ceiling_m < math.inf
        way_m = uav.ways[0].path_m(place_m) if uav.ways else [place_m, uav.pad_m]
        safe = bool(uav.ways) and self._clearances.returns.is_covered(uav)
        claims = self._clearances.claims([u for u in self._roster.uavs if u.duty not in STEERED])
        free = safe and not any(free_length_m(claims, *line)[1] for line in pairwise(way_m))
        hopeless = must_not_climb or not (free or (patient and safe))
        if (over_pad or hopeless) and self._under(uav) is None:
            self.land(uav)
        elif free or not patient:
            uav.returning = True
            dispatcher.order(uav, Action.RETURN)
        else:
            self._roster.wait("its way home to be free", uav)

    def _under(self, uav: Uav) -> Uav | None:
        east_m, north_m, _ = place_m = uav.state.position_m
        ground_m = east_m, north_m, float(self._scenario.world.ground_m(place_m))
        return free_length_m(self._clearances.around(uav), place_m, ground_m)[1]
