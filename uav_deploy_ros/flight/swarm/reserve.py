"""How long a UAV can still fly, and how long it needs to get home."""

import math

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.battery import BatteryModel, Cost, Visit
from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.vehicle import VehicleState

_TRUSTED_USE = 0.05
_MOST_THIRST = 3.0
_SUDDEN_FALL = 0.04
"""A sudden fall of this much corrects the level, and says nothing of the drain."""
_LONE_DETOUR = 1.3
_QUEUE_S = 30.0
"""For waiting on others near the pads."""


class Gauge:
    """One battery, by the power model and by the autopilot's report. The lower one counts."""

    def __init__(self, battery: BatteryModel) -> None:
        self._battery = battery
        self._start = self._reported = math.nan
        self._used = self._used_at_fall = 0.0
        self._last: VehicleState | None = None

    def hear(self, state: VehicleState) -> None:
        if self._last is not None and self._last.armed:
            power_w = float(self._battery.performance.power_w(state.velocity_mps))
            hours = (state.stamp_s - self._last.stamp_s) / 3600
            self._used += power_w * hours / self._battery.capacity_wh
        self._last = state
        if not math.isnan(state.battery_fraction):
            fall = self._reported - state.battery_fraction
            if fall >= _SUDDEN_FALL > 2 * (self._used - self._used_at_fall):
                self._start -= fall
            if fall:
                self._used_at_fall = self._used
            self._reported = state.battery_fraction
            if math.isnan(self._start) or not self._used:
                self._start = self._reported + self._used

    @property
    def fraction(self) -> float:
        """With no report at all, the battery is taken to have started full."""
        if math.isnan(self._reported):
            return 1.0 - self._used
        return min(self._reported, self._start - self._used)

    @property
    def time_left_s(self) -> float:
        """Hovering time down to the reserve, less if the vehicle is thirstier than modelled."""
        thirst = 1.0
        if self._start - self._reported >= _TRUSTED_USE and self._used > 0:
            thirst = min(max(1.0, (self._start - self._reported) / self._used), _MOST_THIRST)
        return self._battery.left_s(self.fraction) / thirst


def home_time_s(scenario: Scenario, points_m: Floats, pads_m: Floats) -> float:
    """A generous time for any UAV of a swarm at `points_m` to be down on its pad, linked.

    UAVs arrive together, so the farthest sets it.
    """
    reach_m = _reach_m(scenario, points_m) + float(np.hypot(*pads_m.T).max(initial=0.0))
    return scenario.battery.way_home_s(reach_m, scenario.height_m, scenario.site.is_convex)


def lone_home_time_s(scenario: Scenario, state: VehicleState, pad_m: Vector) -> float:
    """A time for one UAV to be down on its pad, with no regard for the links."""
    flying = scenario.performance
    way_m = _reach_m(scenario, np.array([state.position_m[:2]])) + math.hypot(*pad_m[:2])
    off_m = abs(float(scenario.world.height_m(state.position_m)) - scenario.height_m)
    flight_s = _LONE_DETOUR * flying.level_leg_s(way_m)
    return STOP_S + flight_s + _QUEUE_S + flying.landing_s(scenario.height_m + off_m)


def _reach_m(scenario: Scenario, points_m: Floats) -> float:
    site, reach_m = scenario.site, float(np.hypot(*points_m.T).max(initial=0.0))
    if site.is_convex:
        return reach_m
    cells = site.cells_at(points_m)
    return max(reach_m, float(site.grid.hops[cells[cells >= 0]].max(initial=0)) * site.spacing_m)


def least_sortie_s(scenario: Scenario) -> float:
    """The time left below which a takeoff is pointless: one cell out, and home."""
    out_m = np.array([[scenario.site.spacing_m, 0.0]])
    way = Cost(scenario.performance.level_leg_s(scenario.site.spacing_m), 0.0)
    visit = Visit(0.0, way, way, home_time_s(scenario, out_m, out_m / 4))
    return scenario.battery.least_sortie_s(scenario.height_m, visit)


def own_return_time_s(scenario: Scenario, uav: int, range_m: float) -> float:
    """A generous time for a vehicle to notice a lost link and land by PX4's own return."""
    height_m = scenario.return_height_m(uav)
    return (
        climb_out_time_s(scenario, uav)
        + scenario.performance.level_leg_s(range_m, 4.0)
        + scenario.performance.landing_s(height_m)
        + 2 * STOP_S
    )


def climb_out_time_s(scenario: Scenario, uav: int) -> float:
    """A generous time for a vehicle to notice a lost link and climb out of the swarm's height."""
    climb_m = scenario.return_height_m(uav) - scenario.height_m
    return scenario.mission.fleet.link_loss_s + scenario.performance.takeoff_s(climb_m) + STOP_S
