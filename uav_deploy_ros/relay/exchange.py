"""How two nodes bring each other up to date, with one sealed HTTP request and its answer.

Each letter says how far its writer has copied the reader, and holds what the reader lacked when
it last wrote. So records go both ways whichever node calls, and a lost letter only costs time.
"""

import asyncio
import contextlib
import json
import secrets
import time
from typing import Any

import aiohttp
from aiohttp import web

from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.relay.bulletins import Bulletins
from uav_deploy_ros.relay.complaints import Complaints
from uav_deploy_ros.relay.key import SwarmKey, WrongKey
from uav_deploy_ros.relay.records import Record
from uav_deploy_ros.relay.store import Batch, Cursor, NotStored, Store, to_json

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
        self, store: Store, key: SwarmKey, bulletins: Bulletins, complaints: Complaints
    ) -> None:
        self.session = secrets.token_hex(6)
        self._store, self._key = store, key
        self._bulletins, self._complaints = bulletins, complaints
        self._last_from: dict[int, Letter] = {}
        self._callers: list[asyncio.Event] = []
        self.app = web.Application(client_max_size=LETTER_BYTES)
        self.app.router.add_post("/exchange", self._answer)

    def hurry(self) -> None:
        """There is something new to pass on."""
        for caller in self._callers:
            caller.set()

    async def keep_calling(self, address: str) -> None:
        """Call a neighbour for ever, whether it is in reach or not."""
        news, node, topic = asyncio.Event(), -1, f"peer {address}"
        self._callers.append(news)
        async with aiohttp.ClientSession(timeout=_PATIENCE) as http:
            while True:
                news.clear()
                before = self._progress(node)
                try:
                    letter = await self._call(http, address, node)
                    if letter["session"] == self.session:
                        return  # So every node may be given the same list.
                    node = self._read(letter)
                except (aiohttp.ClientError, asyncio.TimeoutError, OSError):
                    self._complaints.report(topic, "out of reach")
                except WrongKey:
                    self._complaints.report(topic, "it has another key, or is no relay's --listen")
                except RunError as error:
                    self._complaints.report(topic, error)
                else:
                    self._complaints.report(topic)
                    if self._progress(node) == before:
                        with contextlib.suppress(asyncio.TimeoutError):
                            await asyncio.wait_for(news.wait(), CALL_EVERY_S)
                    await asyncio.sleep(_GATHER_S)
                    continue
                self._last_from.pop(node, None)
                await asyncio.sleep(CALL_EVERY_S)

    async def _call(self, http: aiohttp.ClientSession, address: str, node: int) -> Letter:
        question = self._key.seal(self._write(node))
        url = f"http://{address}/exchange"
        async with http.post(url, data=question, allow_redirects=False) as response:
            if (response.content_length or LETTER_BYTES) >= LETTER_BYTES:
                raise WrongKey
            return dict(json.loads(self._key.unseal(await response.read(), question)))

    async def _answer(self, request: web.Request) -> web.Response:
        question = await request.read()
        try:
            node = self._read(json.loads(self._key.unseal(question)))
        except WrongKey:
            return web.Response(status=403, text="this needs the swarm's key")
        except RunError:
            node = -1  # The caller sees the same fault in our letter, and logs it.
        return web.Response(body=self._key.seal(self._write(node), question))

    def _write(self, node: int) -> bytes:
        letter: Letter = {
            "version": PROTOCOL_VERSION,
            "node": self._store.node,
            "session": self.session,
            "written_s": time.monotonic(),
        }
        if last := self._last_from.get(node):
            letter["answers"] = last["session"], last["written_s"]
            letter["copied"] = [self._store.cursor(node, urgent) for urgent in _LANES]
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

    def _read(self, letter: Letter) -> int:
        """Take in a letter, and give its writer's number."""
        if (version := letter["version"]) != PROTOCOL_VERSION:
            raise RunError(f"it speaks version {version}, and we {PROTOCOL_VERSION}: update both")
        node: int = letter["node"]
        if node == self._store.node:
            raise RunError(f"it is node {node} too: give each node a number of its own")
        session, written_s = letter.get("answers", ("", 0.0))
        if session != self.session or time.monotonic() - written_s > _LETTER_FRESH_S:
            # It was written to an earlier run of ours, or recorded and played back.
            letter = {part: letter[part] for part in ("session", "written_s")}
        self._bulletins.take(letter.pop("bulletins", ()))
        for urgent, after, upto, rows in letter.pop("batches", ()):
            batch = Batch(urgent, after, Cursor(*upto), [Record(*row) for row in rows])
            try:
                self._store.take(node, letter["session"], batch)
            except NotStored as error:
                self._complaints.report("store", error)
            else:
                if rows:
                    self.hurry()
        self._last_from[node] = letter
        return node

    def _progress(self, node: int) -> object:
        theirs = self._last_from.get(node, {}).get("copied")
        return node, theirs, [self._store.cursor(node, urgent) for urgent in _LANES]
