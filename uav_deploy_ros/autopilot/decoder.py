"""The fields of a vehicle's MAVLink messages as our telemetry."""

import math
import statistics
from collections import deque
from collections.abc import Callable
from typing import Any

from uav_deploy_ros.autopilot.commands import NUMBERS
from uav_deploy_ros.model.aircraft import Broadcast, course_mps
from uav_deploy_ros.model.autopilot import DEAD_RECKONING_S, Ack, Fix, Reply, Said, Telemetry, Verb
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.swarm import Level
from uav_deploy_ros.model.vehicle import NOWHERE, Battery, Mode

Fields = dict[str, Any]

_PX4 = 12  # MAV_AUTOPILOT_PX4
_ARMED = 128  # MAV_MODE_FLAG_SAFETY_ARMED
_FAILSAFE_STATES = (5, 6, 8)  # MAV_STATE_CRITICAL, _EMERGENCY and _FLIGHT_TERMINATION
_GPS, _PREARM = 1 << 5, 1 << 28  # MAV_SYS_STATUS_SENSOR
_AIRBORNE_STATES = (2, 3, 4)  # MAV_LANDED_STATE_IN_AIR, _TAKEOFF and _LANDING
_IN_PROGRESS = 5  # MAV_RESULT
_AUTO, _OFFBOARD = 4, 6
_AUTO_MODES = {
    2: Mode.TAKEOFF,
    3: Mode.HOLD,
    4: Mode.MISSION,
    5: Mode.RETURN,
    6: Mode.LAND,
    9: Mode.LAND,
}
_FIX_3D = 3
_HAS_PLACE, _HAS_ALTITUDE, _HAS_COURSE, _HAS_CALLSIGN = 1, 2, 4 | 8, 16  # ADSB_FLAGS
_GEOMETRIC = 1  # ADSB_ALTITUDE_TYPE
_ON_THE_GROUND = (17, 18, 19)  # ADSB_EMITTER_TYPE: surface vehicles and obstacles
_UAV = 14  # ADSB_EMITTER_TYPE
_GAP_S = 0.5
_BRIDGED_S = 6.0
"""For this long after a heartbeat, `CURRENT_MODE` stands in for those that are lost."""
_WIND_LIFE_S = 10.0
_TWINS_S = 10.0
_TEXT_CHUNK = 50
_TEXT_WAIT_S = 1.0
_REBOOT_S = 2.0
"""A vehicle's clock that steps back by less than this is packets out of order."""


class Decoder:
    """Gathers the messages of one vehicle. Each comes with the mission time of its arrival.

    `same_clock` says that the vehicle's time since boot is mission time.
    """

    def __init__(self, same_clock: bool = False) -> None:
        self._handlers: dict[str, Callable[[Fields, float], None]] = {
            "HEARTBEAT": self._heartbeat,
            "CURRENT_MODE": self._current_mode,
            "GLOBAL_POSITION_INT": self._position,
            "ATTITUDE_QUATERNION": self._attitude,
            "SYS_STATUS": self._status,
            "EXTENDED_SYS_STATE": self._landed_state,
            "GPS_RAW_INT": self._gps,
            "GPS2_RAW": self._gps,
            "HOME_POSITION": self._home,
            "STATUSTEXT": self._text,
            "COMMAND_ACK": self._ack,
            "ADSB_VEHICLE": self._aircraft,
            "AUTOPILOT_VERSION": self._version,
            "WIND_COV": self._wind,
        }
        self.names = tuple(self._handlers)
        self.arrived_s: dict[str, float] = {}
        """When each message last came."""
        self._same_clock = same_clock
        self._fixes: deque[Fix] = deque(maxlen=100)
        self._stamp_s = -math.inf
        self.replies: list[Reply] = []
        self._latest: Fields = {}
        self._landed_known = False
        self._is_px4 = True
        self._verbs: dict[int, Verb] = {}
        self._orientation = (0.0, 0.0, 0.0, 1.0)
        self._offsets_s: deque[float] = deque(maxlen=9)
        self._boot_s = -math.inf
        self._reboots_s: deque[float] = deque(maxlen=3)
        self._without_gps_s = math.inf
        self._said: Said | None = None
        self._said_s = 0.0

    def hear(self, name: str, fields: Fields, now_s: float) -> None:
        """One of the messages in `names`."""
        if self._is_px4:
            # A silence of the link says nothing about the GPS receiver.
            self._without_gps_s += min(now_s - self._latest.get("contact_s", now_s), _GAP_S)
            self._latest["contact_s"] = self.arrived_s[name] = now_s
        self._handlers[name](fields, now_s)

    def take(self, now_s: float) -> tuple[Telemetry, list[Reply], list[Fix]]:
        """The latest telemetry, with the replies and the fixes up to `now_s` not yet taken."""
        if "armed" not in self._latest or (self._latest["armed"] and not self._landed_known):
            # A position alone would make a flying vehicle seem to stand on the ground.
            return Telemetry(wrong_vehicle=self._objection(now_s)), [], []
        if now_s - self._said_s > _TEXT_WAIT_S:
            self._end_text()
        fixes = []
        while self._fixes and self._fixes[0].stamp_s <= now_s + 1e-6:
            self._latest["fix"] = self._fixes.popleft()
            fixes.append(self._latest["fix"])
        replies, self.replies = self.replies, []
        # In flight PX4 keeps the positions coming with no GPS fix, and its health bit says only
        # whether it has a warning.
        self._latest["gps_ok"] = self._without_gps_s < DEAD_RECKONING_S
        if now_s - self.arrived_s.get("WIND_COV", -math.inf) > _WIND_LIFE_S:
            self._latest.pop("wind_mps", None)
        return Telemetry(**self._latest, wrong_vehicle=self._objection(now_s)), replies, fixes

    def sent(self, verb: Verb) -> None:
        """An ack gives only a number, which some verbs share."""
        self._verbs[NUMBERS[verb]] = verb

    def _objection(self, now_s: float) -> str:
        if not self._is_px4:
            return "its autopilot is not PX4, and no other can be flown"
        # The clocks of two vehicles, in turn, look like one that starts again and again.
        if len(self._reboots_s) == self._reboots_s.maxlen and now_s < self._reboots_s[0] + _TWINS_S:
            return "two vehicles answer to its system id: give each a MAV_SYS_ID of its own"
        return ""

    def _heartbeat(self, fields: Fields, now_s: float) -> None:
        self._is_px4 = fields["autopilot"] == _PX4
        if not self._is_px4:
            return
        self._latest.update(
            heard_s=now_s,
            mode=_mode(fields["custom_mode"]),
            armed=bool(fields["base_mode"] & _ARMED),
            failsafe=fields["system_status"] in _FAILSAFE_STATES,
        )

    def _current_mode(self, fields: Fields, now_s: float) -> None:
        """Tells of a change at once, where the heartbeat takes up to a second."""
        self._latest["mode"] = _mode(fields["custom_mode"])
        if now_s - self.arrived_s.get("HEARTBEAT", -math.inf) < _BRIDGED_S:
            self._latest["heard_s"] = now_s
        if fields["intended_custom_mode"] not in (0, fields["custom_mode"]):
            self._latest["failsafe"] = True

    def _position(self, fields: Fields, now_s: float) -> None:
        boot_s = fields["time_boot_ms"] / 1000
        if boot_s < self._boot_s - _REBOOT_S:
            self._offsets_s.clear()
            self._reboots_s.append(now_s)
            self._latest.update(boots=self._latest.get("boots", 0) + 1, home=None, firmware=None)
        elif boot_s <= self._boot_s:
            return
        self._boot_s = boot_s
        # The vehicle's clock spaces the fixes. Arrivals only tie it to ours, which it drifts from.
        self._offsets_s.append(now_s - boot_s)
        offset_s = 0.0 if self._same_clock else statistics.median(self._offsets_s)
        self._stamp_s = max(boot_s + offset_s, self._stamp_s + 1e-3)
        fix = Fix(
            self._stamp_s,
            fields["lat"] / 1e7,
            fields["lon"] / 1e7,
            fields["alt"] / 1000,
            (fields["vy"] / 100, fields["vx"] / 100, -fields["vz"] / 100),
            self._orientation,
        )
        self._fixes.append(fix)

    def _attitude(self, fields: Fields, _now_s: float) -> None:
        """From forward-right-down in north-east-down to forward-left-up in east-north-up."""
        w, x, y, z = (fields[name] for name in ("q1", "q2", "q3", "q4"))
        if None not in (w, x, y, z):
            half = math.sqrt(0.5)
            self._orientation = half * (x + y), half * (x - y), half * (w - z), half * (w + z)

    def _status(self, fields: Fields, now_s: float) -> None:
        health = fields["onboard_control_sensors_health"]
        percent, voltage_mv = fields["battery_remaining"], fields["voltage_battery"]
        current_ca = fields["current_battery"]
        battery = Battery(
            now_s,
            percent / 100 if 0 <= percent <= 100 else math.nan,
            voltage_mv / 1000 if voltage_mv != 0xFFFF else math.nan,
            current_ca / 100 if current_ca >= 0 else math.nan,
        )
        self._latest.update(
            gps_warning=not health & _GPS, armable=bool(health & _PREARM), battery=battery
        )

    def _landed_state(self, fields: Fields, _now_s: float) -> None:
        self._landed_known = True
        self._latest["in_air"] = fields["landed_state"] in _AIRBORNE_STATES

    def _gps(self, fields: Fields, _now_s: float) -> None:
        """Of either receiver, since PX4 flies by whichever has a fix."""
        if fields["fix_type"] < _FIX_3D:
            return
        self._without_gps_s = 0.0
        if fields.get("alt_ellipsoid"):
            self._latest["geoid_m"] = (fields["alt_ellipsoid"] - fields["alt"]) / 1000

    def _home(self, fields: Fields, _now_s: float) -> None:
        self._latest["home"] = fields["latitude"] / 1e7, fields["longitude"] / 1e7
        self._latest["home_amsl_m"] = fields["altitude"] / 1000

    def _wind(self, fields: Fields, _now_s: float) -> None:
        """PX4 sends it only if it has an estimate."""
        east, north = fields["wind_y"], fields["wind_x"]
        known = None not in (east, north) and math.isfinite(east + north)
        self._latest["wind_mps"] = (east, north, 0.0) if known else NOWHERE

    def _version(self, fields: Fields, _now_s: float) -> None:
        self._latest["firmware"] = Firmware.unpacked(fields["flight_sw_version"])

    def _text(self, fields: Fields, now_s: float) -> None:
        """A long text comes in chunks. PX4 marks no end if the last chunk happens to be full."""
        if not fields.get("chunk_seq"):
            self._end_text()
        severity = fields["severity"]
        level = Level.ERROR if severity <= 3 else Level.WARNING if severity == 4 else Level.INFO
        self._said = Said(level, (self._said.text if self._said else "") + fields["text"])
        self._said_s = now_s
        if len(fields["text"]) < _TEXT_CHUNK:
            self._end_text()

    def _end_text(self) -> None:
        if self._said and self._said.text.strip():
            self.replies.append(Said(self._said.level, self._said.text.strip()))
        self._said = None

    def _aircraft(self, fields: Fields, _now_s: float) -> None:
        """The other altitude type is called QNH, but no transponder knows the day's pressure."""
        flags, latitude, longitude = fields["flags"], fields["lat"] / 1e7, fields["lon"] / 1e7
        placed = flags & _HAS_PLACE and abs(latitude) <= 90 and abs(longitude) <= 180
        if not placed or fields["emitter_type"] in _ON_THE_GROUND:
            return
        altitudes_m = [math.nan, math.nan]
        if flags & _HAS_ALTITUDE:
            altitudes_m[fields["altitude_type"] == _GEOMETRIC] = fields["altitude"] / 1000
        speed_mps = fields["hor_velocity"] / 100 if flags & _HAS_COURSE == _HAS_COURSE else math.nan
        # PX4 does not pass on the flag that tells level flight from an unknown climb.
        climb_mps = fields["ver_velocity"] / 100 or math.nan
        self.replies.append(
            Broadcast(
                fields["ICAO_address"] & 0x1FFFFFF,
                latitude,
                longitude,
                altitudes_m[0],
                altitudes_m[1],
                course_mps(speed_mps, fields["heading"] / 100, climb_mps),
                fields["tslc"],
                fields["callsign"] if flags & _HAS_CALLSIGN else "",
                uncrewed=fields["emitter_type"] == _UAV,
            )
        )

    def _ack(self, fields: Fields, _now_s: float) -> None:
        self._latest["answers"] = True
        verb = self._verbs.get(fields["command"])
        if verb and fields["result"] != _IN_PROGRESS:
            self.replies.append(Ack(verb, fields["result"] == 0))


def _mode(custom_mode: int) -> Mode:
    main, sub = (custom_mode >> 16) & 0xFF, custom_mode >> 24
    if main == _AUTO:
        return _AUTO_MODES.get(sub, Mode.UNKNOWN)
    if main == _OFFBOARD:
        return Mode.OFFBOARD
    return Mode.MANUAL if 0 < main < 10 else Mode.UNKNOWN
