"""The web server of the ground page, for a live flight or a replay."""

import asyncio
import contextlib
import json
import math
import os
import socket
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

from aiohttp import web
from xstatic.pkg import leaflet

from uav_deploy_ros.ground.commands import URGENT, Answer, OperatorCommand
from uav_deploy_ros.ground.guard import HEADERS, Guard
from uav_deploy_ros.ground.state import Json
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.model.errors import InputError, RunError

FRAME_S = 0.2
PING_S = 20.0
_STATIC = Path(__file__).parent / "static"
_FILES = {
    **{path.name: path for path in _STATIC.glob("*.*")},
    **{name: Path(leaflet.BASE_DIR, name) for name in ("leaflet.js", "leaflet.css")},
}


class Source(Protocol):
    """Where the page's data comes from."""

    def advance(self) -> None:
        """Take in what has happened since the last call."""

    def state(self) -> Json: ...

    def routes(self) -> list[web.RouteDef]:
        """What this source lets a page do."""


def listen(host: str, port: int) -> socket.socket:
    """A listening socket, made before anything else so that a busy port is a plain error."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise RunError(
            f"the ground page cannot listen on {host} port {port} ({why}): "
            "choose another with --ui-port"
        ) from error


def reply(answer: Answer, status: int | None = None) -> web.Response:
    status = status or (200 if answer.accepted else 409 if answer.answered else 503)
    return web.json_response(
        {"accepted": answer.accepted, "message": answer.message}, status=status
    )


def command_routes(handle: Callable[[OperatorCommand], Any]) -> list[web.RouteDef]:
    """The routes of the commands. `handle` is awaited for the response."""

    async def post(request: web.Request) -> web.StreamResponse:
        # Were `land?uav=2` ignored, the whole swarm would land.
        if request.query.keys() - {"token"} or (await request.read()).strip() not in (b"", b"{}"):
            text = "a command takes no parameters; for one UAV, post to /api/uavs/N/COMMAND"
            return reply(Answer(False, text), 400)
        at = request.match_info
        cell = int(at["cell"]) if "cell" in at else None
        try:
            command = OperatorCommand(at.get("name", URGENT), int(at.get("uav", 0)), cell)
            response: web.StreamResponse = await handle(command)
        except InputError as error:
            return reply(Answer(False, str(error)), 404)
        return response

    return [
        web.post("/api/commands/{name}", post),
        # No UAV 0 here: a slip in a number must not command the whole swarm.
        web.post("/api/uavs/{uav:[1-9][0-9]{0,8}}/{name}", post),
        web.post("/api/cells/{cell:[0-9]{1,9}}/urgent", post),
    ]


class GroundServer:
    """Serves one source to any number of pages."""

    def __init__(self, source: Source, guard: Guard, tiles: Tiles | None = None) -> None:
        self.watched_s = -math.inf
        """When a page was last open, by the monotonic clock."""
        self._source = source
        self._tiles = tiles
        self._tile_reader = ThreadPoolExecutor(1)  # A slow drive must not delay a hold.
        self._pages: set[web.WebSocketResponse] = set()
        self._parts: dict[str, tuple[Any, str]] = {}
        self._frame_ready = asyncio.Event()
        self.app = web.Application(middlewares=[guard.middleware], client_max_size=16384)
        self.app.on_response_prepare.append(_add_headers)
        self.app.add_routes(
            [
                web.get("/", _file),
                web.get("/static/{name}", _file),
                web.get("/api/state", self._get_state),
                web.get("/api/stream", self._stream),
                web.get("/tiles/{z:[0-9]{1,2}}/{x:[0-9]{1,10}}/{y:[0-9]{1,10}}", self._get_tile),
                *source.routes(),
            ]
        )

    @contextlib.asynccontextmanager
    async def serving(self, listener: socket.socket) -> AsyncIterator[None]:
        """Answer requests on a socket. Pages get frames only while `run` or `frame` is called."""
        runner = web.AppRunner(self.app, access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            yield
        finally:
            await runner.cleanup()
            self._tile_reader.shutdown()

    async def run(self, listener: socket.socket, going: Callable[[], bool] = lambda: True) -> None:
        async with self.serving(listener):
            while going():
                self.frame()
                await asyncio.sleep(FRAME_S)

    def frame(self) -> None:
        """Advance the source, and encode its state once for all pages."""
        self._source.advance()
        if not self._pages:
            return
        self.watched_s = time.monotonic()
        for key, value in self._state().items():
            if key not in self._parts or self._parts[key][0] != value:
                text = json.dumps(value, separators=(",", ":"), allow_nan=False)
                self._parts[key] = value, f'"{key}":{text}'
        ready, self._frame_ready = self._frame_ready, asyncio.Event()
        ready.set()

    def _state(self) -> Json:
        return {**self._source.state(), "tiles": self._tiles.description if self._tiles else None}

    async def _get_state(self, _request: web.Request) -> web.Response:
        self._source.advance()
        return web.json_response(self._state())

    async def _stream(self, request: web.Request) -> web.WebSocketResponse:
        """Answer each message from a page with the keys of the state that have changed.

        A page asks again only when it has drawn the last frame. So nothing queues up for one
        that stalls, and it never works through a backlog of old frames that look new.
        """
        page = web.WebSocketResponse(heartbeat=PING_S, compress=False, max_msg_size=1024)
        await page.prepare(request)
        self._pages.add(page)
        sent: dict[str, str] = {}
        try:
            async for _ in page:
                await self._frame_ready.wait()
                news = {
                    key: text for key, (_, text) in self._parts.items() if sent.get(key) != text
                }
                sent.update(news)
                await page.send_str("{" + ",".join(news.values()) + "}")
        except ConnectionError:
            pass
        finally:
            self._pages.discard(page)
        return page

    async def _get_tile(self, request: web.Request) -> web.Response:
        tile = None
        if self._tiles:
            zoom, x, y = (int(request.match_info[axis]) for axis in "zxy")
            loop = asyncio.get_running_loop()
            tile = await loop.run_in_executor(self._tile_reader, self._tiles.tile, zoom, x, y)
        if tile is None:
            raise web.HTTPNotFound
        return web.Response(body=tile[0], content_type=tile[1])


async def _file(request: web.Request) -> web.FileResponse:
    path = _FILES.get(request.match_info.get("name", "index.html"))
    if path is None:
        raise web.HTTPNotFound
    return web.FileResponse(path)


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Cache-Control"] = "no-cache"
