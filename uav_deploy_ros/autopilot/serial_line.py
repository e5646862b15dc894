"""A serial device that may be unplugged and plugged in again, as a stream of bytes.

MAVSDK's own serial connection stays dead after that, and may crash the process when it is removed.
"""

import contextlib
import os
import termios
import threading
from collections.abc import Callable

import serial

_REOPEN_EVERY_S = 0.2
_FAILURES = OSError, termios.error


class SerialLine:
    """`hear` is called on a thread of its own. Raises `ValueError` for a malformed address."""

    def __init__(self, address: str, hear: Callable[[bytes], None]) -> None:
        scheme, _, place = address.partition("://")
        device, _, baud = place.rpartition(":")
        if scheme not in ("serial", "serial_flowcontrol") or int(baud) <= 0:
            raise ValueError(address)
        self._port = serial.Serial(
            device, int(baud), timeout=_REOPEN_EVERY_S, rtscts=scheme != "serial"
        )
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._reader = threading.Thread(target=self._read, args=(hear,), daemon=True)
        self._reader.start()

    def send(self, data: bytes) -> None:
        """What the device cannot take now is lost, as on any radio."""
        with self._lock, contextlib.suppress(*_FAILURES):
            os.write(self._port.fileno(), data)  # pyserial's own write spins until there is room.

    def close(self) -> None:
        self._closing.set()
        self._reader.join()
        with self._lock:
            self._port.close()

    def _read(self, hear: Callable[[bytes], None]) -> None:
        while not self._closing.is_set():
            try:
                if not self._port.is_open:
                    with self._lock:
                        self._port.open()
                if data := self._port.read(max(1, self._port.in_waiting)):
                    hear(data)
            except _FAILURES:
                with self._lock, contextlib.suppress(*_FAILURES):
                    self._port.close()
                self._closing.wait(_REOPEN_EVERY_S)
