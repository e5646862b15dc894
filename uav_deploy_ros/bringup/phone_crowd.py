"""Simulated phones and radios, around a real relay process for each node.

Each relay asks a stand-in for hostapd and one for `iw`, just as it would ask the real ones.
"""

import contextlib
import json
import math
import os
import selectors
import shlex
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from uav_deploy_ros.bringup.relays import LocalRelays
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.flight.hearing.phones import Moment
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.relay.key import SwarmKey
from uav_deploy_ros.relay.senders import Senders
from uav_deploy_ros.simulation.people.air import neighbours_db
from uav_deploy_ros.simulation.people.handset import Handset

LEDGER_FILE = "phones.json"
SOS_FROM_ONE_IN = 10
_TURN_S = 0.05
_LOOKS_EVERY_S = 1.0
_SAYINGS = (
    "We are safe, but the road is cut.",
    "We need drinking water.",
    "Please tell my family that I am well.",
    "The power is out, and a neighbour needs medicine.",
)
_RANDOM_MAC = "da:a1:19:00:00:01"
_CALL = "Someone here is hurt and cannot walk."


@dataclass
class _Owner:
    """A person, who sends each message until it is called held, and then watches the page."""

    handset: Handset
    unsent: list[tuple[str, str, bool]]
    held: list[str] = field(default_factory=list)
    node: int | None = None
    has_written: bool = False
    looked_s: float = 0.0
    signal_dbm: float = math.nan

    @property
    def station(self) -> str:
        """The phone as hostapd lists it."""
        signal = "" if math.isnan(self.signal_dbm) else f"signal={self.signal_dbm:.0f}\n"
        return f"{self.handset.mac}\ninactive_msec=0\n{signal}"


class PhoneCrowd:
    """`Owners` says when each phone joins and writes. The user's browser is always in reach."""

    def __init__(self, run: Run, held: contextlib.ExitStack) -> None:
        assert run.relay_data is not None
        self._scenario, self._people = (
            run.scenario,
            kind_of(run.scenario.mission).owners(run.scenario),
        )
        self._nodes = range(len(run.scenario.uavs) + 1)
        # A socket's path must be short, and a run's folder need not be.
        self._radios = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="uav-radios-")))
        self._relays = LocalRelays(run.relay_data.parent, len(self._nodes), logs=run.logs)
        held.callback(self._relays.close)
        self._owners, self.senders = list[_Owner](), set[str]()
        self.places: Sequence[AddedPlace] = run.earlier.places
        """Those that were added in flight get phones too."""
        self._attached: dict[int, tuple[socket.socket, bytes]] = {}
        self._people.population.settle(self.places)
        self._hand_out_phones()
        self._latest: tuple[Moment, int, bool] = Moment(0.0, 0.0, {}), 0, False
        self._started_s = 0.0
        self._waits = run.options.wait_for_start
        self._slot, self._ending = 0, threading.Event()
        self._browser_at: int | None = None
        self._relays.forward(run.options.phone_port or 0, lambda: self._browser_at)
        self._fit_radios(held)
        held.callback(self._write_ledger)
        workers = held.enter_context(ThreadPoolExecutor(4))
        held.callback(self._ending.set)
        self._started = workers.submit(self._start)
        jobs = self._answer_as_hostapd, self._steer, self._use_phones
        self._work = [self._started, *(workers.submit(self._repeat, job) for job in jobs)]

    def follow(self, moment: Moment, slot: int, started: bool) -> None:
        self._latest = moment, slot, started
        for job in self._work:
            if job.done():
                job.result()

    @property
    def called_held(self) -> list[str]:
        return [id for owner in self._owners for id in owner.held]

    def _hand_out_phones(self) -> None:
        new = [*map(_owner, range(len(self._owners), len(self._people.population.cells)))]
        senders = Senders(SwarmKey.read(self._relays.folder / "key"))
        self.senders.update(senders.sender(senders.code(o.handset.mac)) for o in new)
        with (self._radios / "arp").open("a") as table:
            table.writelines(f"{o.handset.address} 0x1 0x2 {o.handset.mac} * wlan0\n" for o in new)
        self._owners = self._owners + new

    def _fit_radios(self, held: contextlib.ExitStack) -> None:
        iw = self._radios / "iw"
        iw.write_text(f'#!/bin/sh\nexec cat {shlex.quote(str(self._radios))}/"$2.$3"\n')
        iw.chmod(0o700)
        self._controls = held.enter_context(selectors.DefaultSelector())
        for node in self._nodes:
            (self._radios / f"mesh{node}.info").write_text(f"\taddr {_mesh_mac(node)}\n")
            (self._radios / f"mesh{node}.station").touch()
            control = held.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            control.bind(str(self._radios / f"hostapd{node}"))
            self._controls.register(control, selectors.EVENT_READ, (control, node))

    def _start(self) -> None:
        def flags(node: int) -> list[str]:
            ap = ["--hostapd", f"{self._radios}/hostapd{node}", "--arp", f"{self._radios}/arp"]
            return [*ap, "--mesh", f"mesh{node}"]

        path = f"{self._radios}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
        self._relays.start(self._nodes, flags, {"PATH": path})

    def _repeat(self, job: Callable[[], float]) -> None:
        """The job says how long to wait."""
        while not self._ending.wait(job()):
            pass

    def _answer_as_hostapd(self) -> float:
        for key, _ in self._controls.select(_TURN_S):
            control, node = key.data
            command, asker = control.recvfrom(100)
            if command.startswith(b"ATTACH"):
                self._attached[node], answer = (control, asker), "OK\n"
            elif command == b"PING":
                answer = "PONG\n"
            else:
                after = command.decode().removeprefix("STA-FIRST").removeprefix("STA-NEXT ")
                joined = (o for o in self._owners if o.node == node and o.handset.mac > after)
                answer = next((owner.station for owner in joined), "")
            with contextlib.suppress(OSError):
                control.sendto(answer.encode(), asker)
        return 0.0

    def _steer(self) -> float:
        """Make the links and the access points what the UAVs' places say that they are."""
        if not self._started.done():
            return _TURN_S
        (_, time_s, positions_m, _), slot, started = self._latest
        scenario, relays = self._scenario, self._relays
        drill_s = time_s
        if self._waits:
            drill_s = time_s - self._started_s if started else math.nan
        for fault in scenario.mission.faults:
            if fault.kind == "crash" and fault.uav and fault.at_s <= drill_s:
                relays.kill(fault.uav)
        alive = {uav: at for uav, at in positions_m.items() if uav in relays.processes}
        self._browser_at = relays.phones_port(max(relays.processes))
        heard = neighbours_db(scenario, drill_s, alive)
        relays.link((node, other) for node, others in heard.items() for other in others)
        zero_dbm = scenario.mission.radio.relay_sensitivity_dbm
        for node, others in heard.items():
            lines = (
                f"Station {_mesh_mac(other)} (on mesh)\n\tsignal avg:\t{dbm:.0f} dBm\n"
                for other, dbm in ((n, min(-1, zero_dbm + db)) for n, db in others.items())
            )
            (draft := self._radios / "draft").write_text("".join(lines))
            draft.replace(self._radios / f"mesh{node}.station")
        for _ in range(self._slot, slot):
            self._people.population.move_with_slot()
        self._slot, self._started_s = max(self._slot, slot), self._started_s if started else time_s
        self._people.population.settle(self.places)
        if len(self._people.population.cells) > len(self._owners):
            self._hand_out_phones()
        self._people.pass_time(time_s - self._started_s, alive)
        for uav, signal_dbm in self._people.probes_dbm.items():
            with contextlib.suppress(OSError, KeyError):
                control, asker = self._attached[uav]
                probe = f"<3>RX-PROBE-REQUEST sa={_RANDOM_MAC} signal={signal_dbm:.0f}"
                control.sendto(probe.encode(), socket.MSG_DONTWAIT, asker)
        people = self._people.nodes, self._people.have_written, self._people.signals_dbm
        rows = zip(self._owners, *(column.tolist() for column in people), strict=True)
        for owner, node, has_written, owner.signal_dbm in rows:
            owner.node, owner.has_written = node if node >= 0 else None, has_written
        return _TURN_S

    def _use_phones(self) -> float:
        for owner in self._owners:
            if (node := owner.node) is None or self._ending.is_set():
                continue
            port = self._relays.phones_port(node)
            while (
                owner.has_written
                and owner.unsent
                and owner.handset.send(port, *owner.unsent[0]) == 200
            ):
                owner.held.append(owner.unsent.pop(0)[0])
            if time.monotonic() - owner.looked_s > _LOOKS_EVERY_S and owner.handset.look(port):
                owner.looked_s = time.monotonic()
        return _TURN_S

    def _write_ledger(self) -> None:
        """What the phones were told, to set against what the base has."""
        rows = [{"held": o.held, "shown": o.handset.conversation} for o in self._owners]
        with contextlib.suppress(OSError):
            (self._relays.folder / LEDGER_FILE).write_text(json.dumps(rows))


def _owner(number: int) -> _Owner:
    unsent = [(f"phone{number}", _SAYINGS[number % len(_SAYINGS)], False)]
    unsent += [(f"phone{number}-sos", _CALL, True)] * (number % SOS_FROM_ONE_IN == 0)
    return _Owner(Handset(number), unsent[::-1])


def _mesh_mac(node: int) -> str:
    return (0x06_00_00_00_00_00 + node).to_bytes(6, "big").hex(":")
