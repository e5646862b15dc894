"""One vehicle's end of a MAVLink link over loopback UDP."""

import contextlib
import math
import socket
from collections.abc import Iterable
from typing import Any

from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.model.geodesy import MapFrame
from uav_deploy_ros.simulation.mavlink import commands
from uav_deploy_ros.simulation.mavlink.telemetry import (
    DEFAULT_INTERVALS_S,
    STATE_MESSAGES,
    Streams,
)
from uav_deploy_ros.simulation.mavlink.transfers import FenceStore, answer_parameter
from uav_deploy_ros.simulation.vehicle import Vehicle

KEEP_ALIVE_S = 0.5
"""Wall time between heartbeats at most, since a ground station's timeouts are wall time."""
_TEXT_BYTES = 50


class VehicleEnd:
    """Sends to a ground station's port, and answers it. Call `serve` often and after each step."""

    def __init__(self, vehicle: Vehicle, frame: MapFrame, system_id: int, port: int) -> None:
        self._vehicle = vehicle
        self._frame = frame
        self._station = ("127.0.0.1", port)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._codec = mav.MAVLink(None, system_id, mav.MAV_COMP_ID_AUTOPILOT1)
        self._telemetry = Streams(vehicle, frame)
        self._fences = FenceStore(vehicle, frame)
        self._intervals_s = dict(DEFAULT_INTERVALS_S)
        self._due_s: dict[int, float] = {}
        self._streamed_s = self._beat_wall_s = self._heard_s = self._heard_wall_s = -math.inf
        self._state: tuple[object, ...] = ()
        self._texts_sent = 0

    def close(self) -> None:
        self._socket.close()

    def serve(self, wall_s: float) -> None:
        """Answer what has arrived, and send the telemetry that is due."""
        vehicle = self._vehicle
        replies = [reply for message in self._receive() for reply in self._answer(message, wall_s)]
        # The station beats once a wall second, which in a fast simulation is a long silence.
        vehicle.silence_s = min(vehicle.time_s - self._heard_s, wall_s - self._heard_wall_s)
        if not vehicle.reachable:
            vehicle.texts.clear()
        elif replies or vehicle.time_s > self._streamed_s or wall_s >= self._beat_wall_s:
            self._send([*replies, *self._texts(), *self._stream(wall_s)])

    def _receive(self) -> list[Any]:
        messages: list[Any] = []
        with contextlib.suppress(BlockingIOError):
            while True:
                data = self._socket.recv(4096)
                if self._vehicle.reachable:
                    # A fresh parser, so that a datagram cut short cannot swallow the next.
                    parser = mav.MAVLink(None)
                    parser.robust_parsing = True
                    messages += parser.parse_buffer(data) or []
        return [m for m in messages if getattr(m, "target_system", 0) in (0, self._codec.srcSystem)]

    def _send(self, messages: Iterable[Any]) -> None:
        """Packets share datagrams, since each datagram wakes the ground station."""
        datagrams = [b""]
        for message in filter(None, messages):
            if len(datagrams[-1]) > 1000:
                datagrams.append(b"")
            datagrams[-1] += message.pack(self._codec)
            self._codec.seq = (self._codec.seq + 1) % 256
        for datagram in filter(None, datagrams):
            with contextlib.suppress(BlockingIOError):
                self._socket.sendto(datagram, self._station)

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
            return self._fences.answer(message)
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
            self._intervals_s[number] = interval_s
        elif number != mav.MAVLINK_MSG_ID_HEARTBEAT:
            self._intervals_s.pop(number, None)

    def _stream(self, wall_s: float) -> list[Any]:
        self._streamed_s = self._vehicle.time_s
        now_s = self._streamed_s + 1e-6
        if (state := self._telemetry.state()) != self._state:
            self._state = state
            self._due_s.update(dict.fromkeys(STATE_MESSAGES, 0.0))
        if wall_s >= self._beat_wall_s:
            self._beat_wall_s = wall_s + KEEP_ALIVE_S
            self._due_s[mav.MAVLINK_MSG_ID_HEARTBEAT] = 0.0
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
