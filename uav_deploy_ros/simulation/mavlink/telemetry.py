"""The messages that a vehicle streams."""

import math
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import common as mav
from pymavlink.dialects.v20 import development

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.mavlink.modes import NUMBERS
from uav_deploy_ros.simulation.vehicle import Vehicle

_INERTIAL = (
    mav.MAV_SYS_STATUS_SENSOR_3D_GYRO
    | mav.MAV_SYS_STATUS_SENSOR_3D_ACCEL
    | mav.MAV_SYS_STATUS_SENSOR_3D_MAG
)
_SENSORS = _INERTIAL | mav.MAV_SYS_STATUS_SENSOR_GPS | mav.MAV_SYS_STATUS_PREARM_CHECK
_UNKNOWN = 0xFFFF

DEFAULT_INTERVALS_S = {
    mav.MAVLINK_MSG_ID_HEARTBEAT: 1.0,
    mav.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: 0.5,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 0.5,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2.0,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 2.0,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 2.0,
    mav.MAVLINK_MSG_ID_HOME_POSITION: 2.0,
    mav.MAVLINK_MSG_ID_WIND_COV: 2.0,
}
"""PX4 streams many more, which no bridge reads."""
LEAST_INTERVALS_S = {development.MAVLINK_MSG_ID_CURRENT_MODE: 0.5}
"""Whatever is asked for, PX4 has news of these no more often, unless its state changes."""
STATE_MESSAGES = (
    mav.MAVLINK_MSG_ID_HEARTBEAT,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE,
    mav.MAVLINK_MSG_ID_SYS_STATUS,
    development.MAVLINK_MSG_ID_CURRENT_MODE,
)
"""Sent as soon as `Streams.state` changes."""


class Streams:
    """Builds messages from the vehicle's true state. A builder gives `None` for no message."""

    def __init__(self, vehicle: Vehicle, frame: MapFrame) -> None:
        self._vehicle = vehicle
        self._frame = frame
        self._origin_m = vehicle.position_m
        self.builders: dict[int, Callable[[], Any]] = {
            mav.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._position,
            mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._local_position,
            mav.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: self._attitude,
            mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mav.MAVLINK_MSG_ID_SYS_STATUS: self._health,
            mav.MAVLINK_MSG_ID_BATTERY_STATUS: self._battery,
            mav.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mav.MAVLINK_MSG_ID_HOME_POSITION: self._home,
            mav.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT: self._target,
            mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION: self._version,
            mav.MAVLINK_MSG_ID_WIND_COV: self._wind,
        }
        if not vehicle.firmware.flags_warnings:
            self.builders[development.MAVLINK_MSG_ID_CURRENT_MODE] = self._mode

    def state(self) -> tuple[object, ...]:
        it = self._vehicle
        return it.mode, it.armed, it.landed, it.in_failsafe, it.position_ok, it.armable

    @property
    def _boot_ms(self) -> int:
        return round(self._vehicle.time_s * 1000)

    def _global(self, place_m: Vector) -> tuple[int, int, int]:
        latitude, longitude, altitude_m = self._frame.to_global(place_m)
        return round(latitude * 1e7), round(longitude * 1e7), round(altitude_m * 1000)

    def _local(self, place_m: Vector) -> Vector:
        east_m, north_m, up_m = self._origin_m
        return place_m[1] - north_m, place_m[0] - east_m, up_m - place_m[2]

    def _heartbeat(self) -> Any:
        vehicle = self._vehicle
        flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mav.MAV_MODE_FLAG_STABILIZE_ENABLED
        if vehicle.mode is Mode.MANUAL:
            flags |= mav.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED
        else:
            flags |= mav.MAV_MODE_FLAG_AUTO_ENABLED | mav.MAV_MODE_FLAG_GUIDED_ENABLED
        if vehicle.armed:
            flags |= mav.MAV_MODE_FLAG_SAFETY_ARMED
            status = mav.MAV_STATE_CRITICAL if vehicle.in_failsafe else mav.MAV_STATE_ACTIVE
        else:
            status = mav.MAV_STATE_STANDBY if vehicle.armable else mav.MAV_STATE_UNINIT
        return mav.MAVLink_heartbeat_message(
            mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4, flags, _custom(vehicle.mode), status, 3
        )

    def _mode(self) -> Any:
        modes = map(_custom, (self._vehicle.mode, self._vehicle.intended))
        return development.MAVLink_current_mode_message(0, *modes)

    def _position(self) -> Any:
        vehicle = self._vehicle
        if not vehicle.position_ok:
            return None
        east, north, up = (round(part * 100) for part in vehicle.velocity_mps)
        height_mm = round((vehicle.position_m[2] - vehicle.home_m[2]) * 1000)
        return mav.MAVLink_global_position_int_message(
            self._boot_ms, *self._global(vehicle.position_m), height_mm, north, east, -up, 0
        )

    def _local_position(self) -> Any:
        east, north, up = self._vehicle.velocity_mps
        return mav.MAVLink_local_position_ned_message(
            self._boot_ms, *self._local(self._vehicle.position_m), north, east, -up
        )

    def _attitude(self) -> Any:
        """The nose stays north, and the body leans into its acceleration and the wind."""
        body = self._vehicle.body
        east, north = body.lean_mps2
        half = body.tilt_rad / 2
        scale = math.sin(half) / (math.hypot(east, north) or 1.0)
        return mav.MAVLink_attitude_quaternion_message(
            self._boot_ms, math.cos(half), east * scale, -north * scale, 0, 0, 0, 0
        )

    def _landed_state(self) -> Any:
        return mav.MAVLink_extended_sys_state_message(0, self._vehicle.landed)

    def _charge(self) -> tuple[int, int, int]:
        """Millivolts of a four-cell pack, centiamperes and percent."""
        vehicle = self._vehicle
        volts = 4 * (3.6 + 0.6 * vehicle.battery_fraction)
        current_ca = min(0x7FFF, round(vehicle.power_w / volts * 100))
        return round(volts * 1000), current_ca, round(vehicle.battery_fraction * 100)

    def _health(self) -> Any:
        healthy = _INERTIAL
        if self._vehicle.position_ok and "gps_warning" not in self._vehicle.faults:
            healthy |= mav.MAV_SYS_STATUS_SENSOR_GPS
        if self._vehicle.armable:
            healthy |= mav.MAV_SYS_STATUS_PREARM_CHECK
        return mav.MAVLink_sys_status_message(
            _SENSORS, _SENSORS, healthy, 0, *self._charge(), 0, 0, 0, 0, 0, 0
        )

    def _battery(self) -> Any:
        millivolts, current_ca, percent = self._charge()
        cells = [millivolts // 4] * 4 + [_UNKNOWN] * 6
        return mav.MAVLink_battery_status_message(
            0, 1, mav.MAV_BATTERY_TYPE_LIPO, 0x7FFF, cells, current_ca, -1, -1, percent
        )

    def _gps(self) -> Any:
        vehicle = self._vehicle
        fix, satellites = (0, 0) if "gps_loss" in vehicle.faults else (mav.GPS_FIX_TYPE_3D_FIX, 10)
        place = self._global(vehicle.position_m)
        speed_cmps = round(vehicle.body.speed_mps * 100)
        # As in PX4's simulators, the ellipsoid is taken to lie at sea level.
        return mav.MAVLink_gps_raw_int_message(
            self._boot_ms * 1000, fix, *place, 70, 110, speed_cmps, _UNKNOWN, satellites, place[2]
        )

    def _home(self) -> Any:
        home_m = self._vehicle.home_m
        return mav.MAVLink_home_position_message(
            *self._global(home_m), *self._local(home_m), [1, 0, 0, 0], 0, 0, 0
        )

    def _target(self) -> Any:
        vehicle = self._vehicle
        if not vehicle.armed or vehicle.mode is Mode.MANUAL:
            return None
        latitude, longitude, altitude_mm = self._global(vehicle.goal_m)
        return mav.MAVLink_position_target_global_int_message(
            self._boot_ms, mav.MAV_FRAME_GLOBAL_INT, 0, latitude, longitude, altitude_mm / 1000,
            *[0.0] * 8,
        )  # fmt: skip

    def _wind(self) -> Any:
        """PX4 estimates it from its drag, and so only in flight."""
        vehicle = self._vehicle
        if not (vehicle.reports_wind and vehicle.in_air and vehicle.position_ok):
            return None
        east, north = vehicle.body.wind_mps
        return mav.MAVLink_wind_cov_message(self._boot_ms * 1000, north, east, *[0.0] * 6)

    def _version(self) -> Any:
        capabilities = (
            mav.MAV_PROTOCOL_CAPABILITY_MISSION_INT
            | mav.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
            | mav.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE
            | mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2
            | mav.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE
        )
        return mav.MAVLink_autopilot_version_message(
            capabilities,
            self._vehicle.firmware.packed,
            0,
            0,
            0,
            b"embedded",
            bytes(8),
            bytes(8),
            0,
            0,
            0,
        )


def _custom(mode: Mode) -> int:
    main, sub = NUMBERS[mode]
    return main << 16 | sub << 24
