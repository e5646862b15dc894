"""One-row tables straight to and from bytes. States and statuses are most of a flight's traffic.

Messages of one kind differ only in their stamp and their row, so the rest is kept as a template.
"""

import struct
from typing import Any, Generic

import numpy as np

from uav_deploy_ros.model.swarm import Row
from uav_deploy_ros.wire.cdr import LITTLE_ENDIAN, STAMP, TYPESTORE, start_of
from uav_deploy_ros.wire.tables import CLOUD, TableCodec

_NOT_DENSE = b"\0"


class RecordTemplate(Generic[Row]):
    """Gives the same bytes and values as `codec` does by way of a message."""

    def __init__(self, codec: TableCodec[Row]) -> None:
        self._codec = codec
        layout = "<"
        for dtype, offset, *_ in (codec.dtype.fields or {}).values():
            layout += f"{offset - struct.calcsize(layout)}x{dtype.char}"
        self._row = struct.Struct(f"{layout}{codec.dtype.itemsize - struct.calcsize(layout)}x")
        cloud = codec.cloud(0.0, np.zeros(1, codec.dtype))
        blank = bytes(TYPESTORE.serialize_cdr(cloud, CLOUD, little_endian=True))
        self._row_at = len(blank) - len(_NOT_DENSE) - self._row.size
        self._size, self._description = len(blank), blank[STAMP.size : self._row_at]

    def encode(self, value: Any, _uav: int) -> bytes | None:
        """`None` for a number that its field cannot hold."""
        try:
            start = start_of(value.stamp_s)
            row = self._row.pack(*self._codec.flatten(value))
        except (struct.error, OverflowError):
            return None
        return start + self._description + row + _NOT_DENSE

    def decode(self, data: bytes) -> Row | None:
        """`None` for a message that is laid out otherwise, as by another release or publisher."""
        alike = data.startswith(LITTLE_ENDIAN) and len(data) >= self._size
        if not (alike and data.startswith(self._description, STAMP.size)):
            return None
        sec, nanosec = STAMP.unpack_from(data)
        return self._codec.own_row(sec + nanosec / 1e9, self._row.unpack_from(data, self._row_at))
