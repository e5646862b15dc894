"""`/tf` from odometry, bytes to bytes, since the rclpy wheels have no `tf2_msgs`."""

import struct

from uav_deploy_ros.wire.cdr import LITTLE_ENDIAN, TYPESTORE

TF_MESSAGE = "tf2_msgs/msg/TFMessage"
_ODOMETRY = "nav_msgs/msg/Odometry"
_COUNT = struct.Struct("<I")
_POSE_BYTES = 7 * 8


def transform_of(odometry: bytes) -> bytes:
    """Both begin with a header, a child frame and seven doubles; a list has its length first."""
    if not odometry.startswith(LITTLE_ENDIAN):
        read = TYPESTORE.deserialize_cdr(odometry, _ODOMETRY)
        odometry = bytes(TYPESTORE.serialize_cdr(read, _ODOMETRY, little_endian=True))
    body, end = odometry[4:], 8
    for _ in ("frame", "child frame"):
        end += -end % 4
        end += 4 + _COUNT.unpack_from(body, end)[0]
    (pose,) = struct.unpack_from(f"{_POSE_BYTES}s", body, end + -end % 8)
    return odometry[:4] + _COUNT.pack(1) + body[:end] + bytes(-(end + 4) % 8) + bytes(pose)
