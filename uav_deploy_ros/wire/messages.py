"""Our values to and from the standard messages that are not tables."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import Check, Event, Level, Table
from uav_deploy_ros.model.vehicle import Battery, GpsFix, Odometry, Readiness, Target, Waypoint
from uav_deploy_ros.wire.cdr import header, message, seconds, stamp
from uav_deploy_ros.wire.old_events import migrated

Quaternion = tuple[float, float, float, float]
_LEVELS = {Readiness.READY: 0, Readiness.WAITING: 1, Readiness.BLOCKED: 2}
_READINESS = {level: readiness for readiness, level in _LEVELS.items()}
_UNKNOWN_COVARIANCE = np.zeros(36)
_NO_CELLS = np.zeros(0, np.float32)


def rotated(vector: Vector, by: Quaternion) -> Vector:
    (a, b, c), (x, y, z, w) = vector, by
    i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i


def _vector(point: Any) -> Vector:
    return point.x, point.y, point.z


def pose(position_m: Vector, orientation: Quaternion = (0.0, 0.0, 0.0, 1.0)) -> Any:
    return message(
        "geometry_msgs/Pose",
        message("geometry_msgs/Point", *position_m),
        message("geometry_msgs/Quaternion", *orientation),
    )


def from_odometry(odometry: Odometry, uav: int) -> Any:
    x, y, z, w = odometry.orientation
    twist = message(
        "geometry_msgs/Twist",
        message("geometry_msgs/Vector3", *rotated(odometry.velocity_mps, (-x, -y, -z, w))),
        message("geometry_msgs/Vector3", 0.0, 0.0, 0.0),
    )
    place = pose(odometry.position_m, odometry.orientation)
    return message(
        "nav_msgs/Odometry",
        header(odometry.stamp_s),
        f"uav{uav}/base_link",
        message("geometry_msgs/PoseWithCovariance", place, _UNKNOWN_COVARIANCE),
        message("geometry_msgs/TwistWithCovariance", twist, _UNKNOWN_COVARIANCE),
    )


def to_odometry(odometry: Any) -> Odometry:
    place = odometry.pose.pose
    turn = (*_vector(place.orientation), place.orientation.w)
    velocity_mps = rotated(_vector(odometry.twist.twist.linear), turn)
    return Odometry(seconds(odometry.header.stamp), _vector(place.position), velocity_mps, turn)


def from_fix(fix: GpsFix, uav: int) -> Any:
    return message(
        "sensor_msgs/NavSatFix",
        header(fix.stamp_s, f"uav{uav}/base_link"),
        message("sensor_msgs/NavSatStatus", status=0 if fix.valid else -1, service=1),
        fix.latitude,
        fix.longitude,
        fix.altitude_ellipsoid_m,
        position_covariance=np.zeros(9),
        position_covariance_type=0,
    )


def to_fix(fix: Any) -> GpsFix:
    valid = fix.status.status >= 0
    return GpsFix(seconds(fix.header.stamp), fix.latitude, fix.longitude, fix.altitude, valid)


def from_battery(battery: Battery, uav: int) -> Any:
    return message(
        "sensor_msgs/BatteryState",
        header=header(battery.stamp_s, f"uav{uav}/base_link"),
        voltage=battery.voltage_v,
        current=-battery.discharge_a,
        percentage=battery.fraction,
        **dict.fromkeys(("temperature", "charge", "capacity", "design_capacity"), math.nan),
        power_supply_status=0,
        power_supply_health=0,
        power_supply_technology=0,
        present=True,
        cell_voltage=_NO_CELLS,
        cell_temperature=_NO_CELLS,
        location="",
        serial_number="",
    )


def to_battery(state: Any) -> Battery:
    return Battery(seconds(state.header.stamp), state.percentage, state.voltage, -state.current)


def from_target(target: Target, _uav: int) -> Any:
    poses = [
        message("geometry_msgs/PoseStamped", header(point.arrival_s), pose(point.position_m))
        for point in target.waypoints
    ]
    return message("nav_msgs/Path", header(target.stamp_s), poses)


def to_target(path: Any) -> Target:
    points = (Waypoint(_vector(p.pose.position), seconds(p.header.stamp)) for p in path.poses)
    return Target(seconds(path.header.stamp), tuple(points))


def from_clock(time_s: float, _uav: int) -> Any:
    return message("rosgraph_msgs/Clock", stamp(time_s))


def _diagnostics(stamp_s: float, lines: list[tuple[int, str, str, int]], **facts: str) -> Any:
    values = [message("diagnostic_msgs/KeyValue", *fact) for fact in facts.items()]
    statuses = [
        message("diagnostic_msgs/DiagnosticStatus", level, name, text, _hardware_id(uav), values)
        for level, name, text, uav in lines
    ]
    return message("diagnostic_msgs/DiagnosticArray", header(stamp_s), statuses)


def _hardware_id(uav: int) -> str:
    return f"uav{uav}" if uav else "swarm"


def _uav_of(status: Any) -> int:
    number = status.hardware_id.removeprefix("uav")
    return int(number) if number.isdecimal() else 0


def from_event(event: Event, _uav: int) -> Any:
    line, cells = (event.level, event.kind, event.text, event.uav), " ".join(map(str, event.cells))
    return _diagnostics(event.stamp_s, [line], subject=event.subject, cells=cells)


def to_event(array: Any) -> Event:
    status = array.status[0]
    level = Level(min(status.level, Level.ERROR))
    event = Event(seconds(array.header.stamp), status.name, status.message, level, _uav_of(status))
    if "subject" not in (facts := {value.key: value.value for value in status.values}):
        return migrated(event)
    cells = tuple(int(word) for word in facts.get("cells", "").split() if word.isdecimal())
    return replace(event, subject=facts["subject"], cells=cells)


def from_checks(checks: Table[Check], _uav: int) -> Any:
    """Viewers key a status by its name alone, so the name carries the UAV too."""
    lines = [
        (_LEVELS[c.readiness], f"{_hardware_id(c.uav)}: {c.name}", c.text, c.uav)
        for c in checks.rows
    ]
    return _diagnostics(checks.stamp_s, lines)


def to_checks(array: Any) -> Table[Check]:
    checks = (
        Check(
            status.name.removeprefix(f"{status.hardware_id}: "),
            _READINESS.get(status.level, Readiness.WAITING),
            status.message,
            _uav_of(status),
        )
        for status in array.status
    )
    return Table(seconds(array.header.stamp), tuple(checks))
