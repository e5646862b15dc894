"""The messages of several UAVs in one, for nodes that send or hear a whole swarm.

DDS costs far more for each message and each subscription than for each byte. A bundle is a
`std_msgs/UInt8MultiArray` in which every message follows its UAV's number and its length.
"""

import struct
from collections.abc import Iterator, Sequence

from uav_deploy_ros.wire.cdr import LITTLE_ENDIAN

BUNDLE = "std_msgs/msg/UInt8MultiArray"
_START = struct.Struct("<2s10xI")
"""The byte order, an empty layout, and the length of the data."""
_ENTRY = struct.Struct("<HH")
_MOST_MESSAGES = 32
"""So that a bundle fits one datagram."""


def bundled(messages: Sequence[tuple[int, bytes]]) -> Iterator[bytes]:
    for first in range(0, len(messages), _MOST_MESSAGES):
        some = messages[first : first + _MOST_MESSAGES]
        body = b"".join([_ENTRY.pack(uav, len(data)) + data for uav, data in some])
        yield _START.pack(LITTLE_ENDIAN, len(body)) + body


def unbundled(bundle: bytes) -> Iterator[tuple[int, bytes]]:
    at, end = _START.size, _START.size + _START.unpack_from(bundle)[1]
    while at < end:
        uav, size = _ENTRY.unpack_from(bundle, at)
        at += _ENTRY.size + size
        yield uav, bundle[at - size : at]
