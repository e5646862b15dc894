"""Real relay processes on this machine, joined by links that can be cut and slowed."""

import asyncio
import contextlib
import os
import re
import secrets
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any, TypeVar

from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.simulation.tethered import Tethered

LOOPBACK = "127.0.0.1"
_RELAY_STARTS_S = 120.0
Pair = frozenset[int]
Result = TypeVar("Result")


class LocalRelays:
    """Nodes 0 to `count` - 1, each with its store in `folder`/N. All links begin cut.

    A node reaches another only through a forwarder of ours. `wired` are the pairs that know of
    each other; left out, all do. `bytes_per_s` slows each direction of each connection.
    """

    def __init__(
        self,
        folder: Path,
        count: int,
        wired: Iterable[tuple[int, int]] | None = None,
        bytes_per_s: float | None = None,
        logs: Path | None = None,
    ) -> None:
        self.folder, self.processes = folder, dict[int, Tethered]()
        self._logs, self._bytes_per_s = logs or folder, bytes_per_s
        self._ports: dict[int, tuple[int, int]] = {}
        self._up: set[Pair] = set()
        self._open: dict[asyncio.StreamWriter, Callable[[], bool]] = {}
        self._servers: list[asyncio.Server] = []
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not (folder / "key").exists():  # With another, its phones would be new senders.
            (folder / "key").write_text(secrets.token_urlsafe(32))
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        pairs = None if wired is None else set(map(frozenset, wired))
        self._forwarders = {
            (a, b): self.forward(0, partial(self._reach, a, b))
            for a, b in permutations(range(count), 2)
            if pairs is None or {a, b} in pairs
        }

    def data(self, node: int) -> Path:
        return self.folder / str(node)

    def phones_port(self, node: int) -> int | None:
        """`None` while that node does not run."""
        return self._ports.get(node, (None, None))[1]

    def start(
        self,
        nodes: Iterable[int],
        flags: Callable[[int], Sequence[str]] = lambda _: (),
        environment: Mapping[str, str] | None = None,
    ) -> None:
        """Returns when each one listens."""
        started = {}
        for node in nodes:
            command = [sys.executable, "-m", "uav_deploy_ros", "relay", "--node", str(node)]
            command += ["--data", str(self.data(node)), "--key", str(self.folder / "key")]
            command += ["--listen", f"{LOOPBACK}:0", "--phones", f"{LOOPBACK}:0", *flags(node)]
            for (caller, _), port in self._forwarders.items():
                command += ["--peer", f"{LOOPBACK}:{port}"] * (caller == node)
            log = self._logs / f"relay{node}.log"
            started[node] = log.stat().st_size if log.exists() else 0
            self.processes[node] = Tethered(command, {**os.environ, **(environment or {})}, log)
        until_s = time.monotonic() + _RELAY_STARTS_S
        for node, skip in started.items():
            process, said = self.processes[node], rb"nodes at \S+:(\d+)/, phones at \S+:(\d+)/"
            while not (found := re.search(said, process.log.read_bytes()[skip:])):
                if not process.running or time.monotonic() > until_s:
                    raise RunError(f"relay {node} did not start: {process.last_words()}")
                time.sleep(0.02)
            self._ports[node] = int(found[1]), int(found[2])

    def kill(self, node: int) -> None:
        self._ports.pop(node, None)
        if process := self.processes.pop(node, None):
            process.close()

    def link(self, pairs: Iterable[Iterable[int]]) -> None:
        """From now on only these pairs hear each other. What is under way between others is cut."""
        up = set(map(frozenset, pairs))
        if up != self._up:
            self._up = up
            self.cut_stale()

    def cut_stale(self) -> None:
        """End the connections whose forwarder now leads elsewhere."""
        self._wait(self._cut())

    def forward(self, port: int, target: Callable[[], int | None]) -> int:
        """Pass connections on to the port that `target` names at the time. Gives the port."""
        server = self._wait(asyncio.start_server(partial(self._join, target), LOOPBACK, port))
        self._servers.append(server)
        return int(server.sockets[0].getsockname()[1])

    def close(self) -> None:
        for process in self.processes.values():
            process.send(signal.SIGTERM)
        until_s = time.monotonic() + 2.0
        for process in self.processes.values():
            process.close(until_s - time.monotonic())
        self._wait(self._end())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _reach(self, caller: int, callee: int) -> int | None:
        return self._ports.get(callee, (None,))[0] if {caller, callee} in self._up else None

    def _wait(self, work: Coroutine[Any, Any, Result]) -> Result:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _cut(self) -> None:
        for writer, holds in self._open.items():
            if not holds():
                writer.transport.abort()

    async def _end(self) -> None:
        for server in self._servers:
            server.close()
        for writer in self._open:
            writer.transport.abort()
        if rest := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(rest, timeout=2.0)

    async def _join(
        self,
        target: Callable[[], int | None],
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
    ) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError):
            if (port := target()) is None:
                return
            far_reader, far_writer = await asyncio.open_connection(LOOPBACK, port)
            self._open[writer] = lambda: target() == port
            await self._cut()
            await asyncio.gather(self._pass(reader, far_writer), self._pass(far_reader, writer))
            del self._open[writer]

    async def _pass(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while chunk := await reader.read(8192):
                if self._bytes_per_s:
                    await asyncio.sleep(len(chunk) / self._bytes_per_s)
                writer.write(chunk)
                await writer.drain()
