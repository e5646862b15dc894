"""One UAV's route and fence as a QGroundControl `.plan`."""

import json
from collections.abc import Sequence
from typing import Any

from uav_deploy_ros.mission.export.drawing import Route, known_altitude_m, way_m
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
    places_m, base_m = route.points_m, known_altitude_m(scenario)
    pad_m, last_pad_m = scenario.world.ground_m(places_m[[0, -1]]).tolist()

    def over_home(point_m: Sequence[float]) -> list[float]:
        return [*frame.unproject(point_m[:2])[0].round(7).tolist(), round(point_m[2] - pad_m, 2)]

    first = over_home(way_m(scenario, places_m[:1])[0].tolist())
    commands: list[tuple[int, int, list[float | None]]] = [
        (_TAKEOFF, _ABOVE_HOME, [0, 0, 0, None, *first]),
        (_CHANGE_SPEED, _NO_POSITION, [1, speed_mps, -1, 0, 0, 0, 0]),
    ]
    for number, stop in enumerate(route.stops):
        if number or stop.stay_s:
            *bends_m, end_m = way_m(scenario, places_m[max(0, number - 1) : number + 1]).tolist()
            stays_s = [(bend_m, 0.0) for bend_m in bends_m[1:]] + [(end_m, stop.stay_s)]
            commands += [
                (_WAYPOINT, _ABOVE_HOME, [max(s, _CORNER_STOP_S), 0, 0, None, *over_home(point_m)])
                for point_m, s in stays_s
            ]
    commands.append((_LAND, _ABOVE_HOME, [0, 0, 0, None, *over_home([*places_m[-1], last_pad_m])]))
    mission = {
        "version": 2,
        "firmwareType": _PX4,
        "vehicleType": _QUADROTOR,
        "cruiseSpeed": speed_mps,
        "hoverSpeed": speed_mps,
        "globalPlanAltitudeMode": 1,
        "plannedHomePosition": [*first[:2], None if base_m is None else round(base_m + pad_m, 2)],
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
