"""Asking a vehicle for the messages that we need, until they come."""

import math
from collections.abc import Mapping

from uav_deploy_ros.autopilot import commands
from uav_deploy_ros.model.autopilot import Telemetry
from uav_deploy_ros.model.vehicle import STALE_AFTER_S

_STREAMS = {
    "ATTITUDE_QUATERNION": (31, 2.5),
    "GLOBAL_POSITION_INT": (33, 2.5),
    "SYS_STATUS": (1, 1.0),
    "EXTENDED_SYS_STATE": (245, 1.0),
    "GPS_RAW_INT": (24, 2.0),
    "HOME_POSITION": (242, 0.5),
    "CURRENT_MODE": (436, 10.0),  # PX4 sends it twice a second, and at each change.
    "ADSB_VEHICLE": (246, 5.0),
}
"""Each message's id, and its rate in hertz."""
_MAY_NEVER_COME = ("CURRENT_MODE", "ADSB_VEHICLE")
"""v1.14 has no CURRENT_MODE, and most vehicles have no ADS-B receiver."""
_AUTOPILOT_VERSION = 148
_FULL_ROUNDS = 3
_ROUND_S = 2.0
_OVERDUE_PERIODS = 4


class StreamKeeper:
    """An ack does not name its message, so only the message itself shows that a request came."""

    def __init__(self) -> None:
        self._boots, self._rounds_left = 0, _FULL_ROUNDS
        self._due_s = -math.inf

    def requests(
        self, now_s: float, telemetry: Telemetry, arrived_s: Mapping[str, float]
    ) -> list[commands.Message]:
        """At first and after a silence all are asked for a few times, to set their rates."""
        rebooted = telemetry.boots != self._boots and not telemetry.wrong_vehicle
        silent = STALE_AFTER_S < now_s - telemetry.contact_s < math.inf
        if rebooted or silent:
            self._boots, self._rounds_left, self._due_s = telemetry.boots, _FULL_ROUNDS, -math.inf
        if silent or now_s < self._due_s:
            return []
        self._due_s = now_s + _ROUND_S
        asks = [] if telemetry.firmware else [commands.request(_AUTOPILOT_VERSION)] * 2
        for name, (number, rate_hz) in _STREAMS.items():
            late_s = max(STALE_AFTER_S, _OVERDUE_PERIODS / rate_hz)
            overdue = (
                now_s - arrived_s.get(name, -math.inf) > late_s and name not in _MAY_NEVER_COME
            )
            if self._rounds_left or overdue:
                asks.append(commands.stream(number, rate_hz))
        self._rounds_left = max(0, self._rounds_left - 1)
        return asks
