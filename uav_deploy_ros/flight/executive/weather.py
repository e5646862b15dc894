"""The wind that the swarm believes: forecast, reported, or learnt from the speeds that UAVs reach.

It is written to the `Air` of the planner node's own `Performance`, which times every leg and
every way home.
"""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, Uav
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.performance import ACCELERATION_MPS2, CLIMB_MPS, DESCENT_MPS
from uav_deploy_ros.model.swarm import Check
from uav_deploy_ros.model.vehicle import Mode, Progress, Readiness, VehicleState
from uav_deploy_ros.model.wind import Wind, wind_in_words

_STEADY_S, _STEADY_MPS = 2.0, 0.2
_SHORT_MPS = 0.3
"""Speeds and winds that differ by less are alike."""
_LAG, _MOST_LAG, _CAUGHT_UP_S = 0.09, 0.15, 5.0
"""In still air PX4 cruises up to 8% slower than it is told, and for a few seconds more than that.
Less than the first share says nothing of wind, and less than the second only if it lasts."""
_HEADWAY_MPS = 0.8
"""A slower UAV may be stuck, and says nothing of the wind."""
_NEAR_RATE = 0.8
_SLOW_CLIMB_BELOW_M = 12.0
_GUST_S = 5.0
"""Reports must stay past the limit for this long."""
_REPORTS_WIN_S = 300.0
"""For this long, what was learnt stands against weaker reports: PX4 can read far too low."""
_NEWS_MPS = 3.0
_KEPT = 8
_BEARINGS = np.radians(np.arange(0, 360, 2))
_TOWARDS = np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)])


def weakest_wind(velocities_mps: Sequence[Wind], airspeed_mps: float) -> Wind:
    """The weakest wind in which each of these velocities takes all of the airspeed."""
    velocities = np.array(velocities_mps)
    along = _TOWARDS @ velocities.T
    spare = airspeed_mps**2 - (velocities**2).sum(axis=1) + along**2
    speeds_mps = (along + np.sqrt(np.maximum(spare, 0.0))).max(axis=1)
    east, north = _TOWARDS[speeds_mps.argmin()] * speeds_mps.min()
    return float(east), float(north)


class Weather:
    """Call `watch` at every tick."""

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._scenario, self._roster, self._state = scenario, roster, roster.state
        self._air, self._limit_mps = scenario.performance.air, scenario.mission.fleet.max_wind_mps
        self._given_mps = self._told_mps = self._paced_mps = self._air.wind_mps
        self._learnt_s = self._reported_s = self._within_limit_s = 0.0
        self._reached_mps: list[Wind] = []
        self._steady: dict[Uav, VehicleState] = {}
        self._asked_mps: dict[Uav, deque[float]] = defaultdict(lambda: deque(maxlen=3))

    def watch(self) -> list[Uav]:
        """Gives the UAVs that a wind has just been found to hold back."""
        self._hear_reports()
        held = [uav for uav in self._roster.on(*STEERED) if self._is_held_back(uav)]
        for uav in held:
            self._learn(uav.state.velocity_mps[:2])
        self._air.wind_mps = wind_mps = self._believed_mps()
        if math.hypot(*wind_mps) <= self._limit_mps + 1e-6:
            self._within_limit_s = self._roster.now_s
        if math.dist(wind_mps, self._told_mps) >= _NEWS_MPS:
            self._told_mps = wind_mps
            source = (
                "the speeds reached" if wind_mps == self._state.wind_mps else "the UAVs' reports"
            )
            text = f"The wind is {wind_in_words(wind_mps)}, by {source}"
            self._roster.announce("wind", text)
        if held and math.dist(wind_mps, self._paced_mps) > _SHORT_MPS:
            self._paced_mps = wind_mps
            return held
        return []

    def excess(self, for_s: float = _GUST_S) -> str:
        """In words, if the wind has been past the limit for this long."""
        wind_mps = self._air.wind_mps
        over = math.hypot(*wind_mps) > self._limit_mps + 1e-6
        if not over or self._roster.now_s - self._within_limit_s < for_s:
            return ""
        return f"{wind_in_words(wind_mps)}, over the limit of {self._limit_mps:g} m/s"

    @property
    def is_known(self) -> bool:
        return bool(self._scenario.mission.site.wind or self._reported_s or self._state.wind_mps)

    def checks(self) -> tuple[Check, ...]:
        """A line for preflight, if anything is known of the wind."""
        if excess := self.excess(0.0):
            return (Check("wind", Readiness.BLOCKED, excess),)
        if self.is_known:
            return (Check("wind", Readiness.READY, wind_in_words(self._air.wind_mps)),)
        return ()

    def _hear_reports(self) -> None:
        now_s = self._roster.now_s
        reports = [
            uav.state.wind_mps
            for uav in self._roster.uavs
            if not math.isnan(uav.state.wind_mps[0]) and uav.is_placed(now_s)
        ]
        if reports:
            # One of the reports, since a mean of those that disagree in bearing is too weak.
            _, east, north = statistics.median_high((math.hypot(*w[:2]), *w[:2]) for w in reports)
            self._given_mps, self._reported_s = (east, north), now_s

    def _believed_mps(self) -> Wind:
        if self._state.wind_mps and self._reported_s > self._learnt_s + _REPORTS_WIN_S:
            self._state.wind_mps, self._reached_mps = None, []
        learnt, given = self._state.wind_mps, self._given_mps
        return learnt if learnt and math.hypot(*learnt) > math.hypot(*given) - _SHORT_MPS else given

    def _is_held_back(self, uav: Uav) -> bool:
        """Whether it cruises steadily to its goal, slower than told, and not for a slope."""
        state, asked = uav.state, self._asked_mps[uav]
        if state.cruise_mps > 0 and not (asked and asked[-1] == state.cruise_mps):
            asked.append(state.cruise_mps)
        if not (self._is_slow(uav) and uav.is_placed(self._roster.now_s)):
            self._steady.pop(uav, None)
            return False
        first = self._steady.setdefault(uav, state)
        if math.dist(first.velocity_mps, state.velocity_mps) > _STEADY_MPS:
            first = self._steady[uav] = state
        plainly = uav.speed_mps < (1 - _MOST_LAG) * state.cruise_mps - _SHORT_MPS
        steady_s = (state.stamp_s - state.age_s) - (first.stamp_s - first.age_s)
        if steady_s < (_STEADY_S if plainly else _CAUGHT_UP_S) - 1e-3:
            return False
        # It may have braked and speeded up again between the states that were looked at.
        made_good_mps = math.dist(first.position_m[:2], state.position_m[:2]) / steady_s
        if abs(made_good_mps - uav.speed_mps) > _SHORT_MPS:
            return False
        return float(self._scenario.world.height_m(state.position_m)) > _SLOW_CLIMB_BELOW_M

    def _is_slow(self, uav: Uav) -> bool:
        state, speed_mps = uav.state, uav.speed_mps
        if not _HEADWAY_MPS < speed_mps < (1 - _LAG) * state.cruise_mps - _SHORT_MPS:
            return False
        # An ack does not name its goto, so over a bad link it may still fly an earlier one.
        if any(
            -_STEADY_MPS / 2 < asked - speed_mps < _LAG * asked for asked in self._asked_mps[uav]
        ):
            return False
        east, north, up = state.velocity_mps
        to_x, to_y = (state.goal_m[axis] - state.position_m[axis] for axis in (0, 1))
        left_m = math.hypot(to_x, to_y)
        return (
            state.mode is Mode.HOLD
            and state.progress is Progress.UNDER_WAY
            and -_NEAR_RATE * DESCENT_MPS < up < _NEAR_RATE * CLIMB_MPS
            and left_m > speed_mps * (speed_mps / ACCELERATION_MPS2 + _STEADY_S)
            and east * to_x + north * to_y > 0.98 * speed_mps * left_m
        )

    def _learn(self, velocity_mps: Wind) -> None:
        airspeed_mps, believed = self._scenario.performance.max_airspeed_mps, self._believed_mps()
        if math.dist(velocity_mps, believed) > airspeed_mps - _SHORT_MPS / 2:
            if believed == self._state.wind_mps:
                self._learnt_s = self._roster.now_s
            return
        reached = [*self._reached_mps, velocity_mps][-_KEPT:]
        wind_mps = weakest_wind(reached, airspeed_mps)
        # Speeds from before the wind turned fit only a gale, together with those from after.
        while len(reached) > 1 and math.hypot(*wind_mps) > self._limit_mps:
            reached = reached[1:]
            wind_mps = weakest_wind(reached, airspeed_mps)
        # That it has turned does not show that it has dropped.
        gain = max(1.0, math.hypot(*believed) / max(math.hypot(*wind_mps), 1e-9))
        self._state.wind_mps = gain * wind_mps[0], gain * wind_mps[1]
        self._reached_mps, self._learnt_s = reached, self._roster.now_s
