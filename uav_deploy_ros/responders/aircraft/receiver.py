"""An ADS-B receiver on the ground, looked at about once a second."""

import http.client
import math
import socket
import urllib.request
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.responders.aircraft.dump1090 import SbsReader, read_json

SBS_PORT = 30003
_PATIENCE_S = 2.0
_FROZEN_AFTER_S = 5.0
_SBS_HEARTBEAT_S = 70.0
"""With no aircraft, dump1090 sends an empty line once a minute."""
_LARGEST_BYTES = 16 << 20


class Receiver(Protocol):
    def poll(self, wall_s: float) -> list[Broadcast] | None:
        """The aircraft that it hears; `None` with no news. A `RunError` says why it is silent."""

    def close(self) -> None: ...


def receiver_source(text: str) -> str:
    """What the user gave, checked, and in a form that holds in any working folder."""
    if "://" not in text:
        path = Path(text).expanduser().resolve()
        if path.is_dir():
            return str(path / "aircraft.json")
        if path.suffix == ".json" or path.is_file():
            return str(path)
    try:
        url = urlsplit(text)
        if url.scheme in ("http", "https", "sbs", "tcp") and url.hostname and url.port != 0:
            return text
    except ValueError:
        pass
    raise InputError(
        f"{text!r} is no ADS-B receiver: give dump1090's aircraft.json, as a file or an http:// "
        f"address, or its SBS port as sbs://HOST:{SBS_PORT}"
    )


def open_receiver(source: str) -> Receiver:
    """Nothing is connected before the first poll."""
    if "://" not in source:
        return _JsonReceiver(partial(_read_file, Path(source)))
    url = urlsplit(source)
    if url.scheme in ("http", "https"):
        return _JsonReceiver(partial(_download, source))
    return _SbsReceiver((url.hostname or "", url.port or SBS_PORT))


def _read_file(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_LARGEST_BYTES)


def _download(url: str) -> bytes:
    # The receiver is on the crew's own network, where an office's proxy is not.
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=_PATIENCE_S) as response:
        return bytes(response.read(_LARGEST_BYTES))


class _JsonReceiver:
    """The file outlives its writer, so only a time in it that moves on shows a live receiver."""

    def __init__(self, read: Callable[[], bytes]) -> None:
        self._read = read
        self._own_s: float | None = None
        self._changed_s = self._looked_s = math.inf

    def poll(self, wall_s: float) -> list[Broadcast] | None:
        try:
            own_s, broadcasts = read_json(self._read())
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise RunError(getattr(error, "strerror", None) or str(error)) from error
        before_s, self._own_s = self._own_s, own_s
        since_s, self._looked_s = wall_s - self._looked_s, wall_s
        if own_s != before_s:
            self._changed_s = wall_s
        if wall_s - self._changed_s > _FROZEN_AFTER_S:
            raise RunError("its aircraft.json is no longer renewed")
        if before_s in (None, own_s):
            return None
        # It was written at some time since the last look.
        return [replace(b, age_s=b.age_s + min(since_s, _PATIENCE_S) / 2) for b in broadcasts]

    def close(self) -> None:
        pass


class _SbsReceiver:
    def __init__(self, address: tuple[str, int]) -> None:
        self._address = address
        self._socket: socket.socket | None = None
        self._reader = SbsReader()
        self._unfinished = b""
        self._heard_s = 0.0
        self._foreign = False

    def poll(self, wall_s: float) -> list[Broadcast] | None:
        try:
            if self._socket is None:
                self._socket = _connect(self._address)
                self._unfinished, self._heard_s, self._foreign = b"", wall_s, False
            self._drain(self._socket, wall_s)
        except (OSError, UnicodeError) as error:
            self.close()
            raise RunError(getattr(error, "strerror", None) or str(error)) from error
        if self._foreign:
            raise RunError(f"what it sends is not SBS, which dump1090 has on port {SBS_PORT}")
        if wall_s - self._heard_s > _SBS_HEARTBEAT_S:
            raise RunError(f"it has sent nothing for {_SBS_HEARTBEAT_S:.0f} s")
        return self._reader.broadcasts(wall_s)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _drain(self, connection: socket.socket, wall_s: float) -> None:
        try:
            data = connection.recv(_LARGEST_BYTES)
        except BlockingIOError:
            return
        if not data:
            raise ConnectionError("it closed the connection")
        *lines, rest = (self._unfinished + data).split(b"\n")
        self._unfinished, self._heard_s = rest[-1000:], wall_s
        read = [self._reader.feed(line.decode(errors="replace"), wall_s) for line in lines]
        if any(line.strip() for line in lines) or len(rest) > 1000:
            self._foreign = not any(
                good and line.strip() for good, line in zip(read, lines, strict=True)
            )


def _connect(address: tuple[str, int]) -> socket.socket:
    """A pulled cable ends no connection, so the kernel is told to probe a quiet one."""
    connection = socket.create_connection(address, _PATIENCE_S)
    connection.setblocking(False)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option in (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT):
        connection.setsockopt(socket.IPPROTO_TCP, option, 2)
    return connection
