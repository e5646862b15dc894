"""One running node: its store, its two servers, its calls to neighbours and its radios."""

import asyncio
import contextlib
import fcntl
import itertools
import logging
import os
import resource
import signal
import socket
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web
from yarl import URL

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.relay import radios, records
from uav_deploy_ros.relay.bulletins import Bulletin, Bulletins
from uav_deploy_ros.relay.complaints import Complaints
from uav_deploy_ros.relay.exchange import Exchange
from uav_deploy_ros.relay.key import HOW_TO_MAKE, SwarmKey
from uav_deploy_ros.relay.limits import CONNECTIONS_PER_PHONE
from uav_deploy_ros.relay.portal import SHOWN_OF_EACH, Portal
from uav_deploy_ros.relay.senders import Senders
from uav_deploy_ros.relay.store import Store

SENSE_EVERY_S = 0.5
_SAVE_BULLETINS_S = 0.1
_SAVE_CLOCK_S = 15.0


@dataclass(frozen=True)
class RelaySettings:
    node: int
    data: Path
    key: Path
    listen: str
    phones: str | None = None
    peers: tuple[str, ...] = ()
    hostapd: Path | None = None
    mesh: str | None = None
    arp: Path = radios.ARP_TABLE


def run_relay(settings: RelaySettings, on_ready: Callable[[str], None]) -> None:
    """Until SIGTERM or Ctrl-C. Being killed outright loses nothing either."""
    key = SwarmKey.read(settings.key)
    for peer in settings.peers:
        _address("--peer", peer)
    with contextlib.ExitStack() as held:
        listeners = [
            held.enter_context(_listen(flag, address))
            for flag, address in (("--listen", settings.listen), ("--phones", settings.phones))
            if address is not None
        ]
        held.enter_context(_alone_in(settings.data))
        store = held.enter_context(contextlib.closing(Store(settings.data, settings.node)))
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        # aiohttp logs a request that it cannot parse, with whatever a person wrote in it.
        logging.getLogger("aiohttp").setLevel(logging.CRITICAL)
        places = zip(("nodes at", "phones at"), map(_bound, listeners), strict=False)
        on_ready(f"Node {settings.node}: " + ", ".join(map(" ".join, places)))
        asyncio.run(_Running(settings, key, store).run(listeners))


class _Running:
    def __init__(self, settings: RelaySettings, key: SwarmKey, store: Store) -> None:
        self._settings, self._store = settings, store
        self._senders, self._bulletins, self._complaints = Senders(key), Bulletins(), Complaints()
        self._exchange = Exchange(store, key, self._bulletins, self._complaints)
        self._portal = Portal(
            store, self._senders, self._mac_at, self._exchange.hurry, self._complaints
        )
        if key.is_weak:
            self._complaints.report("key", f"it is short enough to guess; {HOW_TO_MAKE}")

    async def run(self, listeners: list[socket.socket]) -> None:
        work = asyncio.gather(
            *map(_serve, (self._exchange.app, self._portal.app), listeners),
            *map(self._exchange.keep_calling, dict.fromkeys(self._settings.peers)),
            self._keep_sensing(),
            self._keep_time(),
            *([self._keep_telling()] if self._settings.node == records.BASE_NODE else []),
        )
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, work.cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await work

    def _mac_at(self, address: str) -> str | None:
        """Only on our own access point is one MAC address surely one phone."""
        return radios.mac_at(address, self._settings.arp) if self._settings.hostapd else None

    async def _keep_sensing(self) -> None:
        settings = self._settings
        for count in itertools.count(1):
            news = Bulletin(settings.node, (self._exchange.session, count), time.monotonic())
            if settings.hostapd:
                with self._trying("access point"):
                    codes = map(self._senders.code, await radios.stations(settings.hostapd))
                    senders = map(self._senders.sender, codes)
                    news = news._replace(phones={each: self._waits(each) for each in senders})
            if settings.mesh:
                with self._trying("mesh"):
                    mac, signals_dbm = await radios.mesh_signals(settings.mesh)
                    news = news._replace(mesh_mac=mac, signals_dbm=signals_dbm)
            self._bulletins.post(news)
            await asyncio.sleep(SENSE_EVERY_S)

    def _waits(self, sender: str) -> bool:
        sent = self._store.latest(sender, records.MESSAGE, SHOWN_OF_EACH)
        return not all(map(self._store.is_delivered, sent))

    async def _keep_telling(self) -> None:
        while True:
            with self._trying("news for the flight"):
                self._bulletins.save(self._settings.data)
            await asyncio.sleep(_SAVE_BULLETINS_S)

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_SAVE_CLOCK_S)
            with self._trying("store"):
                self._store.note_time()

    @contextlib.contextmanager
    def _trying(self, topic: str) -> Iterator[None]:
        try:
            yield
        except (RunError, OSError) as error:
            self._complaints.report(topic, error)
        else:
            self._complaints.report(topic)


async def _serve(app: web.Application, listener: socket.socket) -> None:
    """An address with too many connections loses its oldest, so it cannot use up our files."""
    loop = asyncio.get_running_loop()
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2, keepalive_timeout=30)
    await runner.setup()
    assert runner.server is not None
    lines: dict[str, list[asyncio.Transport]] = {}
    try:
        for count in itertools.count():
            try:
                connection, (address, *_) = await loop.sock_accept(listener)
                line, _ = await loop.connect_accepted_socket(runner.server, connection)
            except OSError:
                await asyncio.sleep(0.05)
                continue
            own = lines[address] = [old for old in lines.get(address, ()) if not old.is_closing()]
            own.append(line)
            if len(own) > CONNECTIONS_PER_PHONE:
                own[0].abort()
            if count % 1000 == 0:
                lines = {at: its for at, its in lines.items() if any(map(_is_open, its))}
    finally:
        await runner.cleanup()


def _is_open(line: asyncio.Transport) -> bool:
    return not line.is_closing()


def _address(flag: str, text: str) -> tuple[str, int]:
    with contextlib.suppress(ValueError):
        url = URL(f"//{text}")
        if url.host and url.explicit_port is not None and not set(text) & set("/?#@ ,"):
            return url.host, url.explicit_port
    raise InputError(f"{flag} {text}: write it as HOST:PORT, such as 10.77.0.1:7700")


def _listen(flag: str, text: str) -> socket.socket:
    host, port = _address(flag, text)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise RunError(f"{flag} {text}: cannot listen there ({why})") from None
    listener.setblocking(False)
    return listener


def _bound(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return str(URL.build(scheme="http", host=host, port=port, path="/"))


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"--data {folder}: cannot be used ({error.strerror})") from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RunError(f"another relay uses {folder}: give each its own --data") from None
        yield
    finally:
        os.close(handle)
