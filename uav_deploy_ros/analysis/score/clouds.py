"""A few columns of the tables that come by the hundred thousand, without decoding each whole."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import LITTLE_ENDIAN, STAMP, TYPESTORE, seconds
from uav_deploy_ros.wire.tables import cloud_array


@dataclass(frozen=True)
class _Layout:
    description: bytes
    """All that lies between a message's stamp and its points."""
    dtype: np.dtype[Any]
    rows: int


class RowReader:
    """Reads named fields. `rosbags` decodes the first message, and its like reuse the layout."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        self._fields = list(fields)
        self._layouts: dict[int, _Layout] = {}

    def read(self, data: bytes) -> tuple[float, list[tuple[Any, ...]]]:
        """The stamp, and the fields of each row."""
        layout = self._layouts.get(len(data))
        if layout and data.startswith(layout.description, STAMP.size):
            sec, nanosec = STAMP.unpack_from(data)
            at = STAMP.size + len(layout.description)
            return sec + nanosec / 1e9, np.frombuffer(data, layout.dtype, layout.rows, at).tolist()
        cloud = _decode(data)
        try:
            points = cloud_array(cloud)[self._fields]
        except KeyError as error:
            raise InputError(f"the point cloud has no field {error}") from error
        if data.startswith(LITTLE_ENDIAN) and cloud.height == 1 and len(points):
            at = data.rindex(struct.pack("<I", len(cloud.data)) + cloud.data.tobytes()) + 4
            self._layouts[len(data)] = _Layout(data[STAMP.size : at], points.dtype, len(points))
        return seconds(cloud.header.stamp), points.tolist()


def served_total(data: bytes) -> tuple[float, float | None]:
    """The stamp of a `/swarm/cells` message, and the sum of its `served` if it has that field."""
    cloud = _decode(data)
    cells = cloud_array(cloud)
    served = float(np.nansum(cells["served"])) if "served" in (cells.dtype.names or ()) else None
    return seconds(cloud.header.stamp), served


def _decode(data: bytes) -> Any:
    try:
        return TYPESTORE.deserialize_cdr(data, topics.CELLS.msgtype)
    except Exception as error:
        raise InputError(f"unreadable point cloud: {error}") from error
