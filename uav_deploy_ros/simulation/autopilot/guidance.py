"""The goals and the velocity that each of PX4's flight modes asks for."""

import math
from collections.abc import Mapping

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.simulation.autopilot.airframe import Airframe
from uav_deploy_ros.simulation.autopilot.mission import StoredMission

CRAWL_BELOW_M = 0.6
CRAWL_MPS = 0.35


def travel(
    body: Airframe, limits: Mapping[str, float], goal_m: Vector, speed_mps: float | None
) -> Vector:
    """Straight to a goal, climbing and sinking slowly near the ground."""
    height_m = body.height_m
    climb_mps = limits["MPC_TKO_SPEED" if height_m < limits["MPC_LAND_ALT1"] else "MPC_Z_V_AUTO_UP"]
    east, north, up = body.velocity_to(goal_m, speed_mps or limits["MPC_XY_CRUISE"], climb_mps)
    return east, north, up if up >= 0 else max(up, -_sink_mps(limits, height_m, height_m))


def descend(body: Airframe, limits: Mapping[str, float], spot_m: Vector, home_m: Vector) -> Vector:
    """Down onto a spot. PX4 takes the ground to be as high as its home, and slows by that."""
    up_m = body.position_m[2]
    east, north, _ = travel(body, limits, (spot_m[0], spot_m[1], up_m), None)
    return east, north, -_sink_mps(limits, up_m - home_m[2], body.height_m)


def return_m(
    body: Airframe,
    limits: Mapping[str, float],
    home_m: Vector,
    mission: StoredMission,
    bound_for: int | None,
) -> list[Vector]:
    """The goals of a return, of which the last is over where it lands.

    `bound_for` is the place of the mission that it is flying to, if it flies that.
    """
    if limits["RTL_TYPE"] == 2 and mission.places_m:
        way_m = mission.along_m(body.position_m, bound_for)
        return way_m if mission.lands else [*way_m, (*home_m[:2], way_m[-1][2])]
    *across_m, end_m = mission.places_m if limits["RTL_TYPE"] == 1 and mission.lands else [home_m]
    across_m = [(*body.stopping_point_m()[:2], _return_height_m(body, limits, end_m)), *across_m]
    return [*across_m, (*end_m[:2], across_m[-1][2])]


def pilots_goal_m(body: Airframe, home_m: Vector, most_m: float) -> Vector:
    """A pilot brings it down out of the swarm's height, and up to this far towards its pad."""
    east_m, north_m, _ = body.stopping_point_m()
    share = min(1.0, most_m / max(math.dist(home_m[:2], (east_m, north_m)), 1e-3))
    east_m += (home_m[0] - east_m) * share
    north_m += (home_m[1] - north_m) * share
    ground_m = max(body.ground_m, body.ground_at_m(east_m, north_m))
    return east_m, north_m, ground_m + body.height_m / 2


def _return_height_m(body: Airframe, limits: Mapping[str, float], home_m: Vector) -> float:
    """`RTL_RETURN_ALT` over home, but only up to a cone when close to it, and never a descent."""
    distance_m = math.dist(body.position_m[:2], home_m[:2])
    height_m = limits["RTL_RETURN_ALT"]
    if limits["RTL_CONE_ANG"] > 0 and distance_m <= limits["RTL_MIN_DIST"]:
        cone_m = distance_m / math.tan(math.radians(min(limits["RTL_CONE_ANG"], 89)))
        height_m = min(height_m, cone_m)
    return max(home_m[2] + height_m, body.position_m[2])


def _sink_mps(limits: Mapping[str, float], height_m: float, true_height_m: float) -> float:
    if true_height_m < CRAWL_BELOW_M:
        return CRAWL_MPS
    high_m, low_m = limits["MPC_LAND_ALT1"], limits["MPC_LAND_ALT2"]
    share = max(0.0, min(1.0, (height_m - low_m) / max(high_m - low_m, 1e-3)))
    return share * limits["MPC_Z_V_AUTO_DN"] + (1 - share) * limits["MPC_LAND_SPEED"]
