"""Odometry straight to and from bytes. Messages of one UAV differ only in a few numbers."""

import struct
from functools import cache

from uav_deploy_ros.model.vehicle import Odometry
from uav_deploy_ros.wire.cdr import LITTLE_ENDIAN, STAMP, TYPESTORE, start_of
from uav_deploy_ros.wire.messages import from_odometry, rotated

ODOMETRY = "nav_msgs/msg/Odometry"
_NUMBERS = struct.Struct("<7d288x3d312x")
"""The pose and the linear velocity, between covariances and rates that are not known."""


class OdometryTemplate:
    """Gives the same bytes and values as `from_odometry` and `to_odometry` do."""

    def encode(self, value: Odometry, uav: int) -> bytes:
        x, y, z, w = value.orientation
        body_mps = rotated(value.velocity_mps, (-x, -y, -z, w))
        numbers = _NUMBERS.pack(*value.position_m, x, y, z, w, *body_mps)
        return start_of(value.stamp_s) + _frames(uav) + numbers

    def decode(self, data: bytes) -> Odometry | None:
        """`None` for a message that is laid out otherwise, as by another publisher."""
        at, ours = len(data) - _NUMBERS.size, _frames(1)
        alike = data.startswith(LITTLE_ENDIAN) and data.startswith(ours[:8], STAMP.size)
        if not (alike and at == STAMP.size + len(ours)):
            return None
        sec, nanosec = STAMP.unpack_from(data)
        east_m, north_m, up_m, x, y, z, w, ahead, left, up = _NUMBERS.unpack_from(data, at)
        velocity_mps = rotated((ahead, left, up), (x, y, z, w))
        return Odometry(sec + nanosec / 1e9, (east_m, north_m, up_m), velocity_mps, (x, y, z, w))


@cache
def _frames(uav: int) -> bytes:
    """What stands between the stamp and the numbers."""
    blank = from_odometry(Odometry(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)), uav)
    data = TYPESTORE.serialize_cdr(blank, ODOMETRY, little_endian=True)
    return bytes(data[STAMP.size : -_NUMBERS.size])
