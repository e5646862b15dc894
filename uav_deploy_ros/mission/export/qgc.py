"""One UAV's route and fence as a QGroundControl `.plan`."""

import json
from collections.abc import Sequence
from typing import Any

from uav_deploy_ros.mission.export.drawing import Route, known_altitude_m
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.autopilot import FenceShape

_WAYPOINT, _LAND, _TAKEOFF, _CHANGE_SPEED = 16, 21, 22, 178
_NO_POSITION, _ABOVE_HOME = 2, 3
_PX4, _QUADROTOR = 12, 2
_CORNER_STOP_S = 1.0
"""PX4 rounds a corner unless it is told to wait there, and would swing out of the area."""


def write_plan(scenario: Scenario, route: Route, fence: Sequence[FenceShape]) -> str:
    """Take off from the pad, stop at each waypoint, and land on a pad."""
    frame, speed_mps = scenario.site.frame, scenario.mission.fleet.speed_mps
    places = frame.unproject(route.points_m).round(7).tolist()
    height_m = scenario.height_m
    commands: list[tuple[int, int, list[float | None]]] = [
        (_TAKEOFF, _ABOVE_HOME, [0, 0, 0, None, *places[0], height_m]),
        (_CHANGE_SPEED, _NO_POSITION, [1, speed_mps, -1, 0, 0, 0, 0]),
    ]
    for stop, place in zip(route.stops, places, strict=True):
        if stop is not route.stops[0] or stop.stay_s:
            stay_s = max(stop.stay_s, _CORNER_STOP_S)
            commands.append((_WAYPOINT, _ABOVE_HOME, [stay_s, 0, 0, None, *place, height_m]))
    commands.append((_LAND, _ABOVE_HOME, [0, 0, 0, None, *places[-1], 0]))
    mission = {
        "version": 2,
        "firmwareType": _PX4,
        "vehicleType": _QUADROTOR,
        "cruiseSpeed": speed_mps,
        "hoverSpeed": speed_mps,
        "globalPlanAltitudeMode": 1,
        "plannedHomePosition": [*places[0], known_altitude_m(scenario)],
        "items": [_item(number, *command) for number, command in enumerate(commands, 1)],
    }
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uav_deploy_ros",
        "mission": mission,
        "geoFence": _fence(fence),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=1) + "\n"


def _item(number: int, command: int, frame: int, params: list[float | None]) -> dict[str, Any]:
    item = {
        "type": "SimpleItem",
        "doJumpId": number,
        "autoContinue": True,
        "command": command,
        "frame": frame,
        "params": params,
    }
    if frame == _ABOVE_HOME:
        item |= {"AltitudeMode": 1, "Altitude": params[6], "AMSLAltAboveTerrain": None}
    return item


def _fence(shapes: Sequence[FenceShape]) -> dict[str, Any]:
    fence: dict[str, Any] = {"version": 2, "polygons": [], "circles": []}
    for shape in shapes:
        common = {"version": 1, "inclusion": shape.inclusion}
        points = [[round(latitude, 7), round(longitude, 7)] for latitude, longitude in shape.points]
        if len(points) == 1:
            disc = {"center": points[0], "radius": shape.radius_m}
            fence["circles"].append({**common, "circle": disc})
        else:
            fence["polygons"].append({**common, "polygon": points})
    return fence
