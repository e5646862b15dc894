"""How two nodes bring each other up to date, with one sealed HTTP request and its answer.

Each letter says how far its writer has copied the reader, and holds what the reader lacked when
it last wrote. So records go both ways whichever node calls, and a lost letter only costs time.
"""

import asyncio
import contextlib
import json
import time
from typing import Any

import aiohttp
from aiohttp import web

from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.relay.bulletins import Bulletins
from uav_deploy_ros.relay.complaints import Complaints
from uav_deploy_ros.relay.identity import Identity
from uav_deploy_ros.relay.key import SwarmKey, WrongKey
from uav_deploy_ros.relay.records import Record
from uav_deploy_ros.relay.storage.database import NotStored
from uav_deploy_ros.relay.storage.rows import to_json
from uav_deploy_ros.relay.store import Batch, Cursor, Neighbour, Store

PROTOCOL_VERSION = 1
CALL_EVERY_S = 0.5
LETTER_BYTES = 1024 * 1024
_GATHER_S = 0.02
"""Between calls, so that a stream of messages shares its writes to the disk."""
_LETTER_FRESH_S = 30.0
_PATIENCE = aiohttp.ClientTimeout(total=20, sock_connect=2, sock_read=4)
_LANES = (True, False)

Letter = dict[str, Any]


class Exchange:
    def __init__(
        self,
        store: Store,
        identity: Identity,
        key: SwarmKey,
        bulletins: Bulletins,
        complaints: Complaints,
    ) -> None:
        self._store, self._identity, self._key = store, identity, key
        self._bulletins, self._complaints = bulletins, complaints
        self._last_from: dict[Neighbour | None, Letter] = {}
        self._callers: list[asyncio.Event] = []
        self.app = web.Application(client_max_size=LETTER_BYTES)
        self.app.router.add_post("/exchange", self._answer)

    def hurry(self) -> None:
        """There is something new to pass on."""
        for caller in self._callers:
            caller.set()

    async def keep_calling(self, address: str, tried: asyncio.Event) -> None:
        """Call a neighbour for ever, in reach or not. `tried` is set after the first call."""
        news, topic = asyncio.Event(), f"peer {address}"
        peer: Neighbour | None = None
        self._callers.append(news)
        async with aiohttp.ClientSession(timeout=_PATIENCE) as http:
            while True:
                news.clear()
                try:
                    before = self._progress(peer)
                    try:
                        letter = await self._call(http, address, peer)
                    finally:
                        tried.set()
                    if self._identity.is_own(letter["session"]):
                        return  # So every node may be given the same list.
                    peer = self._read(letter)
                    self._identity.meet(peer)
                    is_idle = self._progress(peer) == before
                except (aiohttp.ClientError, asyncio.TimeoutError, OSError):
                    self._complaints.report(topic, "out of reach")
                except WrongKey:
                    self._complaints.report(topic, "it has another key, or is no relay's --listen")
                except RunError as error:
                    self._complaints.report(topic, error)
                else:
                    self._complaints.report(topic)
                    if is_idle:
                        with contextlib.suppress(asyncio.TimeoutError):
                            await asyncio.wait_for(news.wait(), CALL_EVERY_S)
                    await asyncio.sleep(_GATHER_S)
                    continue
                self._last_from.pop(peer, None)
                await asyncio.sleep(CALL_EVERY_S)

    async def _call(
        self, http: aiohttp.ClientSession, address: str, peer: Neighbour | None
    ) -> Letter:
        question = self._key.seal(self._write(peer))
        url = f"http://{address}/exchange"
        async with http.post(url, data=question, allow_redirects=False) as response:
            if (response.content_length or LETTER_BYTES) >= LETTER_BYTES:
                raise WrongKey
            return dict(json.loads(self._key.unseal(await response.read(), question)))

    async def _answer(self, request: web.Request) -> web.Response:
        question = await request.read()
        try:
            peer = self._read(json.loads(self._key.unseal(question)))
        except WrongKey:
            return web.Response(status=403, text="this needs the swarm's key")
        except RunError:
            peer = None  # The caller sees the same fault in our letter, and logs it.
        return web.Response(body=self._key.seal(self._write(peer), question))

    def _write(self, peer: Neighbour | None) -> bytes:
        letter: Letter = {
            "version": PROTOCOL_VERSION,
            "node": self._identity.node,
            "session": self._identity.session,
            "written_s": time.monotonic(),
        }
        if peer and (last := self._last_from.get(peer)):
            letter["answers"] = last["session"], last["written_s"]
            letter["copied"] = [self._store.cursor(peer, urgent) for urgent in _LANES]
            letter["editions"] = self._bulletins.editions()
            if "copied" in last:
                letter["bulletins"] = self._bulletins.to_send(last["editions"])
                letter["batches"] = []
                for urgent, cursor in zip(_LANES, last["copied"], strict=True):
                    batch = self._store.batch(urgent, Cursor(*cursor), last["session"])
                    letter["batches"].append(batch)
                    if batch.records:
                        break  # What is urgent travels light.
        return to_json(letter).encode()

    def _read(self, letter: Letter) -> Neighbour:
        """Take in a letter, and give its writer."""
        if (version := letter["version"]) != PROTOCOL_VERSION:
            raise RunError(f"it speaks version {version}, and we {PROTOCOL_VERSION}: update both")
        peer = Neighbour(letter["node"], letter["session"])
        session, written_s = letter.get("answers", ("", 0.0))
        if session != self._identity.session or time.monotonic() - written_s > _LETTER_FRESH_S:
            # It was written to an earlier run of ours, or recorded and played back.
            letter = {part: letter[part] for part in ("session", "written_s")}
        else:
            self._identity.meet(peer)
        self._bulletins.take(letter.pop("bulletins", ()))
        for urgent, after, upto, rows in letter.pop("batches", ()):
            batch = Batch(urgent, after, Cursor(*upto), [Record(*row) for row in rows])
            try:
                self._store.take(peer, batch, self._identity.gives_receipts_to(peer))
            except NotStored as error:
                self._complaints.report("store", error)
            else:
                if rows:
                    self.hurry()
        self._last_from[peer] = letter
        return peer

    def _progress(self, peer: Neighbour | None) -> object:
        theirs = self._last_from.get(peer, {}).get("copied")
        return peer and (peer, theirs, [self._store.cursor(peer, urgent) for urgent in _LANES])
