"""A UAV's GPS fixes and battery readings straight to and from bytes."""

import math
import struct
from functools import cache

from uav_deploy_ros.model.vehicle import Battery, GpsFix
from uav_deploy_ros.wire.cdr import LITTLE_ENDIAN, STAMP, TYPESTORE, start_of
from uav_deploy_ros.wire.messages import from_battery, from_fix

FIX, BATTERY_STATE = "sensor_msgs/msg/NavSatFix", "sensor_msgs/msg/BatteryState"
_PLACE = struct.Struct("<3d73x")
"""Before a covariance that is not known."""
_CHARGE = struct.Struct("<7f")
_UNKNOWN = (math.nan,) * 3
_CHARGE_END = b"\0\0\0\1" + bytes(8) + b"\1" + bytes(7) + b"\1" + bytes(4)
"""A battery that is present, with no cells, place or serial number."""


class FixTemplate:
    """Gives the same bytes as `from_fix` does."""

    def encode(self, value: GpsFix, uav: int) -> bytes:
        place = _PLACE.pack(value.latitude, value.longitude, value.altitude_ellipsoid_m)
        return start_of(value.stamp_s) + _before_place(uav, value.valid) + place

    def decode(self, _data: bytes) -> None:
        """No node reads fixes in bulk."""


class BatteryTemplate:
    """Gives the same bytes and values as `from_battery` and `to_battery` do."""

    def encode(self, value: Battery, uav: int) -> bytes:
        numbers = value.voltage_v, math.nan, -value.discharge_a, *_UNKNOWN, value.fraction
        return start_of(value.stamp_s) + _before_charge(uav) + _CHARGE.pack(*numbers) + _CHARGE_END

    def decode(self, data: bytes) -> Battery | None:
        """`None` for a message that is laid out otherwise, as by another publisher."""
        at = len(data) - len(_CHARGE_END) - _CHARGE.size
        alike = data.startswith(LITTLE_ENDIAN) and data.endswith(_CHARGE_END)
        if not (alike and at == STAMP.size + len(_before_charge(1))):
            return None
        sec, nanosec = STAMP.unpack_from(data)
        voltage_v, _, current_a, *_, fraction = _CHARGE.unpack_from(data, at)
        return Battery(sec + nanosec / 1e9, fraction, voltage_v, -current_a)


@cache
def _before_place(uav: int, valid: bool) -> bytes:
    blank = from_fix(GpsFix(0.0, 0.0, 0.0, 0.0, valid), uav)
    return bytes(TYPESTORE.serialize_cdr(blank, FIX, little_endian=True)[STAMP.size : -_PLACE.size])


@cache
def _before_charge(uav: int) -> bytes:
    blank = from_battery(Battery(0.0, 0.0, 0.0, 0.0), uav)
    data = TYPESTORE.serialize_cdr(blank, BATTERY_STATE, little_endian=True)
    return bytes(data[STAMP.size : -_CHARGE.size - len(_CHARGE_END)])
