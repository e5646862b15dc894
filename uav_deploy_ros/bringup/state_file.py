"""The file from which a restarted planner node takes the mission's state.

Its room is taken before the flight and written over in place, so a full disk loses nothing. Each
state goes into the half that does not hold the last one, so neither does a crash in mid-write.
"""

import json
import os
import zlib
from pathlib import Path
from typing import Any

from uav_deploy_ros.model.errors import RunError

_HALF_BYTES = 2**18


class StateFile:
    """`path` exists from the first state on, which tells the other processes of the start."""

    def __init__(self, path: Path) -> None:
        self._path, self._room = path, path.with_suffix(".room")
        self._count, self.state = _newest(path)
        """The last state that was written, if any."""
        self.is_stale = path.exists() and path.stat().st_size < 2 * _HALF_BYTES
        """A later state could not be written."""
        try:
            if not path.exists():
                self._room.write_bytes(b"\n" * 2 * _HALF_BYTES)
            self._file = os.open(path if path.exists() else self._room, os.O_WRONLY)
        except OSError as error:
            raise RunError(
                f"{path}: the mission's state cannot be kept: {error.strerror}"
            ) from None

    def write(self, state: dict[str, Any]) -> bool:
        """False if it failed. The file then says so, by being one byte short."""
        text = json.dumps([self._count + 1, state]).encode()
        line = b"%08x%s\n" % (zlib.crc32(text), text)
        try:
            if os.pwrite(self._file, line, (self._count + 1) % 2 * _HALF_BYTES) < len(line):
                raise OSError
            os.ftruncate(self._file, 2 * _HALF_BYTES)
            if not self._path.exists():
                self._room.replace(self._path)
        except OSError:
            os.ftruncate(self._file, 2 * _HALF_BYTES - 1)
            return False
        self._count += 1
        return True


def last_state(path: Path) -> dict[str, Any] | None:
    """Of a run that is over. Nothing is written."""
    return _newest(path)[1]


def _newest(path: Path) -> tuple[int, dict[str, Any] | None]:
    data = path.read_bytes() if path.exists() else b""
    lines = (data[at : at + _HALF_BYTES].partition(b"\n")[0] for at in (0, _HALF_BYTES))
    sound = [json.loads(line[8:]) for line in lines if line[:8] == b"%08x" % zlib.crc32(line[8:])]
    count, state = max(sound, key=lambda each: each[0], default=(0, None))
    return count, state
