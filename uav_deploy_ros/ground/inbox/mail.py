"""The inbox of the ground page, from the store of the base's relay."""

import asyncio
import contextlib
import json
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from uav_deploy_ros.ground.commands import Answer
from uav_deploy_ros.ground.inbox.work_list import NO_MAIL, WorkList
from uav_deploy_ros.ground.server import reply
from uav_deploy_ros.ground.state import Json
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.relay import listing
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.storage.database import NotStored
from uav_deploy_ros.relay.store import Store

Result = TypeVar("Result")


class Mail:
    """The store is used on a thread of its own, since a slow disk must not delay a hold.

    `on_news` is called on that thread, whenever the store has changed.
    """

    def __init__(
        self, folder: Path, site: Site | None, on_news: Callable[[Inbox], None] = lambda _: None
    ) -> None:
        self.state, self.work_list = NO_MAIL, WorkList(site)
        self._folder, self._on_news = folder, on_news
        self._worker = ThreadPoolExecutor(1)
        self._looking: Future[Inbox] | None = None
        self._inbox: Inbox | None = None
        self._trouble = ""

    def advance(self) -> None:
        """A store that cannot be read is tried again."""
        if self._looking is None or self._looking.done():
            error = self._looking and self._looking.exception()
            self._trouble = f"The inbox is not up to date: {error}" if error and self._inbox else ""
            self._looking = self._worker.submit(self._refreshed)

    def alerts(self, since_unix_s: float) -> list[Json]:
        """With the faults of relays from that time on. `uav-deploy messages` has the older ones."""
        state = self.state
        texts = [f"Open SOS from {counted(state['open_sos'], 'phone')}"] * bool(state["open_sos"])
        texts += [fault["text"] for fault in state["faults"] if fault["unix_s"] >= since_unix_s]
        return [{"level": "warning", "text": t, "uav": 0} for t in (*texts, self._trouble) if t]

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/messages", self._get_json),
            web.get("/api/messages.csv", self._get_csv),
            web.post("/api/notice", self._post),
            web.post("/api/senders/{sender}/{act:reply|close|read}", self._post),
        ]

    async def _get_json(self, _request: web.Request) -> web.Response:
        return web.json_response(await self._with_inbox(listing.as_json))

    async def _get_csv(self, _request: web.Request) -> web.Response:
        return web.Response(body=await self._with_inbox(listing.as_csv), content_type="text/csv")

    async def _post(self, request: web.Request) -> web.Response:
        name, act = request.match_info.get("sender", ""), request.match_info.get("act")

        def do(inbox: Inbox) -> str:
            if act == "close":
                return f"{len(inbox.close_sos(name, seen))} SOS closed"
            if act == "read":
                inbox.mark_read(name, seen)
                return "it is marked as read"
            if act:
                inbox.reply(name, text, seen)
            else:
                inbox.notice(text)
            return "it is stored, and shows on a phone when a UAV is over it"

        try:
            text, seen = _wishes(await request.read(), needs_text=act in (None, "reply"))
            return reply(Answer(True, await self._with_inbox(do)))
        except InputError as error:
            return reply(Answer(False, str(error)), 400)

    async def _with_inbox(self, work: Callable[[Inbox], Result]) -> Result:
        def job() -> Result:
            try:
                inbox = self._refreshed()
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
            with contextlib.suppress(NotStored):
                inbox.confirm()
                self._on_news(inbox)
                inbox.refresh()
            self.state = self.work_list.state(inbox)
        return inbox


def _wishes(body: bytes, needs_text: bool) -> tuple[str, set[str] | None]:
    """The text of a request, and the keys of the messages that its writer has seen."""
    with contextlib.suppress(ValueError):
        if isinstance(given := json.loads(body or b"{}"), dict):
            text, seen = given.get("text", None if needs_text else ""), given.get("seen")
            if isinstance(text, str) and (seen is None or isinstance(seen, list)):
                return text, None if seen is None else set(map(str, seen))
    example = '{"text": "A boat is coming"}' if needs_text else '{"seen": ["KEY"]}'
    raise InputError(f"the body must be JSON such as {example}")
