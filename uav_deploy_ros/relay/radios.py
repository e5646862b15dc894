"""What the companion's two radios say: who has joined the access point, and how strong each
neighbour on the mesh is."""

import asyncio
import contextlib
import os
import re
import shutil
import socket
from collections.abc import Callable, Iterator
from pathlib import Path

from uav_deploy_ros.model.errors import RunError

ARP_TABLE = Path("/proc/net/arp")
PHONE_GONE_MS = 30_000
"""hostapd lists a phone for minutes after it has left."""
NEIGHBOUR_GONE_MS = 3000
_SIGNAL_FRESH_MS = 3000
"""The signal is that of the last frame, from wherever the UAV was then."""
_RADIO_ANSWERS_S = 2.0
_SYSTEM_PROGRAMS = "/usr/sbin:/sbin"
"""Where Debian puts `iw`, outside a plain user's PATH."""
_MOST_STATIONS = 2007
_SIGNS_TOLD_S = 30.0
"""Only the newest bulletin is passed on, so each repeats the signs of this long."""
_SIGN = re.compile(r"<\d>(RX-PROBE-REQUEST|AP-STA-CONNECTED) ")
_MAC = r"[0-9a-f]{2}(?::[0-9a-f]{2}){5}"


async def stations(control: Path) -> dict[str, float | None]:
    """By MAC address, the phones that hostapd has heard lately, with any fresh signal in dBm."""
    loop = asyncio.get_running_loop()
    present: dict[str, float | None] = {}
    command = "STA-FIRST"
    with _line_to(control) as line:
        for _ in range(_MOST_STATIONS):
            line.send(command.encode())
            answer = await asyncio.wait_for(loop.sock_recv(line, 8192), _RADIO_ANSWERS_S)
            mac, _, facts = answer.decode(errors="replace").partition("\n")
            if not re.fullmatch(_MAC, mac):
                break
            idle_ms = _number(r"inactive_msec=(\d+)", facts) or 0
            if idle_ms < PHONE_GONE_MS:
                signal_dbm = _number(r"(?m)^signal=(-\d+)", facts)
                present[mac] = signal_dbm if idle_ms < _SIGNAL_FRESH_MS else None
            command = f"STA-NEXT {mac}"
    return present


class Signs:
    """Signs of life: phones that scan, and phones that join. Only their signal is kept."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._heard_dbm: dict[int, float] | None = None

    @property
    def recent(self) -> list[tuple[int, float]] | None:
        """Each second by the clock that had any, and the strongest; 0 dBm if none was measured.

        `None` while hostapd does not tell of them.
        """
        if self._heard_dbm is None:
            return None
        oldest_s = self._clock() - _SIGNS_TOLD_S
        self._heard_dbm = {at_s: dbm for at_s, dbm in self._heard_dbm.items() if at_s > oldest_s}
        return list(self._heard_dbm.items())

    async def listen(self, control: Path) -> None:
        """Until hostapd is gone, which raises `RunError`."""
        loop = asyncio.get_running_loop()
        try:
            with _line_to(control) as line:
                line.send(b"ATTACH probe_rx_events=1")
                while True:
                    try:
                        said = await asyncio.wait_for(loop.sock_recv(line, 8192), _RADIO_ANSWERS_S)
                    except asyncio.TimeoutError:
                        # This fails if hostapd has been started anew, and has forgotten us.
                        line.send(b"PING")
                    else:
                        self._take(said.decode(errors="replace"))
        finally:
            self._heard_dbm = None

    def _take(self, said: str) -> None:
        if said.startswith("OK"):
            self._heard_dbm = {}
        elif self._heard_dbm is not None and _SIGN.match(said):
            at_s, signal_dbm = int(self._clock()), _number(r" signal=(-\d+)", said) or 0.0
            self._heard_dbm[at_s] = max(signal_dbm, self._heard_dbm.get(at_s, signal_dbm))


@contextlib.contextmanager
def _line_to(control: Path) -> Iterator[socket.socket]:
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.setblocking(False)
            line.bind("")  # hostapd needs an address to answer to, and this takes a free one.
            line.connect(str(control))
            yield line
    except (OSError, asyncio.TimeoutError) as error:
        why = getattr(error, "strerror", None) or "no answer"
        raise RunError(f"hostapd is not heard at {control} ({why})") from None


def mac_at(address: str, table: Path) -> str | None:
    """By the kernel's table, since a phone that roams keeps the lease of another UAV."""
    try:
        rows = [line.split() for line in table.read_text().splitlines()]
    except OSError:
        return None
    return next((row[3] for row in rows if row[:1] == [address] and row[2] != "0x0"), None)


async def mesh_signals(interface: str) -> tuple[str, dict[str, float]]:
    """This node's MAC address on the mesh, and the signal in dBm from each of the others."""
    own = re.search(f"addr ({_MAC})", await _iw(interface, "info"))
    if own is None:
        raise RunError(f"iw gives no address for {interface}")
    return own[1], signals_in(await _iw(interface, "station", "dump"))


def signals_in(dump: str) -> dict[str, float]:
    found = {}
    for block in re.split(r"^Station ", dump, flags=re.MULTILINE)[1:]:
        signal_dbm = _number(r"\tsignal avg:\s*(-\d+)", block) or _number(
            r"\tsignal:\s*(-\d+)", block
        )
        idle_ms = _number(r"inactive time:\s*(\d+)", block) or 0
        if signal_dbm is not None and idle_ms < NEIGHBOUR_GONE_MS:
            found[block[:17]] = signal_dbm
    return found


async def _iw(interface: str, *words: str) -> str:
    pipe = asyncio.subprocess.PIPE
    program = shutil.which("iw", path=f"{os.environ.get('PATH', os.defpath)}:{_SYSTEM_PROGRAMS}")
    try:
        iw = await asyncio.create_subprocess_exec(
            program or "iw", "dev", interface, *words, stdout=pipe, stderr=pipe
        )
    except OSError as error:
        raise RunError(f"iw cannot be run ({error.strerror}): install it") from None
    try:
        out, complaint = await asyncio.wait_for(iw.communicate(), _RADIO_ANSWERS_S)
    except asyncio.TimeoutError:
        iw.kill()
        raise RunError(f"iw does not answer for {interface}") from None
    if iw.returncode:
        raise RunError(f"iw cannot read {interface}: {complaint.decode(errors='replace').strip()}")
    return out.decode(errors="replace")


def _number(pattern: str, text: str) -> float | None:
    return float(found[1]) if (found := re.search(pattern, text)) else None
