"""One vehicle's end of a MAVLink link over loopback UDP."""

import contextlib
import socket
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.simulation.mavlink.responder import Responder
from uav_deploy_ros.simulation.vehicle import Vehicle


class VehicleEnd:
    """Sends to a ground station's port, and answers it. Call `serve` often and after each step."""

    def __init__(self, vehicle: Vehicle, frame: MapFrame, system_id: int, port: int) -> None:
        self._responder = Responder(vehicle, frame, str(system_id))
        self._station = ("127.0.0.1", port)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._codec = mav.MAVLink(None, system_id, mav.MAV_COMP_ID_AUTOPILOT1)

    def close(self) -> None:
        self._socket.close()

    def fileno(self) -> int:
        return self._socket.fileno()

    def serve(self, wall_s: float, has_mail: bool = True) -> None:
        """Answer what has arrived, and send the telemetry that is due."""
        if messages := self._responder.exchange(self._receive() if has_mail else [], wall_s):
            self._send(messages)

    def _receive(self) -> list[Any]:
        messages: list[Any] = []
        with contextlib.suppress(BlockingIOError):
            while True:
                data = self._socket.recv(4096)
                messages += _parsed(data)
        return [m for m in messages if getattr(m, "target_system", 0) in (0, self._codec.srcSystem)]

    def _send(self, messages: Iterable[Any]) -> None:
        """Packets share datagrams, since each datagram wakes the ground station."""
        datagrams = [b""]
        for message in messages:
            if len(datagrams[-1]) > 1000:
                datagrams.append(b"")
            datagrams[-1] += message.pack(self._codec)
            self._codec.seq = (self._codec.seq + 1) % 256
        for datagram in filter(None, datagrams):
            with contextlib.suppress(BlockingIOError):
                self._socket.sendto(datagram, self._station)


@lru_cache(maxsize=1024)
def _parsed(datagram: bytes) -> list[Any]:
    """Most are heartbeats, which all stations send alike. Nobody may change what this gives."""
    parser = mav.MAVLink(None)  # A fresh one, so that a datagram cut short cannot swallow the next.
    parser.robust_parsing = True
    return parser.parse_buffer(datagram) or []
