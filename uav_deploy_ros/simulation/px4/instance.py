"""One PX4 SITL process: its number, its ports, and what it says of itself."""

import contextlib
import errno
import fcntl
import os
import shutil
import signal
import socket
import struct
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.model.autopilot import Fix
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.resources import shared_file
from uav_deploy_ros.simulation.locks import claim
from uav_deploy_ros.simulation.px4.bad_link import BadLink
from uav_deploy_ros.simulation.px4.install import Px4
from uav_deploy_ros.simulation.tethered import Tethered

NUMBERS = range(32, 250)
"""The low numbers are left to instances that are started by hand."""
LINK_PORTS, CLOCK_PORTS = 18570, 19450
"""PX4's own bases, to which it adds the instance number."""


def claim_number(held: ExitStack) -> int:
    """An instance number that no run and no other PX4 on this machine is using."""
    for number in NUMBERS:
        with ExitStack() as attempt:
            if claim(f"px4-{number}", attempt) and _is_free(number):
                held.enter_context(attempt.pop_all())
                return number
    raise RunError("every PX4 instance number is in use: end another run, or fly fewer UAVs")


def _is_free(number: int) -> bool:
    with contextlib.suppress(FileNotFoundError):
        # A killed PX4 leaves its socket, which no other user's PX4 can replace.
        if Path(f"/tmp/px4-sock-{number}").lstat().st_uid != os.geteuid():
            return False
    try:
        for port in (LINK_PORTS + number, CLOCK_PORTS + number):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", port))
        with Path(f"/tmp/px4_lock-{number}").open("r+b") as lock:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno == errno.ENOENT
    return True


def _without_real_time() -> list[str]:
    """A prefix that keeps SIH from real-time priority, where it would starve the nodes."""
    if not (shutil.which("prlimit") and shutil.which("setpriv")):
        return []
    as_root = ["setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice"]
    return ["prlimit", "--rtprio=0", *(as_root if os.geteuid() == 0 else [])]


class Px4Instance:
    """Starts PX4 in a fresh folder, sending to a bridge's `port`. Call `poll` often."""

    def __init__(
        self, px4: Px4, number: int, folder: Path, port: int, variables: Mapping[str, str]
    ) -> None:
        self.link = BadLink(LINK_PORTS + number, port, folder.name)
        self.has_pilot = False
        """PX4 gives a pilot's modes only to a pilot whom it hears, so we send centred sticks."""
        self.armed = False
        self.battery_fraction = 1.0
        self.truth: Fix | None = None
        """Where the simulator has it, whatever it believes itself. The stamp is its boot time."""
        self._number, self._folder = number, folder
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._codec = mav.MAVLink(None, 254, mav.MAV_COMP_ID_MISSIONPLANNER)
        self._codec.robust_parsing = True
        self._paused = False
        self._system_id = 0
        # A PX4_ variable left in the user's shell could move or replace the vehicle.
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("PX4_") or name.startswith("PX4_PARAM_")
        }
        path = [shared_file("sitl"), px4.root / "bin", os.environ.get("PATH", os.defpath)]
        environment = {
            **inherited,
            **variables,
            "PATH": os.pathsep.join(map(str, path)),
            "UAV_BRIDGE_PORT": str(self.link.port),
            "UAV_LINK_PORT": str(LINK_PORTS + number),
            "UAV_CLOCK_PORT": str(CLOCK_PORTS + number),
            "UAV_NODE_PORT": str(self._socket.getsockname()[1]),
        }
        # PX4 reads its list of topics to log from `etc`, so that is a folder of ours, of links.
        (folder / "etc/logging").mkdir(parents=True)
        (folder / "etc/logging/logger_topics.txt").symlink_to(
            shared_file("sitl", "logger_topics.txt")
        )
        for entry in (px4.root / "etc").iterdir():
            if entry.name != "logging":
                (folder / "etc" / entry.name).symlink_to(entry)
        command = [px4.root / "bin/px4", "-i", number, "-d", "-w", folder, px4.root / "etc"]
        # SIH can wait for the nodes, and would take all the CPU it gets. Gazebo's PX4 cannot wait.
        sih = px4.models is None
        words = [*(_without_real_time() if sih else []), *map(str, command)]
        self.process = Tethered(words, environment, folder / "console.log", yielding=sih)

    def poll(self) -> float | None:
        """PX4's time since boot, if it has told it since the last call."""
        boot_s = None
        with contextlib.suppress(BlockingIOError):
            while True:
                for message in self._codec.parse_buffer(self._socket.recv(4096)) or []:
                    if message.get_type() == "SYSTEM_TIME":
                        boot_s, self._system_id = (
                            message.time_boot_ms / 1000,
                            message.get_srcSystem(),
                        )
                    elif message.get_type() == "HEARTBEAT":
                        self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
                    elif message.get_type() == "SYS_STATUS":
                        self.battery_fraction = message.battery_remaining / 100
                    elif message.get_type() == "HIL_STATE_QUATERNION" and message.lat:
                        place = message.lat / 1e7, message.lon / 1e7, message.alt / 1e3
                        velocity_mps = message.vy / 100, message.vx / 100, -message.vz / 100
                        self.truth = Fix(message.time_usec / 1e6, *place, velocity_mps)
        if self.has_pilot and boot_s is not None:
            self._send(mav.MAVLink_manual_control_message(self._system_id, 0, 0, 500, 0, 0))
        return boot_s

    def command(self, number: int, *values: float) -> None:
        """A MAVLink command, behind the bridge's back."""
        parameters = [*values, *[0.0] * (7 - len(values))]
        self._send(mav.MAVLink_command_long_message(self._system_id, 1, number, 0, *parameters))

    def set_parameter(self, name: str, value: int | float) -> None:
        kind = mav.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int):
            (value,), kind = struct.unpack("<f", struct.pack("<i", value)), mav.MAV_PARAM_TYPE_INT32
        self._send(mav.MAVLink_param_set_message(self._system_id, 1, name.encode(), value, kind))

    def _send(self, message: Any) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(
                message.pack(self._codec), ("127.0.0.1", CLOCK_PORTS + self._number)
            )

    def pause(self, paused: bool) -> None:
        # PX4 wakes its threads with SIGCONT, which cancels a stop that is under way. So repeat it.
        if paused or self._paused:
            self._paused = paused
            self.process.send(signal.SIGSTOP if paused else signal.SIGCONT)

    def ask_to_end(self) -> None:
        """PX4 then finishes its flight log."""
        self.process.send(signal.SIGTERM)
        self.pause(False)

    def close(self, grace_s: float = 0.0) -> None:
        """End it, and leave only its logs and parameters in the folder."""
        self.process.close(grace_s)
        self._socket.close()
        self.link.close()
        shutil.rmtree(self._folder / "etc", ignore_errors=True)
        for name in ("test_data", "dataman", "parameters_backup.bson"):
            with contextlib.suppress(OSError):
                (self._folder / name).unlink()
