"""Rows of dataclasses as a `PointCloud2` with named fields.

A field keeps its name. `position_m` becomes the float32 `x`, `y` and `z` that viewers draw,
and any other vector, such as `velocity_mps`, becomes `velocity_x_mps` and so on. A text is
UTF-8 in a field of many bytes, padded with zeros.
"""

import dataclasses
from collections.abc import Callable, Sequence
from enum import EnumMeta
from functools import lru_cache
from operator import attrgetter, itemgetter
from typing import Any, Generic, get_type_hints

import numpy as np
from numpy.typing import NDArray

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.columns import Columns
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import HeardClient, HeardClients, Row, Table
from uav_deploy_ros.wire.cdr import header, message, seconds

CLOUD = "sensor_msgs/msg/PointCloud2"
_DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
_CODES = {name: code for code, name in _DATATYPES.items()}
_WORDS_BYTES = 640
_TEXT = f"S{_WORDS_BYTES}"
_Reader = tuple[str, Callable[[Sequence[Any]], Any], Callable[[Any], Any] | None]


def _columns(name: str, kind: Any) -> list[tuple[str, str]]:
    if name == "position_m":
        return [(axis, "f4") for axis in "xyz"]
    if kind == Vector:
        stem, unit = name.rsplit("_", 1)
        return [(f"{stem}_{axis}_{unit}", "f4") for axis in "xyz"]
    return [(name, {float: "f8", int: "i4", str: _TEXT}.get(kind, "u1"))]


def _text(data: bytes) -> str:
    return data.decode(errors="ignore")  # One that was too long may end within a letter.


def _layout(kind: str) -> tuple[int, int]:
    """A field's datatype and count."""
    return (_CODES["u1"], _WORDS_BYTES) if kind == _TEXT else (_CODES[kind], 1)


def _format(field: Any) -> str:
    is_text = field.datatype == _CODES["u1"] and field.count > 1
    return f"S{field.count}" if is_text else _DATATYPES[field.datatype]


def cloud_array(cloud: Any) -> NDArray[Any]:
    """Any `PointCloud2` as a structured array, whatever its padding and byte order."""
    order = ">" if cloud.is_bigendian else "<"
    try:
        dtype = np.dtype(
            {
                "names": [field.name for field in cloud.fields],
                "formats": [order + _format(field) for field in cloud.fields],
                "offsets": [field.offset for field in cloud.fields],
                "itemsize": cloud.point_step,
            }
        )
        shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
        return np.ndarray(shape, dtype, cloud.data, strides=strides).ravel()
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the point cloud's fields do not fit its data: {error}") from error


class TableCodec(Generic[Row]):
    """Converts one kind of row. A field named `stamp_s` travels in the header."""

    def __init__(self, row_type: type[Row]) -> None:
        self._row_type = row_type
        hints = get_type_hints(row_type)
        self._stamped = hints.pop("stamp_s", None) is not None
        self._kinds: dict[str, Any] = {
            n: _text if kind is str else kind for n, kind in hints.items()
        }
        self._names = {name: [c for c, _ in _columns(name, kind)] for name, kind in hints.items()}
        self._required = {
            field.name
            for field in dataclasses.fields(row_type)  # type: ignore[arg-type]
            if field.default is dataclasses.MISSING
        }
        columns = [column for name, kind in hints.items() for column in _columns(name, kind)]
        self.dtype = np.dtype([(name, "<" + kind) for name, kind in columns], align=True)
        offsets: Any = self.dtype.fields
        self._fields = [
            message("sensor_msgs/PointField", name, offsets[name][1], *_layout(kind))
            for name, kind in columns
        ]
        self._own_readers = self._readers(self.dtype)
        self._getters = [
            (attrgetter(n), Vector if len(c) > 1 else hints[n]) for n, c in self._names.items()
        ]

    def to_message(self, table: Table[Row]) -> Any:
        array = np.zeros(len(table.rows), self.dtype)
        rows: Sequence[Row] = table.rows
        if isinstance(rows, Columns):
            for name, values in rows.arrays.items():
                for column, each in zip(self._names[name], np.atleast_2d(values.T), strict=True):
                    array[column] = each
        else:
            array[:] = [self.flatten(row) for row in rows]
        return self.cloud(table.stamp_s, array)

    def cloud(self, stamp_s: float, array: NDArray[Any]) -> Any:
        """The message for rows of `dtype`."""
        step = self.dtype.itemsize
        return message(
            "sensor_msgs/PointCloud2",
            header=header(stamp_s),
            height=1,
            width=len(array),
            fields=self._fields,
            is_bigendian=False,
            point_step=step,
            row_step=step * len(array),
            data=array.view(np.uint8),
            is_dense=False,
        )

    def from_message(self, cloud: Any) -> Table[Row]:
        """Fields that we do not know are ignored, and missing ones take their defaults."""
        stamp_s = seconds(cloud.header.stamp)
        if not cloud.width * cloud.height:
            return Table(stamp_s, ())
        array = cloud_array(cloud)
        readers = self._own_readers if array.dtype == self.dtype else self._readers(array.dtype)
        return Table(stamp_s, tuple(self._build(stamp_s, row, readers) for row in array.tolist()))

    def own_row(self, stamp_s: float, values: Sequence[Any]) -> Row:
        """The inverse of `flatten`."""
        return self._build(stamp_s, values, self._own_readers)

    def flatten(self, row: Row) -> tuple[Any, ...]:
        """A row's values, in the order of `dtype`."""
        values: list[Any] = []
        for getter, kind in self._getters:
            if kind is Vector:
                values += getter(row)
            else:
                values.append(getter(row).encode() if kind is str else getter(row))
        return tuple(values)

    def _places(self, dtype: np.dtype[Any]) -> dict[str, list[int]]:
        index = {name: i for i, name in enumerate(dtype.names or ())}
        places = {}
        for name, columns in self._names.items():
            if all(column in index for column in columns):
                places[name] = [index[column] for column in columns]
            elif name in self._required:
                raise InputError(f"the point cloud needs the fields {', '.join(columns)}")
        return places

    def _readers(self, dtype: np.dtype[Any]) -> list[_Reader]:
        """For each field that rows of this type have, how to take it from one."""
        readers: list[_Reader] = []
        for name, at in self._places(dtype).items():
            kind = self._kinds[name]
            as_read = len(at) > 1 or (kind, dtype[at[0]].kind) in ((float, "f"), (int, "i"))
            convert = lru_cache(256)(kind) if isinstance(kind, EnumMeta) else kind
            readers.append((name, itemgetter(*at), None if as_read else convert))
        return readers

    def _build(self, stamp_s: float, values: Sequence[Any], readers: list[_Reader]) -> Row:
        fields = {name: kind(get(values)) if kind else get(values) for name, get, kind in readers}
        if self._stamped:
            fields["stamp_s"] = stamp_s
        return self._row_type(**fields)


class ColumnsCodec(TableCodec[Row]):
    """Reads a table of plain numbers a column at a time, as it has a row for every cell."""

    def from_message(self, cloud: Any) -> Table[Row]:
        if not cloud.width * cloud.height or (array := cloud_array(cloud)).dtype != self.dtype:
            return super().from_message(cloud)
        arrays = {
            name: np.column_stack([array[axis] for axis in axes]).astype(float)
            if len(axes) > 1
            else array[name].astype(self._kinds[name])
            for name, axes in self._names.items()
        }
        return Table.of(seconds(cloud.header.stamp), Columns(self._row_type, **arrays))


class ClientsCodec(TableCodec[HeardClient]):
    """Reads a report a column at a time, as it may hold a whole crowd."""

    def __init__(self) -> None:
        super().__init__(HeardClient)

    def from_message(self, cloud: Any) -> Table[HeardClient]:
        if not cloud.width * cloud.height:
            return super().from_message(cloud)
        array = cloud_array(cloud)
        given = self._places(array.dtype)
        ids = array["id"] if "id" in given else np.full(len(array), -1)
        clients = HeardClients(
            np.column_stack([array[axis] for axis in "xyz"]).astype(float),
            np.nan_to_num(ids.astype(float), nan=-1).clip(-1, 2**53).astype(np.int64),
            array["served"] != 0 if "served" in given else np.zeros(len(array), bool),
        )
        return Table.of(seconds(cloud.header.stamp), clients)
