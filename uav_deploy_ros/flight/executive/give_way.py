"""Keeping below crewed aircraft: the whole swarm comes lower, or lands until they have gone.

It works through errands, so that a UAV can still fly home, land or dodge meanwhile.
"""

import math

import numpy as np

from uav_deploy_ros.flight.executive.manoeuvres import Manoeuvres
from uav_deploy_ros.flight.executive.reserve import lone_home_time_s
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import STEERED, Purpose, Uav
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import Readiness
from uav_deploy_ros.responders.aircraft.lookout import CALM_S, Lookout

_AIM_UNDER_M, _LEAST_UNDER_M = 5.0, 3.0
"""Room under the ceiling, for how well a UAV holds its height."""
_KEPT_DOWN_S = 1800.0
_RELAUNCH_WITHIN_S = 90.0
_HOP_HOME_S = 15.0
"""A UAV on its way home that is no further than this from its pad lands there."""
_WAY_SAMPLES = np.linspace(0, 1, 33)[:, None]


class GiveWay:
    def __init__(
        self, scenario: Scenario, roster: Roster, moves: Manoeuvres, lookout: Lookout
    ) -> None:
        self._scenario, self._roster, self._moves, self._lookout = scenario, roster, moves, lookout
        self._began_s = self._asked_s = math.nan
        self._lands = False

    @property
    def is_overdue(self) -> bool:
        """Whether aircraft have kept the swarm from its work for too long."""
        return self._roster.gives_way and self._roster.now_s - self._began_s > _KEPT_DOWN_S

    def look(self) -> None:
        places_m = np.zeros((0, 3))
        if self._lookout.has_contacts:
            places_m = self._places_m()
            working_m = self._scenario.world.aloft(places_m, self._scenario.height_m)
            places_m = np.maximum(places_m, np.add(working_m, (0, 0, _LEAST_UNDER_M)))
        self._lookout.look(self._roster.now_s, places_m)

    def watch(self, holding: bool) -> str:
        """Says why the swarm must stop, if it has just been sent lower."""
        roster, ceiling_m = self._roster, self._lookout.sky.ceiling_m
        if not roster.gives_way or math.isnan(self._began_s):
            self._began_s = self._asked_s = roster.now_s
        if ceiling_m < math.inf:
            self._asked_s = roster.now_s
            return self._keep_under(min(ceiling_m, roster.ceiling_m))
        if holding:
            self._asked_s = roster.now_s
        # After a restart the ceiling is known before the aircraft is heard again.
        elif roster.ceiling_m < math.inf and roster.now_s - self._began_s > CALM_S:
            roster.ceiling_m, self._lands = math.inf, False
            self._set_level(0.0)
        elif roster.ceiling_m == math.inf:
            self._relaunch()
        return ""

    def _keep_under(self, ceiling_m: float) -> str:
        roster, height_m = self._roster, self._scenario.height_m
        first, landed = roster.ceiling_m == math.inf, self._lands
        roster.ceiling_m = ceiling_m
        room_m = ceiling_m - self._highest_ground_m()
        lowest_m = min(self._scenario.mission.site.clearance_m, height_m)
        self._lands |= room_m - _LEAST_UNDER_M < lowest_m
        level_m = max(lowest_m, room_m - _AIM_UNDER_M)
        if level_m < height_m - roster.lowered_m > room_m - _LEAST_UNDER_M:
            self._set_level(height_m - level_m)
        for uav in roster.on(Duty.LAUNCHING):
            self._moves.errands.land(uav)
        if self._lands:
            for uav in roster.on(*STEERED):
                self._shelter(uav)
            if self.is_overdue:
                self._leave_down(self._sheltered(), "an aircraft does not leave")
        if first or self._lands != landed:
            what = "lands" if self._lands else f"keeps to {height_m - roster.lowered_m:.0f} m"
            what = what if roster.on(*STEERED) else "stays on the ground"
            roster.announce("aircraft", f"The swarm {what} until the aircraft has passed")
        return "an aircraft will pass close" if first else ""

    def _set_level(self, lowered_m: float) -> None:
        self._roster.lowered_m = lowered_m
        for uav in self._roster.on(*STEERED):
            self._roster.send(uav, Purpose.REJOIN)
            self._moves.errands.change_level(uav)

    def _shelter(self, uav: Uav) -> None:
        purpose = uav.errand.purpose if uav.errand else Purpose.REJOIN
        way_m = math.dist(uav.state.position_m[:2], uav.pad_m[:2])
        nearly_home = self._scenario.performance.level_leg_s(way_m) <= _HOP_HOME_S
        if purpose < Purpose.HOME or (purpose is Purpose.HOME and not nearly_home):
            uav.sheltering = True
            self._roster.send(uav, Purpose.LAND)

    def _relaunch(self) -> None:
        roster, scenario = self._roster, self._scenario
        if not (waiting := self._sheltered()):
            return
        if (
            roster.now_s - max(self._asked_s, *(uav.since_s for uav in waiting))
            > _RELAUNCH_WITHIN_S
        ):
            self._leave_down(waiting, "it cannot take off")
        climb_s = scenario.performance.takeoff_s(scenario.height_m)
        for uav in self._sheltered():
            if uav.gauge.time_left_s < climb_s + lone_home_time_s(scenario, uav.state, uav.pad_m):
                self._leave_down([uav], "its battery is too low to fly home")
            elif uav.state.readiness is Readiness.READY and uav.state.is_fresh(roster.now_s):
                self._moves.launch([uav])

    def _leave_down(self, uavs: list[Uav], why: str) -> None:
        for uav in uavs:
            east_m, north_m, _ = uav.last_placed.position_m
            where = f"{east_m:.0f} m east and {north_m:.0f} m north of the base"
            self._roster.assign(uav, Duty.LANDED, f"stays down, {where}: {why}", Level.WARNING)

    def _sheltered(self) -> list[Uav]:
        return [uav for uav in self._roster.on(Duty.GROUNDED) if uav.sheltering]

    def _places_m(self) -> Floats:
        """Of every UAV that flies or may fly again, and of the base, where they all return."""
        uavs = (uav for uav in self._roster.uavs if uav.duty not in (Duty.LANDED, Duty.LOST))
        places_m = np.array([(0.0, 0.0, 0.0), *(uav.last_placed.position_m for uav in uavs)])
        return np.asarray(places_m[np.isfinite(places_m).all(axis=1)])

    def _highest_ground_m(self) -> float:
        """Under any UAV's way home, which it may have to fly meanwhile.

        Beside a slope a UAV keeps above its height, which counts as higher ground.
        """
        scenario = self._scenario
        lowest_m = min(scenario.mission.site.clearance_m, scenario.height_m)
        ways_m = scenario.world.aloft(self._places_m()[:, None] * _WAY_SAMPLES, lowest_m)
        return float(ways_m[..., 2].max()) - lowest_m
