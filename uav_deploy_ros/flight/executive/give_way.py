"""Giving way to crewed aircraft: which UAVs come lower or land, and which wait for those."""

import math

import numpy as np

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import COMMANDED, STEERED, Response, Uav
from uav_deploy_ros.flight.traffic.claims import beyond
from uav_deploy_ros.flight.traffic.follower import Follower
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import ARRIVED_M, NOWHERE
from uav_deploy_ros.planning.relays.formation import link_graph, paths_from_base
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.responders.aircraft.lookout import CALM_S, NOTICE_S, Lookout

_AIM_UNDER_M, _LEAST_UNDER_M = 5.0, 3.0
"""Room under the ceiling, for how well a UAV holds its height."""
_HOP_HOME_S = 15.0
"""A UAV on its way home that is no further than this from its pad lands there, unless
its notice has run out."""
_LOOKS_AHEAD_M = 100.0
_WAY_SAMPLES = np.linspace(0, 1, 17)[:, None]


class GiveWay:
    """Call `watch` at every tick. It sets each UAV's ceiling and level, and rules do the rest."""

    def __init__(
        self, scenario: Scenario, roster: Roster, follower: Follower, lookout: Lookout
    ) -> None:
        self.dependants: set[Uav] = set()
        """Those whose link to the base runs through a UAV that gives way or has stopped short."""
        self.stopped_short: dict[Uav, Vector] = {}
        """Those whose route leads into an aircraft's way, and where."""
        self._scenario, self._roster = scenario, roster
        self._follower, self._lookout = follower, lookout
        self._began_s = self._clear_s = math.nan
        self._asked_s: dict[Uav, float] = {}
        """When each last had a ceiling."""
        self._warned_s: dict[Uav, float] = {}
        self._landing: set[Uav] = set()

    @property
    def is_overdue(self) -> bool:
        """Whether aircraft have kept UAVs from their work for too long."""
        return self._roster.now_s - self._clear_s > limits.AIRCRAFT_S

    def must_land(self, uav: Uav) -> bool:
        if uav not in self._landing or uav.duty not in STEERED or uav.response >= Response.LAND:
            return False
        way_m = math.dist(uav.state.position_m[:2], uav.pad_m[:2])
        nearly_home = self._scenario.performance.level_leg_s(way_m) <= _HOP_HOME_S
        in_time = self._roster.now_s - self._warned_s.get(uav, -math.inf) <= NOTICE_S
        return not (nearly_home and in_time and uav.response in (Response.LEAVE, Response.HOME))

    def watch(self) -> None:
        roster, lookout, uavs = self._roster, self._lookout, self._roster.uavs
        if math.isnan(self._began_s):
            self._began_s = self._clear_s = roster.now_s
        ahead_m = [self._ahead_m(uav) if lookout.has_contacts else NOWHERE for uav in uavs]
        own_m = np.array([uav.whereabouts(roster.now_s)[0] for uav in uavs])
        lookout.look(roster.now_s, self._watched_m(own_m, ahead_m), own_m)
        here, ahead = lookout.ceilings_m.reshape(2, -1).tolist()
        if roster.state.started_s is None:
            self._clear_s = roster.now_s
            return
        if roster.sky.world.command.is_mesh and min(here) < math.inf:
            cut_off = self._cut_off({uav for uav in uavs if here[uav.number - 1] < math.inf})
            here = [-math.inf if uav in cut_off else here[uav.number - 1] for uav in uavs]
        for uav, ceiling_m in zip(uavs, here, strict=True):
            if ceiling_m < math.inf:
                self._keep_under(uav, min(ceiling_m, uav.ceiling_m))
            # After a restart a ceiling is known before the aircraft is heard again.
            elif roster.now_s - self._began_s > CALM_S:
                self._release(uav)
        self.stopped_short = {
            uav: place_m
            for uav, place_m, ceiling_m in zip(uavs, ahead_m, ahead, strict=True)
            if ceiling_m < math.inf == uav.ceiling_m and uav.duty in STEERED and not self.is_overdue
        }
        if min(*here, *ahead) == math.inf:
            self._clear_s = roster.now_s
        self._trace_links()

    def _watched_m(self, own_m: Floats, ahead_m: list[Vector]) -> Floats:
        """Each UAV that flies or may fly again, as high as it may go there, and its way on."""
        places_m = np.vstack([own_m, ahead_m])
        for index, uav in enumerate(self._roster.uavs):
            places_m[index, 2] = max(places_m[index, 2], uav.former_up_m, uav.goal_m[2])
            if uav.duty in (Duty.LANDED, Duty.LOST):
                places_m[index] = NOWHERE
        if self._lookout.has_contacts:
            working_m = self._roster.sky.aloft(np.nan_to_num(places_m))[:, 2] + _LEAST_UNDER_M
            places_m[:, 2] = np.maximum(places_m[:, 2], working_m)
        return places_m

    def _ahead_m(self, uav: Uav) -> Vector:
        if uav in self.stopped_short or not uav.steps:
            return self.stopped_short.get(uav, NOWHERE)
        place_m, end_m = uav.state.position_m, uav.steps[0].end_m
        if math.dist(place_m[:2], end_m[:2]) <= ARRIVED_M:
            return NOWHERE
        return beyond(place_m, end_m, min(0.0, _LOOKS_AHEAD_M - math.dist(place_m, end_m)))

    def _keep_under(self, uav: Uav, ceiling_m: float) -> None:
        roster, sky, place_m = self._roster, self._roster.sky, uav.last_placed.position_m
        first, landed = uav.ceiling_m == math.inf, uav in self._landing
        uav.ceiling_m, self._asked_s[uav] = ceiling_m, roster.now_s
        if first:
            self._warned_s[uav] = roster.now_s
        if first and uav.duty is Duty.FERRY and not uav.is_placed(roster.now_s):
            text = f"An aircraft nears where UAV {uav.number} should be, and no order can reach it"
            roster.announce("aircraft", text, Level.ERROR, uav.number)
        if uav.duty not in STEERED:
            return
        lowest_m = min(self._scenario.mission.site.clearance_m, sky.height_m)
        # Beside a slope a UAV keeps above its height, which counts as higher ground.
        goal_m = uav.goal_m if math.isfinite(uav.goal_m[0]) else place_m
        way_m = sky.world.aloft(place_m + _WAY_SAMPLES * np.subtract(goal_m, place_m), lowest_m)
        room_m = ceiling_m - (float(way_m[:, 2].max()) - lowest_m)
        if room_m - _LEAST_UNDER_M < lowest_m:
            self._landing.add(uav)
        if uav.former_up_m == -math.inf and uav.response < Response.LEAVE:
            uav.former_up_m = place_m[2]
        if uav.level_m > room_m - _LEAST_UNDER_M:
            height_m = max(sky.height_m, float(sky.world.height_m(place_m)))
            self._set_level(uav, max(lowest_m, np.floor(min(room_m - _AIM_UNDER_M, height_m))))
        # Out of command it would fly its own way home, which climbs. A landing goes on.
        low_m = sky.world.aloft(place_m, uav.level_m)
        if not sky.world.command.is_mesh and sky.world.command_margin_db(low_m) < 0:
            self._landing.add(uav)
        if first or landed != (uav in self._landing):
            what = "lands" if uav in self._landing else f"keeps to {uav.level_m:.0f} m"
            text = f"UAV {uav.number} {what} until the aircraft has passed"
            roster.announce("aircraft", text, uav=uav.number)

    def _release(self, uav: Uav) -> None:
        """A held UAV does not climb. One that does is counted on until it is back at its height."""
        roster = self._roster
        if uav.ceiling_m < math.inf:
            if not (roster.state.holding and uav.duty in STEERED):
                uav.ceiling_m, self._asked_s[uav] = math.inf, roster.now_s
                self._landing.discard(uav)
                self._set_level(uav, math.inf)
        elif uav.former_up_m > -math.inf:
            back = uav.duty in STEERED and not (uav.off_height or uav.sheltering)
            gone = not (uav.sheltering or (uav.duty in COMMANDED and uav.response < Response.LEAVE))
            late = roster.now_s - self._asked_s.setdefault(uav, roster.now_s) > limits.COUNTED_ON_S
            if back or gone or late:
                uav.former_up_m = -math.inf

    def _set_level(self, uav: Uav, level_m: float) -> None:
        """One that is on its way straight up or down goes on without a stop."""
        if level_m != uav.level_m:
            uav.level_m, uav.off_height = float(level_m), True
            if any(step.start_m[:2] != step.end_m[:2] for step in uav.steps):
                self._follower.drop([uav])

    def _cut_off(self, named: set[Uav]) -> set[Uav]:
        """Those that no command would reach through the mesh, once these have given way."""
        sky, at_m = self._roster.sky, self._former_places_m()
        before = paths_from_base(link_graph(sky, at_m))
        for uav in (uav for uav in named if uav.number in at_m):
            if uav in self._landing:
                del at_m[uav.number]
            elif uav.level_m < math.inf:
                at_m[uav.number] = vector(sky.world.aloft(at_m[uav.number], uav.level_m))
        after = paths_from_base(link_graph(sky, at_m))
        return {self._roster[n] for n in at_m if n in before and n not in after}

    def _former_places_m(self) -> dict[int, Vector]:
        """Of those in the air, and those that have left it to give way."""
        places_m = {}
        for uav in self._roster.uavs:
            if uav.duty in STEERED or (uav.gives_way and uav.former_up_m > -math.inf):
                east_m, north_m, up_m = uav.last_placed.position_m
                places_m[uav.number] = east_m, north_m, max(up_m, uav.former_up_m)
        return places_m

    def _trace_links(self) -> None:
        """Those behind a UAV that is out of work hover, and the relays before it stay for it."""
        roster, sky = self._roster, self._roster.sky
        out = {uav for uav in roster.uavs if uav.gives_way and uav.former_up_m > -math.inf}
        out |= self.stopped_short.keys()
        self.dependants, relays = set(), set[int]()
        if out:
            at_m = self._former_places_m()
            before = paths_from_base(link_graph(sky, at_m))
            at_m = {number: at for number, at in at_m.items() if roster[number] not in out}
            linked = paths_from_base(link_graph(sky, at_m))
            self.dependants = {roster[n] for n in at_m if n in before and n not in linked}
            relays = {hop for uav in out | self.dependants for hop in before.get(uav.number, ())}
        for uav in roster.uavs:
            uav.awaited = uav.number in relays
