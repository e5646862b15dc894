"""The ground for the page: its shadows and contours, and its profile under each link."""

import base64
import math
from typing import Any

import numpy as np

from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.geo.shading import contours, shadow

_SHADES_ACROSS = 256
_PROFILE = np.linspace(0, 1, 65)[:, None]


def relief_json(relief: Relief, base_amsl_m: float) -> dict[str, Any]:
    """`shadow` is a byte for each post in base64, by row from the south. A hole is 255."""
    every = math.ceil(max(relief.up_m.shape) / _SHADES_ACROSS)
    shades = np.nan_to_num(254 * shadow(relief)[::every, ::every], nan=255).astype(np.uint8)
    interval_m, lines = contours(relief, base_amsl_m)
    return {
        "south_west_m": [relief.west_m, relief.south_m],
        "step_m": relief.step_m * every,
        "columns": shades.shape[1],
        "shadow": base64.b64encode(shades.tobytes()).decode(),
        "interval_m": interval_m,
        "contours": [
            {"amsl_m": line.amsl_m, "bold": line.bold, "points_m": line.points_m.round(1).tolist()}
            for line in lines
        ],
    }


def profiles(view: SwarmView) -> dict[str, Any]:
    """By UAV, from its next hop to itself. Heights are above sea level."""
    if view.scenario is None:
        return {}
    world, base_m = view.scenario.world, view.scenario.site.frame.altitude_amsl_m
    links, found = view.links, {}
    for uav, link in links.items():
        if link.parent != 0 and link.parent not in links:
            continue
        start_m = links[link.parent].position_m if link.parent else world.antenna_m
        line_m = start_m + _PROFILE * np.subtract(link.position_m, start_m)
        if np.isfinite(line_m).all():
            found[str(uav)] = {
                "length_m": round(math.dist(start_m[:2], link.position_m[:2])),
                "ends_m": (line_m[[0, -1], 2] + base_m).round().tolist(),
                "ground_m": (world.ground_m(line_m) + base_m).round().tolist(),
            }
    return found
