"""Asking a vehicle for the messages that we need, until they come."""

import math
from collections.abc import Mapping, Sequence

from uav_deploy_ros.autopilot import commands
from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.autopilot import Reply, Telemetry
from uav_deploy_ros.model.vehicle import STALE_AFTER_S

_STREAMS = {
    "ATTITUDE_QUATERNION": (31, 2.5),
    "GLOBAL_POSITION_INT": (33, 2.5),
    "SYS_STATUS": (1, 1.0),
    "EXTENDED_SYS_STATE": (245, 1.0),
    "GPS_RAW_INT": (24, 2.0),
    "GPS2_RAW": (124, 1.0),
    "WIND_COV": (231, 0.5),
    "HOME_POSITION": (242, 0.5),
    "CURRENT_MODE": (436, 10.0),  # PX4 sends it twice a second, and at each change.
    "ADSB_VEHICLE": (246, 5.0),
}
"""Each message's id, and its rate in hertz."""
_MAY_NEVER_COME = ("CURRENT_MODE", "ADSB_VEHICLE", "GPS2_RAW", "WIND_COV")
"""v1.14 has no CURRENT_MODE, and most vehicles have no ADS-B, second GPS or wind estimate."""
_AUTOPILOT_VERSION = 148
_FULL_ROUNDS = 3
_ROUND_S = 2.0
_OVERDUE_PERIODS = 4
_AIRCRAFT = "ADSB_VEHICLE"
_TURN_S, _OLD_NEWS_S = 4.0, 0.6


class AircraftTurns:
    """Of the vehicles on one radio, only one at a time passes on the aircraft that it hears.

    PX4 sends on every report that reaches it, so two would echo each other without end. The turn
    moves on while its holder has nothing to tell, until it is with one that has a receiver.
    """

    def __init__(self, system_ids: Sequence[int]) -> None:
        self._order = list(system_ids)
        self._news_s = self._first_s = -math.inf

    def has_turn(self, system_id: int, now_s: float) -> bool:
        if len(self._order) > 1 and now_s - self._news_s > _TURN_S:
            self._order = [*self._order[1:], self._order[0]]
            self._news_s, self._first_s = now_s, math.inf
        return self._order[0] == system_id

    def sifted(self, system_id: int, now_s: float, replies: list[Reply]) -> list[Reply]:
        """A turn begins with the last report that PX4 holds, however old that is."""
        others: list[Reply] = [reply for reply in replies if not isinstance(reply, Broadcast)]
        if not self.has_turn(system_id, now_s) or len(others) == len(replies):
            return others
        self._first_s = min(self._first_s, now_s)
        if now_s - self._first_s < _OLD_NEWS_S:
            return others
        self._news_s = now_s
        return replies


class StreamKeeper:
    """An ack does not name its message, so only the message itself shows that a request came."""

    def __init__(self) -> None:
        self._boots, self._rounds_left = 0, _FULL_ROUNDS
        self._due_s = -math.inf
        self._had_turn = True

    def requests(
        self,
        now_s: float,
        telemetry: Telemetry,
        arrived_s: Mapping[str, float],
        has_turn: bool = True,
    ) -> list[commands.Message]:
        """At first and after a silence all are asked for a few times, to set their rates."""
        rebooted = telemetry.boots != self._boots and not telemetry.wrong_vehicle
        silent = STALE_AFTER_S < now_s - telemetry.contact_s < math.inf
        if rebooted or silent:
            self._boots, self._rounds_left, self._due_s = telemetry.boots, _FULL_ROUNDS, -math.inf
        number, rate_hz = _STREAMS[_AIRCRAFT]
        changed, self._had_turn = has_turn != self._had_turn, has_turn
        if silent or now_s < self._due_s:
            return [commands.stream(number, rate_hz * has_turn)] if changed else []
        aircraft = commands.stream(number, rate_hz * has_turn)
        self._due_s = now_s + _ROUND_S
        asks = [] if telemetry.firmware else [commands.request(_AUTOPILOT_VERSION)] * 2
        out_of_turn = not has_turn and now_s - arrived_s.get(_AIRCRAFT, -math.inf) < _ROUND_S
        asks += [aircraft] * bool(changed or out_of_turn or self._rounds_left)
        for name, (number, rate_hz) in _STREAMS.items():
            late_s = max(STALE_AFTER_S, _OVERDUE_PERIODS / rate_hz)
            overdue = (
                now_s - arrived_s.get(name, -math.inf) > late_s and name not in _MAY_NEVER_COME
            )
            if (self._rounds_left or overdue) and name != _AIRCRAFT:
                asks.append(commands.stream(number, rate_hz))
        self._rounds_left = max(0, self._rounds_left - 1)
        return asks
