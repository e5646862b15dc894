"""UAVs that fly by themselves: home, down, back into the swarm, or out of another's way.

Each errand is taken up afresh at every tick from where its UAV is, so a stop or a silence loses
nothing. No errand waits for a plan, and each gives way to a plainer one when it takes too long.
"""

import math
from itertools import count, pairwise

import numpy as np

from uav_deploy_ros.flight.executive.dispatch import Dispatcher
from uav_deploy_ros.flight.executive.places import FreePlaces
from uav_deploy_ros.flight.executive.reserve import lone_home_time_s
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import STEERED, STRAYING, Errand, Purpose, Uav
from uav_deploy_ros.flight.traffic.claims import Claim, Claims, own_return
from uav_deploy_ros.flight.traffic.clearance import Clearances, free_length_m
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import ARRIVED_M, ARRIVED_MPS, NOWHERE, Action, Mode
from uav_deploy_ros.planning.transit.contour import SAG_M
from uav_deploy_ros.planning.transit.detour import detour
from uav_deploy_ros.planning.transit.envelope import Envelope

STRIKES = 3
_STEPS_M = (30.0, 120.0)
"""Short of its stop, a lone UAV is sent on by this much at least, and at most."""
_REROUTE_S = 2.0
_FOLLOWS_WITHIN_S = 6.0
_PAD_PATIENCE_S = 45.0
_BLOCKED_AT_MOST_S = 90.0
_CROWDED_M = 1.5


class Errands:
    def __init__(
        self, scenario: Scenario, roster: Roster, dispatcher: Dispatcher, clearances: Clearances
    ) -> None:
        self.places = FreePlaces(roster.working_sky, roster, clearances)
        self._scenario, self._roster, self._turns = scenario, roster, count(1)
        self._dispatcher, self._clearances = dispatcher, clearances

    @property
    def _sky(self) -> Envelope:
        return self._roster.sky

    def tend(self) -> None:
        roster = self._roster
        self.places.keep_pads_free()
        self._tend_landings()
        uavs = roster.on_errands()
        for uav in self._clearances.cut_off(uavs):
            if uav.errand and uav.errand.purpose is not Purpose.DODGE:
                self._dispatcher.order(uav, Action.STOP)
        # Those with far to go first, so that they need not wait for others to land in their way.
        for uav in sorted(uavs, key=lambda uav: -math.dist(uav.state.position_m, uav.pad_m)):
            if uav.errand:
                self._carry_on(uav, uav.errand)

    def crowded(self) -> list[Uav]:
        """Those that are too near to where a UAV that we do not command is, or may come."""
        strays, swarm = self._roster.on(*STRAYING), self._roster.on(*STEERED)
        if not (strays and swarm):
            return []
        points_m = np.array([uav.state.position_m for uav in swarm])
        spare_m = self._clearances.claims(strays).spare_m(points_m).min(axis=1, initial=0.0)
        return [swarm[index] for index in np.flatnonzero(spare_m < -_CROWDED_M)]

    def make_way(self, uav: Uav, keep_off: Claims | None = None) -> None:
        """Have a UAV that hovers step aside, and then go on with whatever it was doing."""
        errand, now_s = uav.errand, self._roster.now_s
        if uav.duty not in STEERED or (errand and errand.purpose is Purpose.OWN_RETURN):
            return
        if self._roster.below_m(uav) > SAG_M + ARRIVED_M and not self._sky.world.is_level:
            return  # It must climb before it may fly along.
        if self._is_at_rest(uav) and (refuge_m := self.places.refuge_m(uav, keep_off)):
            uav.errand = errand = errand or Errand(Purpose.DODGE, now_s)
            errand.route_m, errand.routed_s, errand.moving_s = [refuge_m], now_s, now_s
            errand.turn = 0
            self._clearances.steer(uav, refuge_m, self._sky.speed_mps)

    def change_level(self, uav: Uav) -> None:
        """One that is on its way straight down goes on without a stop."""
        errand, place_m = uav.errand, uav.state.position_m
        if errand and errand.route_m and errand.purpose is not Purpose.OWN_RETURN:
            upright = math.dist(place_m[:2], errand.route_m[0][:2]) <= ARRIVED_M
            errand.route_m = [self.aloft(errand.route_m[0])] if upright else []

    def send_straight_home(self, uav: Uav) -> None:
        """One that is at rest, or on the line to its pad already, goes on without a stop."""
        now_s, route_m = self._roster.now_s, [self.aloft(uav.pad_m)]
        uav.errand = Errand(
            Purpose.HOME, now_s, firm=False, route_m=route_m, routed_s=now_s, turn=next(self._turns)
        )

    def ways(self, before_turn: float = math.inf) -> list[tuple[Uav, Vector, Vector]]:
        """The lines that are left of the errands' routes."""
        return [
            (uav, *line)
            for uav in self._roster.on_errands()
            if uav.errand and uav.errand.turn < before_turn
            for line in pairwise([uav.state.position_m, *uav.errand.route_m])
        ]

    def land(self, uav: Uav) -> None:
        """Straight down, through air that is its own already."""
        self._roster.assign(uav, Duty.LANDING)
        self._dispatcher.order(uav, Action.LAND)

    def strike(self, uav: Uav, what: str) -> None:
        self._roster.tell(uav, what, Level.WARNING)
        uav.strikes, uav.doubted = uav.strikes + 1, True
        if uav.strikes >= STRIKES:
            self._give_up(uav, Purpose.OWN_RETURN, "never arrives, and is sent home alone")

    def _tend_landings(self) -> None:
        dispatcher, now_s = self._dispatcher, self._roster.now_s
        for uav in self._roster.on(Duty.LANDING):
            if dispatcher.action(uav) is not Action.LAND or dispatcher.failed(uav):
                dispatcher.order(uav, Action.LAND)
            if uav.state.mode is not Mode.LAND:
                self._roster.wait("its autopilot to take the landing", uav)
            limit_s = 2 * self._sky.performance.landing_s(self._scenario.deepest_drop_m)
            if now_s - uav.since_s > limit_s:
                self._roster.assign(uav, Duty.LOST, "does not land", Level.ERROR)

    def _is_at_rest(self, uav: Uav) -> bool:
        return self._dispatcher.done(uav) and uav.speed_mps <= ARRIVED_MPS

    def _give_up(self, uav: Uav, purpose: Purpose, why: str) -> None:
        uav.after_landing = Duty.LANDED
        self._roster.assign(uav, Duty.LEAVING, why, Level.ERROR)
        self._roster.send(uav, purpose)

    def _carry_on(self, uav: Uav, errand: Errand) -> None:
        now_s, dispatcher = self._roster.now_s, self._dispatcher
        errand.since_s = min(errand.since_s, now_s)
        if errand.purpose is Purpose.OWN_RETURN:
            self._return_alone(uav, errand)
            return
        cleared_m = self._clearances.cleared_m(uav)
        follows = math.hypot(*uav.state.velocity_mps) > 0.2 or cleared_m <= ARRIVED_M
        errand.moving_s = now_s if follows else min(errand.moving_s, now_s)
        if not follows:
            self._roster.wait("its autopilot to follow its target", uav)
        if errand.route_m and (
            dispatcher.failed(uav) or now_s - errand.moving_s > _FOLLOWS_WITHIN_S
        ):
            dispatcher.order(uav, Action.STOP)
            errand.route_m = []
            self.strike(uav, "does not follow its target")
        elif dispatcher.brakes(uav):
            errand.route_m = []
        if not errand.route_m and not self._is_at_rest(uav):
            self._come_to_rest(uav, errand)
        elif errand.route_m or self._set_out(uav, errand):
            self._follow(uav, errand)

    def _come_to_rest(self, uav: Uav, errand: Errand) -> None:
        if self._dispatcher.action(uav) is not Action.STOP or self._dispatcher.failed(uav):
            self._dispatcher.order(uav, Action.STOP)
        self._wait(uav, errand, "its stop to take hold")

    def _follow(self, uav: Uav, errand: Errand) -> None:
        stop_m = errand.route_m[0]
        if math.dist(uav.state.position_m, stop_m) <= ARRIVED_M and self._is_at_rest(uav):
            del errand.route_m[0]
            errand.blocked_s = math.inf
            if not errand.route_m and not self._set_out(uav, errand):
                return
            stop_m = errand.route_m[0]
        ahead = [(other, Claim(a_m, b_m)) for other, a_m, b_m in self.ways(errand.turn)]
        also = self._clearances.gather(ahead) if ahead else None
        blocker = self._clearances.steer(uav, stop_m, self._sky.speed_mps, also, _STEPS_M)
        if blocker is None or not self._is_at_rest(uav):
            errand.blocked_s = math.inf
            return
        self._wait(uav, errand, f"UAV {blocker.number} to be out of its way")
        passing = blocker.duty in STEERED and not self._is_at_rest(blocker)
        if self._roster.now_s - errand.routed_s >= _REROUTE_S and not passing:
            errand.route_m = []
            if blocker.duty in STEERED and math.dist(uav.state.position_m[:2], stop_m[:2]) < 3:
                self.make_way(blocker, self._post(uav, stop_m))

    def _set_out(self, uav: Uav, errand: Errand) -> bool:
        """From rest: end the errand if it is done, or else find a route. True if it has one."""
        place_m, landing = uav.state.position_m, errand.purpose >= Purpose.HOME
        if errand.purpose is Purpose.LAND and math.isnan(errand.spot_m[0]):
            errand.spot_m = self.places.ground_m(uav, place_m, as_pad=False) or uav.pad_m
        spot_m = {Purpose.HOME: uav.pad_m, Purpose.LAND: errand.spot_m}.get(errand.purpose, place_m)
        if landing and math.dist(place_m[:2], spot_m[:2]) <= ARRIVED_M:
            self._come_down(uav, errand)
        elif abs(self._roster.below_m(uav)) > ARRIVED_M:
            errand.route_m, errand.routed_s = [self.aloft(place_m)], self._roster.now_s
        elif not landing:
            uav.errand = None
        elif self._roster.now_s - errand.routed_s >= _REROUTE_S / 2:
            self._route(uav, errand, spot_m)
        return bool(errand.route_m)

    def _route(self, uav: Uav, errand: Errand, spot_m: Vector) -> None:
        claims, goal_m = self._clearances.around(uav), self.aloft(spot_m)
        errand.routed_s = self._roster.now_s
        over = claims.of(claims.spare_m(np.array([goal_m]))[0] < 0).owners
        if strays := [other for other in over if other.duty in STRAYING]:
            self._lacks_ground(uav, errand, strays[0])
            return
        for other in dict.fromkeys(over):
            self.make_way(other, self._post(uav, spot_m))
        # Those that are moving will be gone, and are waited for if they are not.
        stays = [
            other not in over and (other.duty not in STEERED or self._is_at_rest(other))
            for other in claims.owners
        ]
        staying = claims.of(stays).at_level(self._sky)
        start_m = np.array(uav.state.position_m[:2])
        way_m = detour(self._sky, start_m, np.array(spot_m[:2]), staying.shapes, staying.needed_m)
        if way_m is None:
            self._wait(uav, errand, "a free way to where it lands")
        else:
            errand.route_m = [self.aloft(stop_m) for stop_m in way_m.tolist()]
            errand.turn = next(self._turns)

    def _come_down(self, uav: Uav, errand: Errand) -> None:
        if (blocker := self._under(uav)) is None:
            self.land(uav)
        elif blocker.duty in (*STEERED, Duty.LANDING, Duty.LAUNCHING):
            self.make_way(blocker, self._post(uav, uav.state.position_m))
            self._wait(uav, errand, f"UAV {blocker.number} to be out from under it")
        else:
            self._lacks_ground(uav, errand, blocker)

    def _lacks_ground(self, uav: Uav, errand: Errand, blocker: Uav) -> None:
        """Wait a while for a UAV that may leave, and then land elsewhere."""
        self._wait(uav, errand, f"UAV {blocker.number} to be clear of where it lands")
        pressed = uav.gauge.time_left_s < lone_home_time_s(self._scenario, uav.state, uav.pad_m)
        late = self._roster.now_s - errand.since_s > _PAD_PATIENCE_S
        if errand.purpose is Purpose.LAND:
            errand.spot_m = NOWHERE
        elif pressed or late or blocker.duty not in STRAYING:
            self.places.move_pad(uav, f"UAV {blocker.number} is in the way")

    def _wait(self, uav: Uav, errand: Errand, for_what: str) -> None:
        now_s = self._roster.now_s
        self._roster.wait(for_what, uav)
        errand.blocked_s = min(errand.blocked_s, now_s)
        if now_s - errand.blocked_s > _BLOCKED_AT_MOST_S:
            plainer = Purpose.LAND if errand.purpose < Purpose.LAND else Purpose.OWN_RETURN
            self._give_up(uav, plainer, f"has waited too long for {for_what}, and comes down")

    def _return_alone(self, uav: Uav, errand: Errand) -> None:
        """PX4's return flies straight and looks at nothing, so its whole way must be free."""
        dispatcher, place_m = self._dispatcher, uav.state.position_m
        if dispatcher.action(uav) is Action.RETURN and not dispatcher.failed(uav):
            return
        patient = self._roster.now_s - errand.since_s < _PAD_PATIENCE_S
        over_pad = math.dist(place_m[:2], uav.pad_m[:2]) <= ARRIVED_M
        must_not_climb = self._roster.ceiling_m < math.inf
        line_m = np.array([place_m[:2]]), np.array([uav.pad_m[:2]])
        straight = self._sky.flyable(*line_m)[0]
        top_m = own_return(self._scenario, uav)[0].high_m
        way_m = [place_m, (*place_m[:2], top_m), (*uav.pad_m[:2], top_m), uav.pad_m]
        others = [other for other in self._roster.uavs if other.duty not in STEERED]
        claims = self._clearances.claims(others)
        free = straight and not any(free_length_m(claims, *line)[1] for line in pairwise(way_m))
        hopeless = must_not_climb or not (free or (patient and straight))
        if (over_pad or hopeless) and self._under(uav) is None:
            self.land(uav)
        elif free or not patient:
            errand.route_m = way_m
            dispatcher.order(uav, Action.RETURN)
        else:
            self._roster.wait("its way home to be free", uav)

    def _under(self, uav: Uav) -> Uav | None:
        east_m, north_m, _ = place_m = uav.state.position_m
        ground_m = east_m, north_m, float(self._sky.world.ground_m(place_m))
        return free_length_m(self._clearances.around(uav), place_m, ground_m)[1]

    def _post(self, uav: Uav, place_m: Vector) -> Claims:
        return self._clearances.gather([(uav, Claim(place_m, place_m))])

    def aloft(self, place_m: Vector) -> Vector:
        east_m, north_m, up_m = self._sky.aloft(np.array(place_m[:2])).tolist()
        return east_m, north_m, up_m
