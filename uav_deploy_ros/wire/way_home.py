"""A way home as a table: its waypoints, and last its pad."""

from dataclasses import dataclass
from typing import Any

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import Table
from uav_deploy_ros.model.vehicle import WayHome
from uav_deploy_ros.wire.tables import TableCodec


@dataclass(frozen=True)
class _Row:
    position_m: Vector
    delay_s: int
    up_m: float
    stay_s: float = 0.0


_CODEC = TableCodec(_Row)


def from_way(way: WayHome, _uav: int) -> Any:
    rows = (_Row(at_m, way.delay_s, way.up_m, way.stay_s) for at_m in (*way.waypoints_m, way.pad_m))
    return _CODEC.to_message(Table(way.stamp_s, tuple(rows)))


def to_way(cloud: Any) -> WayHome:
    table = _CODEC.from_message(cloud)
    *waypoints, pad = table.rows
    waypoints_m = tuple(row.position_m for row in waypoints)
    return WayHome(table.stamp_s, pad.delay_s, pad.up_m, pad.position_m, waypoints_m, pad.stay_s)
