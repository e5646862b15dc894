"""The base's height over the ellipsoid, from what the vehicles' GPS receivers say."""

import math
from collections import defaultdict, deque
from collections.abc import Callable

from uav_deploy_ros.model.vehicle import GpsFix, Odometry
from uav_deploy_ros.nodes.host import Node
from uav_deploy_ros.wire import topics

_ASKED_UAVS = 4
_PAIRED_WITHIN = 8


def watch_datum(node: Node, uavs: range, take: Callable[[float], None]) -> None:
    """A bridge gives one fix both in `map` and over the ellipsoid, under one stamp."""
    fixes: dict[int, deque[GpsFix]] = defaultdict(lambda: deque(maxlen=_PAIRED_WITHIN))
    places: dict[int, deque[Odometry]] = defaultdict(lambda: deque(maxlen=_PAIRED_WITHIN))

    def on_fix(uav: int, fix: GpsFix) -> None:
        if fix.valid and math.isfinite(fix.altitude_ellipsoid_m):
            fixes[uav].append(fix)
        ups_m = {place.stamp_s: place.position_m[2] for place in places[uav]}
        if paired := [each for each in fixes[uav] if each.stamp_s in ups_m]:
            take(paired[-1].altitude_ellipsoid_m - ups_m[paired[-1].stamp_s])

    node.subscribe_each(topics.ODOM, lambda uav, at: places[uav].append(at), uavs[:_ASKED_UAVS])
    node.subscribe_each(topics.GPS, on_fix, uavs[:_ASKED_UAVS])
