"""One MAVLink address and the vehicles behind it: the same for every simulator and for hardware.

Commands are sent without waiting, and answers are gathered on MAVSDK's own thread. MAVSDK's
Action plugin is not used: its retries run on wall time and could land on top of a later stop.
"""

import ctypes
import json
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial
from typing import Any

from mavsdk import ComponentType, Configuration, ForwardingOption, LogLevel, Mavsdk, log_subscribe
from mavsdk.exceptions import ConnectionError as CannotOpen
from mavsdk.plugins.mavlink_direct import MavlinkDirect, MavlinkDirectError, MavlinkMessage
from pydantic_core import from_json

from uav_deploy_ros.autopilot import commands
from uav_deploy_ros.autopilot.decoder import Decoder
from uav_deploy_ros.autopilot.ports import refuse_busy
from uav_deploy_ros.autopilot.serial_line import SerialLine
from uav_deploy_ros.autopilot.settings import SettingsWriter
from uav_deploy_ros.autopilot.streams import AircraftTurns, StreamKeeper
from uav_deploy_ros.model.autopilot import (
    Command,
    Fix,
    Reply,
    Request,
    Settings,
    StoreReturn,
    Telemetry,
)
from uav_deploy_ros.model.errors import InputError, RunError

_AUTOPILOT = 1  # MAV_COMP_ID_AUTOPILOT1
_THREAD = threading.local()


class Channel:
    """One vehicle. No method waits for it."""

    def __init__(
        self,
        address: str,
        system_id: int,
        clock: Callable[[], float],
        same_clock: bool,
        turns: AircraftTurns,
        send_unheard: Callable[[commands.Message, int], None],
    ) -> None:
        self.system_id = system_id
        self.absence = ""
        """What was found in the vehicle's place, while it has not been heard."""
        self._source = f"system id {system_id} at {address}"
        self._clock = clock
        self._decoder = Decoder(same_clock)
        self._lock = threading.Lock()
        self._direct: Any = None
        self._system: Any = None
        self._writer: SettingsWriter | None = None
        self._writing: threading.Thread | None = None
        self._streams, self._turns = StreamKeeper(), turns
        self._send_unheard = send_unheard

    @property
    def attached(self) -> bool:
        return self._direct is not None

    def attach(self, system: Any) -> None:
        self._system, self._direct = system, MavlinkDirect(system)
        self._writer = SettingsWriter(system, self._command)
        for name in self._decoder.names:
            self._direct.subscribe_message(name, partial(self._receive, name))

    def poll(self) -> tuple[Telemetry, list[Reply], list[Fix]]:
        """The latest telemetry, with the replies and fixes that came since the last poll."""
        with self._lock:
            telemetry, replies, fixes = self._decoder.take(self._clock())
        if not self.attached:
            return (
                replace(telemetry, source=self._source, wrong_vehicle=self.absence),
                replies,
                fixes,
            )
        now_s = self._clock()
        has_turn = self._turns.has_turn(self.system_id, now_s)
        for message in self._streams.requests(now_s, telemetry, self._decoder.arrived_s, has_turn):
            self._command(message)
        return telemetry, self._turns.sifted(self.system_id, now_s, replies), fixes

    def send(self, request: Request) -> None:
        if not isinstance(request, Command):
            before = self._writing
            self._writing = threading.Thread(
                target=self._write, args=(request, before), daemon=True
            )
            self._writing.start()
            return
        with self._lock:
            self._decoder.sent(request.verb)
        if self.attached:
            self._command(commands.encode(request))
        else:
            self._send_unheard(commands.encode(request), self.system_id)

    def transmit(self, message: commands.Message, system_id: int = 0) -> None:
        name, fields = message
        component = _AUTOPILOT if system_id else 0
        try:
            self._direct.send_message(
                MavlinkMessage(name, 0, 0, system_id, component, json.dumps(fields))
            )
        except MavlinkDirectError as error:
            # A link that is down is the same as a lost packet, which is sent again.
            if error.result.name.startswith("INVALID"):
                raise

    def finish(self) -> None:
        """Wait for settings that are being written, which use the plugins."""
        if self._writing:
            self._writing.join()

    def _command(self, message: commands.Message) -> None:
        name, fields = message
        target = {"target_system": self.system_id, "target_component": _AUTOPILOT}
        self.transmit((name, fields | target), self.system_id)

    def _receive(self, name: str, message: Any, _: object) -> None:
        _keep_thread_state()
        if (message.system_id, message.component_id) == (self.system_id, _AUTOPILOT):
            fields = from_json(message.fields_json)
            with self._lock:
                self._decoder.hear(name, fields, self._clock())

    def _write(self, request: Settings | StoreReturn, before: threading.Thread | None) -> None:
        if before:
            before.join()
        writer = self._writer
        assert writer is not None
        reply = writer.write(request) if isinstance(request, Settings) else writer.store(request)
        with self._lock:
            self._decoder.replies.append(reply)


class Connection:
    """A UDP, TCP or serial address. `clock` gives mission time, on any thread.

    `same_clock` says that the vehicles' time since boot is mission time.
    """

    def __init__(
        self,
        address: str,
        system_ids: Iterable[int],
        clock: Callable[[], float],
        same_clock: bool = False,
    ) -> None:
        self.address = address
        turns = AircraftTurns(system_ids := list(system_ids))
        self.links = {
            system_id: Channel(address, system_id, clock, same_clock, turns, self._send_unheard)
            for system_id in system_ids
        }
        refuse_busy(address)
        _log_only_warnings()
        # Only a ground station gets PX4's status texts and feeds its link-loss failsafe.
        self._sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
        self._line: SerialLine | None = None
        self._send_raw: Callable[[bytes], None] | None = None
        try:
            if address.startswith("serial"):
                self._sdk.add_any_connection_with_handle("raw://")
                self._line = SerialLine(address, self._sdk.pass_received_raw_bytes)
                self._sdk.subscribe_raw_bytes_to_be_sent(self._line.send)
                self._send_raw = self._line.send
            else:
                self._sdk.add_any_connection_with_handle_and_forwarding(
                    address, ForwardingOption.ON
                )
        except (CannotOpen, OSError, ValueError) as error:
            if isinstance(error, ValueError) or "URL_INVALID" in str(error):
                raise InputError(
                    f"{address} is not a MAVLink address: write udpin://HOST:PORT, "
                    "udpout://HOST:PORT, tcpout://HOST:PORT or serial:///DEVICE:BAUD"
                ) from error
            raise RunError(
                f"cannot open {address} ({error}): "
                "check the radio or cable, and the address in fleet.vehicles"
            ) from error

    def discover(self) -> None:
        """Attach the vehicles that have appeared. Call it now and then."""
        missing = [link for link in self.links.values() if not link.attached]
        if not missing:
            return
        found = {s.get_system_id(): s for s in self._sdk.get_systems() if s.has_autopilot()}
        strangers = ", ".join(str(number) for number in sorted(found.keys() - self.links.keys()))
        for link in missing:
            if link.system_id in found:
                link.attach(found[link.system_id])
            elif strangers:
                link.absence = (
                    f"{self.address} has system id {strangers} but not {link.system_id}: "
                    "switch the vehicle on, or correct its MAV_SYS_ID or fleet.vehicles"
                )

    def beat(self) -> None:
        """Send a heartbeat. MAVSDK's own, once a wall second, is too rare for a fast simulator."""
        link = next((link for link in self.links.values() if link.attached), None)
        if link:
            link.transmit(commands.HEARTBEAT)

    def close(self) -> None:
        for link in self.links.values():
            link.finish()
        if self._line:
            self._line.close()
        self._sdk.destroy()

    def _send_unheard(self, message: commands.Message, system_id: int) -> None:
        """MAVSDK sends nothing to a system that it has not heard, but it forwards anything."""
        from uav_deploy_ros.autopilot.packets import packed  # Most bridges never need pymavlink.

        if not self._send_raw:
            self._sdk.add_any_connection_with_handle("raw://")
            self._send_raw = self._sdk.pass_received_raw_bytes
        self._send_raw(packed(message, system_id))


def _keep_thread_state() -> None:
    """For each callback from a native thread, Python would map and unmap memory for a new one."""
    if not hasattr(_THREAD, "is_kept"):
        _THREAD.is_kept = True
        ctypes.pythonapi.PyGILState_Ensure()


@cache
def _log_only_warnings() -> None:
    """Only once: a second subscription would free the first while MAVSDK may be in it."""
    log_subscribe(lambda level, *_: level < LogLevel.WARN)
