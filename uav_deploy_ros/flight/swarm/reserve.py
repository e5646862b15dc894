"""How long a UAV can still fly, and how long it needs to get home."""

import math

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.battery import BatteryModel, Cost, Visit
from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.vehicle import VehicleState

_TRUSTED_USE = 0.05
_MOST_THIRST = 3.0


class Gauge:
    """One battery, by the power model and by the autopilot's report. The lower one counts."""

    def __init__(self, battery: BatteryModel) -> None:
        self._battery = battery
        self._start = self._reported = math.nan
        self._used = 0.0
        self._last: VehicleState | None = None

    def hear(self, state: VehicleState) -> None:
        if self._last is not None and self._last.armed:
            power_w = float(self._battery.performance.power_w(state.velocity_mps))
            hours = (state.stamp_s - self._last.stamp_s) / 3600
            self._used += power_w * hours / self._battery.capacity_wh
        self._last = state
        if not math.isnan(state.battery_fraction):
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
    """A generous time for any UAV of a swarm at `points_m` to be down on a pad.

    UAVs arrive together, so the farthest sets it.
    """
    site = scenario.site
    convex = site.area.convex_hull.area <= site.area.area * 1.001
    reach_m = np.hypot(*points_m.T).max(initial=0.0)
    if not convex:
        cells = site.cells_at(points_m)
        reach_m = max(reach_m, site.grid.hops[cells[cells >= 0]].max(initial=0) * site.spacing_m)
    reach_m += np.hypot(*pads_m.T).max(initial=0.0)
    return scenario.battery.way_home_s(float(reach_m), scenario.height_m, convex)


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
        + STOP_S
    )


def climb_out_time_s(scenario: Scenario, uav: int) -> float:
    """A generous time for a vehicle to notice a lost link and climb out of the swarm's height."""
    climb_m = scenario.return_height_m(uav) - scenario.height_m
    return scenario.mission.fleet.link_loss_s + scenario.performance.takeoff_s(climb_m) + STOP_S
