"""What a vehicle answers and streams, over whatever carries its messages."""

import math
from typing import Any

from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.simulation.line import Line
from uav_deploy_ros.simulation.mavlink import commands
from uav_deploy_ros.simulation.mavlink.telemetry import (
    DEFAULT_INTERVALS_S,
    LEAST_INTERVALS_S,
    STATE_MESSAGES,
    Streams,
)
from uav_deploy_ros.simulation.mavlink.transfers import ItemStore, answer_parameter
from uav_deploy_ros.simulation.vehicle import Vehicle

KEEP_ALIVE_S = 0.5
"""Wall time between heartbeats at most, since a ground station's timeouts are wall time."""
_TEXT_BYTES = 50


class Responder:
    """Suffers the vehicle's link faults. `seed` decides which messages a bad link loses."""

    def __init__(self, vehicle: Vehicle, frame: MapFrame, seed: str) -> None:
        self._vehicle = vehicle
        self._frame = frame
        self._telemetry = Streams(vehicle, frame)
        self._items = ItemStore(vehicle, frame)
        self._up: Line[Any] = Line(f"{seed} up")
        self._down: Line[Any] = Line(f"{seed} down")
        self._intervals_s = dict(DEFAULT_INTERVALS_S)
        self._due_s: dict[int, float] = {}
        self._streamed_s = self._beat_wall_s = self._heard_s = self._heard_wall_s = -math.inf
        self._state: tuple[object, ...] = ()
        self._texts_sent = 0

    def exchange(self, sent: list[Any], wall_s: float | None = None) -> list[Any]:
        """Take what the ground station has sent, and give what now reaches it.

        Without `wall_s`, the station is taken to live in mission time.
        """
        vehicle = self._vehicle
        now_s, impairment = vehicle.time_s, vehicle.impairment
        arrived = self._up.carry(sent, now_s, impairment)
        replies = []
        for message in arrived if vehicle.hears else ():
            replies += self._answer(message, wall_s or 0.0)
        vehicle.silence_s = now_s - self._heard_s
        if wall_s is not None and not impairment.loss:
            # On a busy machine a fast simulation can outrun the station's heartbeats.
            vehicle.silence_s = min(vehicle.silence_s, wall_s - self._heard_wall_s)
        if wall_s is not None and wall_s >= self._beat_wall_s:
            self._beat_wall_s, self._streamed_s = wall_s + KEEP_ALIVE_S, -math.inf
            self._due_s[mav.MAVLINK_MSG_ID_HEARTBEAT] = 0.0
        if not vehicle.is_heard:
            vehicle.texts.clear()
            replies = []
        elif replies or now_s > self._streamed_s:
            replies += [*self._items.remind(), *self._texts(), *self._stream()]
        return self._down.carry([reply for reply in replies if reply], now_s, impairment)

    def _answer(self, message: Any, wall_s: float) -> list[Any]:
        kind = message.get_type()
        if kind == "HEARTBEAT" and message.type == mav.MAV_TYPE_GCS:
            self._heard_s, self._heard_wall_s = self._vehicle.time_s, wall_s
        elif kind in ("COMMAND_LONG", "COMMAND_INT"):
            result, reply = self._command(message.command, commands.arguments(message))
            sender = message.get_srcSystem(), message.get_srcComponent()
            return [mav.MAVLink_command_ack_message(message.command, result, 0, 0, *sender), reply]
        elif kind.startswith("PARAM_"):
            return answer_parameter(self._vehicle, message)
        elif kind.startswith("MISSION_"):
            return self._items.answer(message)
        return []

    def _command(self, command: int, values: list[float]) -> tuple[int, Any]:
        if command == mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
            command, values = mav.MAV_CMD_REQUEST_MESSAGE, [mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION]
        if command not in (mav.MAV_CMD_REQUEST_MESSAGE, mav.MAV_CMD_SET_MESSAGE_INTERVAL):
            return commands.execute(self._vehicle, self._frame, command, values), None
        known = values[0] in self._telemetry.builders
        if command == mav.MAV_CMD_REQUEST_MESSAGE:
            reply = self._telemetry.builders[int(values[0])]() if known else None
            return mav.MAV_RESULT_ACCEPTED if reply else mav.MAV_RESULT_DENIED, reply
        # PX4 streams many more messages. A request to quieten one of those is already met.
        if known:
            self._set_interval(int(values[0]), values[1] / 1e6)
        return mav.MAV_RESULT_ACCEPTED if known or values[1] < 0 else mav.MAV_RESULT_FAILED, None

    def _set_interval(self, number: int, interval_s: float) -> None:
        """Zero is the default, and less is never."""
        interval_s = interval_s or DEFAULT_INTERVALS_S.get(number, -1.0)
        self._due_s.pop(number, None)
        if 0 < interval_s < math.inf:
            self._intervals_s[number] = max(interval_s, LEAST_INTERVALS_S.get(number, 0.0))
        elif number != mav.MAVLINK_MSG_ID_HEARTBEAT:
            self._intervals_s.pop(number, None)

    def _stream(self) -> list[Any]:
        self._streamed_s = self._vehicle.time_s
        now_s = self._streamed_s + 1e-6
        if (state := self._telemetry.state()) != self._state:
            self._state = state
            self._due_s.update(dict.fromkeys(STATE_MESSAGES, 0.0))
        messages = []
        for number, interval_s in self._intervals_s.items():
            if now_s >= self._due_s.get(number, 0.0):
                self._due_s[number] = (now_s // interval_s + 1) * interval_s
                messages.append(self._telemetry.builders[number]())
        return messages

    def _texts(self) -> list[Any]:
        """A long text goes in chunks that share an id, and the last one is short."""
        messages = []
        while self._vehicle.texts:
            severity, text = self._vehicle.texts.popleft()
            data = text.encode()
            self._texts_sent += 1
            text_id = self._texts_sent % 0xFFFF + 1 if len(data) >= _TEXT_BYTES else 0
            for chunk in range(len(data) // _TEXT_BYTES + 1):
                part = data[chunk * _TEXT_BYTES : (chunk + 1) * _TEXT_BYTES]
                messages.append(mav.MAVLink_statustext_message(severity, part, text_id, chunk))
        return messages
