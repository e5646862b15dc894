"""ROS messages as plain objects and as CDR bytes, with no ROS installed."""

import struct
from typing import Any

from rosbags.typesys import Stores, get_typestore

TYPESTORE = get_typestore(Stores.ROS2_JAZZY)
MAP_FRAME = "map"
LITTLE_ENDIAN = b"\0\1"
"""The first two bytes of a little-endian message. Two bytes of options follow."""
STAMP = struct.Struct("<4xiI")
"""Seconds and nanoseconds, at the start of any little-endian message that has a header."""


def message(kind: str, *values: Any, **fields: Any) -> Any:
    """A message of a type such as `geometry_msgs/Point`."""
    return TYPESTORE.types[kind.replace("/", "/msg/")](*values, **fields)


def nanoseconds(time_s: float) -> int:
    """Whole nanoseconds, without the rounding error of `time_s * 1e9` on Unix times."""
    whole = int(time_s // 1)
    return whole * 10**9 + round((time_s - whole) * 1e9)


def start_of(time_s: float) -> bytes:
    """The first bytes of a little-endian message whose header has this stamp."""
    return LITTLE_ENDIAN + STAMP.pack(*divmod(nanoseconds(time_s), 10**9))[len(LITTLE_ENDIAN) :]


def stamp(time_s: float) -> Any:
    return message("builtin_interfaces/Time", *divmod(nanoseconds(time_s), 10**9))


def seconds(time: Any) -> float:
    return float(time.sec + time.nanosec / 1e9)


def header(time_s: float, frame: str = MAP_FRAME) -> Any:
    return message("std_msgs/Header", stamp(time_s), frame)
