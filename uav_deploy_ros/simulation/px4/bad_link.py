"""A relay on the way from a simulated PX4 to its bridge, which can lose and delay messages."""

import contextlib
import socket

from uav_deploy_ros.simulation.line import DEAFEN, SILENCE, Impairment, Line

_V1, _V2, _SIGNED = 0xFE, 0xFD, 1


class BadLink:
    """PX4 sends to `port`. Call `carry` often."""

    def __init__(self, px4_port: int, bridge_port: int, seed: str) -> None:
        self.impairment = Impairment()
        self.cuts: set[str] = set()
        """The faults that cut it now."""
        self._px4, self._bridge = ("127.0.0.1", px4_port), ("127.0.0.1", bridge_port)
        self._up: Line[bytes] = Line(f"{seed} up")
        self._down: Line[bytes] = Line(f"{seed} down")
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]

    def carry(self, now_s: float) -> None:
        up: list[bytes] = []
        down: list[bytes] = []
        with contextlib.suppress(BlockingIOError):
            while True:
                data, sender = self._socket.recvfrom(4096)
                (down if sender == self._px4 else up).extend(_messages(data))
        ways = (self._up, up, self._px4, DEAFEN), (self._down, down, self._bridge, SILENCE)
        for line, sent, end, cut_by in ways:
            for message in line.carry(sent * self.cuts.isdisjoint(cut_by), now_s, self.impairment):
                with contextlib.suppress(OSError):
                    self._socket.sendto(message, end)

    def close(self) -> None:
        self._socket.close()


def _messages(datagram: bytes) -> list[bytes]:
    """A datagram may hold several, and each is lost by itself."""
    found = []
    while len(datagram) >= 8 and datagram[0] in (_V1, _V2):
        framing = 8 if datagram[0] == _V1 else 12 + 13 * (datagram[2] & _SIGNED)
        found.append(datagram[: datagram[1] + framing])
        datagram = datagram[len(found[-1]) :]
    return found
