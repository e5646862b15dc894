"""The velocity that each of PX4's flight modes asks for."""

import math
from collections.abc import Mapping

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.simulation.autopilot.airframe import Airframe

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


def return_height_m(body: Airframe, limits: Mapping[str, float], home_m: Vector) -> float:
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
