"""Laying a ferry's trip, in a corridor that no other UAV's claim touches."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.model.trip import Trip
from uav_deploy_ros.model.vehicle import WayHome
from uav_deploy_ros.planning.returns.laying import Surveyor
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.planning.transit.detour import detour
from uav_deploy_ros.planning.transit.envelope import Envelope

CORRIDOR_ROOM_M = 5.0
"""On top of the separation, between a corridor and anything of another UAV's."""
_STORING_S = 20.0


def lay_trip(
    sky: Envelope,
    battery: BatteryModel,
    straight: WayHome,
    cell: int,
    stay_s: float,
    shunned: Sequence[BaseGeometry] = (),
) -> Trip | None:
    """From over the pad of `straight`, at the working height. `None` if no corridor is free."""
    far_m, pad_m = sky.waypoints_m[cell], np.array(straight.pad_m[:2])
    apart_m = np.full(len(shunned), sky.separation_m + CORRIDOR_ROOM_M)
    ends = shapely.multipoints([far_m, pad_m])
    if (shapely.distance(ends, np.array(shunned, object)) < apart_m).any():
        return None
    if (stops_m := detour(sky, far_m, pad_m, tuple(shunned), apart_m + 1)) is None:
        return None
    line_m = Surveyor(sky, sky.ceiling_m).through_m(np.vstack([far_m, stops_m]), sky.height_m)
    way = replace(straight, waypoints_m=tuple(map(vector, line_m.round(1))), stay_s=stay_s)
    flying, there_and_back_m = sky.performance, np.vstack([line_m[::-1], line_m])
    legs_s = flying.leg_s(there_and_back_m[:-1], there_and_back_m[1:])
    legs_s[len(line_m) - 1] = stay_s
    times_s = np.cumsum([0.0, *legs_s, flying.landing_s(line_m[-1, 2] - way.pad_m[2])])
    way_s = float(flying.way_cost(there_and_back_m)[1]) / flying.hover_w
    needs_s = _STORING_S + stay_s + battery.lone_home_s(way_s, sky.height_m)
    return Trip(way, cell, tuple(times_s.round(1).tolist()), needs_s)


@lru_cache(maxsize=128)
def corridor(way: WayHome) -> BaseGeometry:
    """The line of a ferry's way, as seen from above. All the air over it is the ferry's."""
    return shapely.LineString([at_m[:2] for at_m in way.waypoints_m]).simplify(0.5)
