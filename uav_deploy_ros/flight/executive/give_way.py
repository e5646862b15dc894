"""Keeping below crewed aircraft: the whole swarm comes lower, or lands until they have gone."""

import math

import numpy as np

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, Response, Uav
from uav_deploy_ros.flight.traffic.follower import Follower
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.responders.aircraft.lookout import CALM_S, Lookout

_AIM_UNDER_M, _LEAST_UNDER_M = 5.0, 3.0
"""Room under the ceiling, for how well a UAV holds its height."""
_HOP_HOME_S = 15.0
"""A UAV on its way home that is no further than this from its pad lands there."""
_WAY_SAMPLES = np.linspace(0, 1, 33)[:, None]


class GiveWay:
    """Call `watch` at every tick. It sets the height to fly at, and the rules do the rest."""

    def __init__(
        self, scenario: Scenario, roster: Roster, follower: Follower, lookout: Lookout
    ) -> None:
        self._scenario, self._roster = scenario, roster
        self._follower, self._lookout = follower, lookout
        self._began_s, self._lands = math.nan, False
        self._highest_m: dict[Uav, float] = {}
        """How high each was, or was bound, when it gave way. It would go back there."""

    @property
    def is_overdue(self) -> bool:
        """Whether aircraft have kept the swarm from its work for too long."""
        return self._roster.gives_way and self._roster.now_s - self._began_s > limits.AIRCRAFT_S

    def must_land(self, uav: Uav) -> bool:
        if not self._lands or uav.duty not in STEERED or uav.response >= Response.LAND:
            return False
        way_m = math.dist(uav.state.position_m[:2], uav.pad_m[:2])
        nearly_home = self._scenario.performance.level_leg_s(way_m) <= _HOP_HOME_S
        return not (nearly_home and uav.response in (Response.LEAVE, Response.HOME))

    def watch(self) -> None:
        roster, state = self._roster, self._roster.state
        self._lookout.look(roster.now_s, self._watched_m())
        if state.started_s is None:
            return
        if not roster.gives_way or math.isnan(self._began_s):
            self._began_s = roster.now_s
        calm = roster.now_s - self._began_s > CALM_S
        if (ceiling_m := self._lookout.sky.ceiling_m) < math.inf:
            self._keep_under(min(ceiling_m, state.ceiling_m))
        # After a restart the ceiling is known before the aircraft is heard again.
        elif state.ceiling_m < math.inf and calm and not state.holding:
            state.ceiling_m, self._lands = math.inf, False
            self._set_level(0.0)

    def _watched_m(self) -> Floats:
        if not self._lookout.has_contacts:
            return np.zeros((0, 3))
        if not self._roster.gives_way:
            self._highest_m = {
                uav: max([uav.state.position_m[2], *(step.end_m[2] for step in uav.steps)])
                for uav in self._roster.on(*STEERED)
            }
        were_m = [(*u.last_placed.position_m[:2], up_m) for u, up_m in self._highest_m.items()]
        places_m = np.vstack([self._places_m(), *were_m])
        working_m = self._scenario.world.aloft(places_m, self._scenario.height_m)
        return np.asarray(np.maximum(places_m, np.add(working_m, (0, 0, _LEAST_UNDER_M))))

    def _keep_under(self, ceiling_m: float) -> None:
        roster, state, height_m = self._roster, self._roster.state, self._scenario.height_m
        first, landed = state.ceiling_m == math.inf, self._lands
        state.ceiling_m = ceiling_m
        room_m = ceiling_m - self._highest_ground_m()
        lowest_m = min(self._scenario.mission.site.clearance_m, height_m)
        self._lands |= room_m - _LEAST_UNDER_M < lowest_m
        level_m = max(lowest_m, room_m - _AIM_UNDER_M)
        if level_m < height_m - state.lowered_m > room_m - _LEAST_UNDER_M:
            self._set_level(height_m - level_m)
        elif first:
            self._set_level(0.0)
        for uav in roster.on(Duty.GROUNDED) if self._lands and self.is_overdue else ():
            if uav.sheltering:
                roster.leave_down(uav, "an aircraft does not leave")
        if first or self._lands != landed:
            what = "lands" if self._lands else f"keeps to {height_m - state.lowered_m:.0f} m"
            what = what if roster.on(*STEERED) else "stays on the ground"
            roster.announce("aircraft", f"The swarm {what} until the aircraft has passed")

    def _set_level(self, lowered_m: float) -> None:
        """One that is on its way straight up or down goes on without a stop."""
        self._roster.set_level(lowered_m)
        uavs = self._roster.on(*STEERED)
        self._follower.drop(u for u in uavs if any(s.start_m[:2] != s.end_m[:2] for s in u.steps))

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
