"""How long a UAV needs to get home."""

import math

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.battery import Cost, Visit
from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.planning.transit.contour import pace_mps
from uav_deploy_ros.planning.transit.envelope import Envelope

_LONE_DETOUR = 1.3
_QUEUE_S = 30.0
"""For waiting on others near the pads."""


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
    """The length of a level way that takes as long as the way home from the farthest point."""
    site, reach_m = scenario.site, float(np.hypot(*points_m.T).max(initial=0.0))
    if not site.is_convex:
        cells = site.cells_at(points_m)
        reach_m = max(reach_m, site.grid.hops[cells[cells >= 0]].max(initial=0) * site.spacing_m)
    if scenario.world.is_level:
        return float(reach_m)
    envelope = Envelope.of(scenario)
    return reach_m * envelope.speed_mps / pace_mps(envelope, points_m, np.zeros_like(points_m))


def least_sortie_s(scenario: Scenario) -> float:
    """The time left below which a takeoff is pointless: one cell out, and home."""
    out_m = np.array([[scenario.site.spacing_m, 0.0]])
    way = Cost(scenario.performance.level_leg_s(scenario.site.spacing_m), 0.0)
    visit = Visit(0.0, way, way, home_time_s(scenario, out_m, out_m / 4))
    return scenario.battery.least_sortie_s(scenario.height_m, visit)


def own_return_time_s(scenario: Scenario, uav: int, range_m: float) -> float:
    """A generous time for a vehicle to notice a lost link and land by PX4's own return."""
    height_m = scenario.return_height_m(uav) - scenario.ground_span.lowest_m
    return (
        climb_out_time_s(scenario, uav)
        + scenario.performance.level_leg_s(range_m, 4.0)
        + scenario.performance.landing_s(height_m)
        + 2 * STOP_S
    )


def climb_out_time_s(scenario: Scenario, uav: int) -> float:
    """A generous time for a vehicle to notice a lost link and climb out of the swarm's height."""
    climb_m = scenario.return_height_m(uav) - scenario.ground_span.lowest_m - scenario.height_m
    return scenario.mission.fleet.link_loss_s + scenario.performance.takeoff_s(climb_m) + STOP_S
