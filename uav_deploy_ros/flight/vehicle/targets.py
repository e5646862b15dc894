"""Whether a target is one that a vehicle may be sent to."""

import math

import shapely

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.vehicle import Target

SAFE_HEIGHT_M = 5.0


def fault_in(target: Target, scenario: Scenario) -> str:
    """Empty if there is none."""
    if not target.waypoints:
        return "it has no waypoints"
    floor_m, ceiling_m = min(SAFE_HEIGHT_M, scenario.height_m), scenario.mission.site.ceiling_m
    for waypoint in target.waypoints:
        east_m, north_m, up_m = waypoint.position_m
        if not all(map(math.isfinite, (east_m, north_m, up_m, waypoint.arrival_s))):
            return "a waypoint is not a number"
        if not shapely.intersects_xy(scenario.site.area, east_m, north_m):
            return f"{east_m:.0f} m east, {north_m:.0f} m north is outside the flying area"
        height_m = float(scenario.world.height_m(waypoint.position_m))
        if not floor_m <= height_m <= ceiling_m + 0.5:
            return (
                f"a height of {height_m:.0f} m is not between {floor_m:.0f} and {ceiling_m:.0f} m"
            )
    return ""
