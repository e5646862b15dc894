"""The inbox of the ground page, from the store of the base's relay."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from uav_deploy_ros.ground.commands import Answer
from uav_deploy_ros.ground.server import reply
from uav_deploy_ros.ground.state import Json
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.site import Site
from uav_deploy_ros.relay import listing
from uav_deploy_ros.relay.inbox import Inbox, Incoming, Outgoing
from uav_deploy_ros.relay.records import EVERYONE
from uav_deploy_ros.relay.store import Store

LINES_OF_A_SENDER = 10
"""The newest, and as many open SOS. The routes and `uav-deploy messages` have them all."""
Result = TypeVar("Result")


class Mail:
    """The store is used on a thread of its own, since a slow disk must not delay a hold."""

    def __init__(self, folder: Path, site: Site) -> None:
        self.state: Json = {"messages": 0, "open_sos": 0, "senders": [], "notices": []}
        self._folder, self._site = folder, site
        self._worker = ThreadPoolExecutor(1)
        self._looking: Future[Inbox] | None = None
        self._inbox: Inbox | None = None

    def advance(self) -> None:
        """A store that cannot be read is tried again. The clients node says what is wrong."""
        if self._looking is None or self._looking.done():
            self._looking = self._worker.submit(self._refreshed)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/messages", self._get_json),
            web.get("/api/messages.csv", self._get_csv),
            web.post("/api/notice", self._post),
            web.post("/api/senders/{sender}/{act:reply|close}", self._post),
        ]

    async def _get_json(self, _request: web.Request) -> web.Response:
        return web.json_response(await self._with_inbox(listing.as_json))

    async def _get_csv(self, _request: web.Request) -> web.Response:
        return web.Response(body=await self._with_inbox(listing.as_csv), content_type="text/csv")

    async def _post(self, request: web.Request) -> web.Response:
        sender, act = request.match_info.get("sender", EVERYONE), request.match_info.get("act")
        try:
            if act == "close":
                await self._with_inbox(lambda inbox: inbox.close_sos(sender), fresh=False)
                return reply(Answer(True, "the SOS is closed"))
            text = await _text_of(request)
            await self._with_inbox(lambda i: i.reply(sender, text) if act else i.notice(text))
        except InputError as error:
            return reply(Answer(False, str(error)), 400)
        return reply(Answer(True, "it is stored, and shows on a phone when a UAV is over it"))

    async def _with_inbox(self, work: Callable[[Inbox], Result], fresh: bool = True) -> Result:
        """Not `fresh`, it acts on what the crew can have seen."""

        def job() -> Result:
            try:
                inbox = self._refreshed() if fresh or self._inbox is None else self._inbox
            except InputError as error:
                raise RunError(error) from None
            return work(inbox)

        try:
            return await asyncio.wrap_future(self._worker.submit(job))
        except RunError as error:
            refusal = reply(Answer(False, str(error))).text
            raise web.HTTPServiceUnavailable(
                text=refusal, content_type="application/json"
            ) from None

    def _refreshed(self) -> Inbox:
        inbox = self._inbox = self._inbox or Inbox(Store(self._folder))
        if inbox.refresh():
            said: dict[str, list[Incoming | Outgoing]] = defaultdict(list)
            everything: list[Incoming | Outgoing] = [*inbox.in_order(), *inbox.replies.values()]
            for each in sorted(everything, key=lambda each: each.sent_s):
                said[each.sender].append(each)
            notices = said.pop(EVERYONE, [])
            senders = [self._sender(sender, lines) for sender, lines in said.items()]
            self.state = {
                "messages": len(inbox.messages),
                "open_sos": sum(sender["sos"] for sender in senders),
                "senders": sorted(senders, key=lambda s: (not s["sos"], -s["written_unix_s"])),
                "notices": list(map(_line, notices[-LINES_OF_A_SENDER:])),
            }
        return inbox

    def _sender(self, sender: str, lines: list[Incoming | Outgoing]) -> Json:
        own = [line for line in reversed(lines) if isinstance(line, Incoming)]
        calls = [message for message in own if message.is_open_sos][:LINES_OF_A_SENDER]
        shown = [*(c for c in calls[::-1] if c not in lines[-LINES_OF_A_SENDER:])]
        newest = [*shown, *lines[-LINES_OF_A_SENDER:]]
        fix = next((message.fix for message in own if message.fix), None)
        place_m = fix and self._site.frame.to_map(fix.latitude, fix.longitude, 0.0)[:2]
        return {
            "sender": sender,
            "sos": bool(calls),
            "written_unix_s": _unix_s((own or lines)[0]),
            "people": next((m.people for m in own if m.people is not None), None),
            "place": next((m.place for m in own if m.place), ""),
            "position_m": place_m and [round(metres) for metres in place_m],
            "radius_m": fix and fix.radius_m,
            "origin": fix and fix.origin,
            "cell": place_m and int(self._site.cells_at(place_m)[0]),
            "earlier": len(lines) - len(newest),
            "lines": list(map(_line, newest)),
        }


def _line(said: Incoming | Outgoing) -> Json:
    line = {"key": said.key, "text": said.text, "unix_s": _unix_s(said)}
    if isinstance(said, Incoming):
        return line | {"kind": "sos" if said.sos else "text"}
    return line | {"kind": "shown" if said.shown else "sent"}


def _unix_s(said: Incoming | Outgoing) -> int:
    return round(time.time() - time.monotonic() + said.sent_s)


async def _text_of(request: web.Request) -> str:
    try:
        text = (await request.json())["text"]
    except (ValueError, LookupError, TypeError):
        text = None
    if not isinstance(text, str):
        raise InputError('the body must be JSON such as {"text": "A boat is coming"}')
    return text
