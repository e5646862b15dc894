"""One running node: its store, its two servers, its calls to neighbours and its radios."""

import asyncio
import contextlib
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
from uav_deploy_ros.relay.faults import fault_text
from uav_deploy_ros.relay.identity import Identity
from uav_deploy_ros.relay.key import HOW_TO_MAKE, SwarmKey
from uav_deploy_ros.relay.limits import CONNECTIONS_PER_PHONE
from uav_deploy_ros.relay.portal import SHOWN_OF_EACH, Portal
from uav_deploy_ros.relay.records import Hearing
from uav_deploy_ros.relay.senders import Senders
from uav_deploy_ros.relay.storage import locks
from uav_deploy_ros.relay.store import Store

SENSE_EVERY_S = 0.5
_SAVE_BULLETINS_S = 0.1
_SAVE_CLOCK_S = 15.0
_PEERS_TRIED_S = 1.0
_FAULTS_LOGGED = 20
_DOUBTED = (
    "it has an access point, as a UAV does. It calls messages delivered only while a flight or "
    "`uav-deploy inbox` reads them here. If this is a UAV, give it its own number"
)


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
        in_use = f"another relay uses {settings.data}: give each its own --data"
        held.enter_context(locks.alone_in(settings.data, in_use))
        store = Store(settings.data, settings.node, doubted=bool(settings.hostapd))
        held.callback(store.close)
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
        self._identity = Identity(store, settings.node, bool(settings.phones))
        self._exchange = Exchange(store, self._identity, key, self._bulletins, self._complaints)
        self._phones_dbm: dict[str, float | None] = {}
        self._signs = radios.Signs(lambda: self._identity.up_s)
        self._portal = Portal(
            store,
            self._senders,
            self._mac_at,
            self._hearing,
            self._exchange.hurry,
            self._complaints,
        )
        if settings.node == records.BASE_NODE and not store.gives_receipts:
            self._complaints.report("node 0", _DOUBTED)
        if key.is_weak:
            self._complaints.report("key", f"it is short enough to guess; {HOW_TO_MAKE}")

    async def run(self, listeners: list[socket.socket]) -> None:
        tried = {peer: asyncio.Event() for peer in self._settings.peers}
        work = asyncio.gather(
            _serve(self._exchange.app, listeners[0]),
            *(self._serve_phones(listener, list(tried.values())) for listener in listeners[1:]),
            *map(self._exchange.keep_calling, tried, tried.values()),
            self._keep_sensing(),
            self._keep_time(),
            *map(self._keep_listening, filter(None, [self._settings.hostapd])),
            *([self._keep_telling()] if self._settings.node == records.BASE_NODE else []),
        )
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, work.cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await work

    async def _serve_phones(self, listener: socket.socket, tried: list[asyncio.Event]) -> None:
        """A node 0 first asks its peers, one of which may be the real base."""
        if self._store.gives_receipts:
            with contextlib.suppress(asyncio.TimeoutError):
                await asyncio.wait_for(asyncio.gather(*(e.wait() for e in tried)), _PEERS_TRIED_S)
        await _serve(self._portal.app, listener)

    def _hearing(self, mac: str | None) -> Hearing:
        return Hearing(self._identity.run, self._identity.up_s, self._phones_dbm.get(mac or ""))

    def _mac_at(self, address: str) -> str | None:
        """Only on our own access point is one MAC address surely one phone."""
        return radios.mac_at(address, self._settings.arp) if self._settings.hostapd else None

    async def _keep_sensing(self) -> None:
        settings, own = self._settings, self._identity
        for count in itertools.count(1):
            news = Bulletin(settings.node, (own.run, count), time.monotonic(), up_s=own.up_s)
            with self._trying("faults"):
                news = news._replace(namesakes=own.namesakes(self._bulletins))
                for fault in self._store.latest(records.EVERYONE, records.FAULT, _FAULTS_LOGGED):
                    self._complaints.report_once(fault.key, fault_text(fault))
            if settings.hostapd:
                with self._trying("access point"):
                    news = await self._with_phones(news, settings.hostapd)
            if settings.mesh:
                with self._trying("mesh"):
                    mac, signals_dbm = await radios.mesh_signals(settings.mesh)
                    news = news._replace(mesh_mac=mac, signals_dbm=signals_dbm)
            self._bulletins.post(news)
            await asyncio.sleep(SENSE_EVERY_S)

    async def _with_phones(self, news: Bulletin, control: Path) -> Bulletin:
        try:
            self._phones_dbm = await radios.stations(control)
        except RunError:
            self._phones_dbm = {}
            raise
        senders = self._senders
        heard = {senders.sender(senders.code(mac)): dbm for mac, dbm in self._phones_dbm.items()}
        return news._replace(
            phones={sender: self._waits(sender) for sender in heard},
            phones_dbm={sender: dbm for sender, dbm in heard.items() if dbm is not None},
            signs=self._signs.recent,
        )

    async def _keep_listening(self, control: Path) -> None:
        while True:
            with contextlib.suppress(RunError):  # Asking it for its phones has told of that.
                await self._signs.listen(control)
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
