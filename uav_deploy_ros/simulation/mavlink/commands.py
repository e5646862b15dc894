"""MAVLink commands, turned into calls on a vehicle."""

import math
from collections.abc import Sequence
from typing import Any

from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.simulation.mavlink.modes import MODES
from uav_deploy_ros.simulation.vehicle import Vehicle

_INT32_MAX = 0x7FFFFFFF
FORCE = 21196


def arguments(message: Any) -> list[float]:
    """The seven parameters of a `COMMAND_LONG` or `COMMAND_INT`, with degrees as degrees."""
    first = [message.param1, message.param2, message.param3, message.param4]
    if message.get_type() == "COMMAND_LONG":
        return [*first, message.param5, message.param6, message.param7]
    if message.x == message.y == _INT32_MAX:
        return [*first, math.nan, math.nan, message.z]
    return [*first, message.x / 1e7, message.y / 1e7, message.z]


def execute(vehicle: Vehicle, frame: MapFrame, command: int, values: Sequence[float]) -> int:
    """Carry out a flight command, and give its `MAV_RESULT`."""
    height_m = values[6] - frame.altitude_amsl_m
    match command:
        case mav.MAV_CMD_COMPONENT_ARM_DISARM:
            accepted = vehicle.arm() if values[0] == 1 else vehicle.disarm(values[1] == FORCE)
        case mav.MAV_CMD_RUN_PREARM_CHECKS:
            accepted = vehicle.run_checks()
        case mav.MAV_CMD_NAV_TAKEOFF:
            accepted = vehicle.takeoff(height_m if math.isfinite(height_m) else None)
        case mav.MAV_CMD_NAV_LAND:
            accepted = vehicle.land()
        case mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            accepted = vehicle.return_home()
        case mav.MAV_CMD_DO_SET_MODE if (values[1], values[2]) in MODES:
            accepted = vehicle.set_mode(MODES[int(values[1]), int(values[2])])
        case mav.MAV_CMD_DO_SET_HOME if values[0] == 0 and all(map(math.isfinite, values[4:])):
            accepted = vehicle.set_home(frame.to_map(*values[4:]))
        case mav.MAV_CMD_DO_CHANGE_SPEED:
            accepted = vehicle.set_speed(values[1] if values[1] > 0 else None)
        case mav.MAV_CMD_DO_REPOSITION if values[1] == mav.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            accepted = _reposition(vehicle, frame, values, height_m)
        case _:
            return int(mav.MAV_RESULT_UNSUPPORTED)
    return int(mav.MAV_RESULT_ACCEPTED if accepted else mav.MAV_RESULT_TEMPORARILY_REJECTED)


def _reposition(
    vehicle: Vehicle, frame: MapFrame, values: Sequence[float], height_m: float
) -> bool:
    speed_mps, _, _, yaw, latitude, longitude, _ = values
    if math.isfinite(latitude) and math.isfinite(longitude):
        # MAVSDK turns NaN into the lowest integer. PX4 takes that for a place, and flies off.
        east_m, north_m, _ = frame.to_map(max(-90.0, min(90.0, latitude)), longitude, 0.0)
    elif math.isfinite(height_m) or math.isfinite(yaw):
        east_m, north_m, _ = vehicle.goal_m
    else:
        return vehicle.stop()
    goal_m = east_m, north_m, height_m if math.isfinite(height_m) else vehicle.position_m[2]
    return vehicle.reposition(goal_m, speed_mps if 0 < speed_mps < math.inf else None)
