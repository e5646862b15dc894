"""The page of a flight that is over, with its report, from a process that outlives the run."""

import asyncio
import json
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from aiohttp import web

from uav_deploy_ros.ground.commands import Answer, OperatorCommand
from uav_deploy_ros.ground.guard import HEADERS, Guard
from uav_deploy_ros.ground.inbox.mail import Mail
from uav_deploy_ros.ground.server import GroundServer, command_routes, reply
from uav_deploy_ros.ground.state import Json
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.mission.resolved import scenario_from_text

UNWATCHED_S = 120.0
"""It ends this long after its last page has closed, or when a new flight takes its port."""
_POLICY = "Content-Security-Policy"


class Ended:
    """The flight's last state. The inbox still works."""

    def __init__(self, last: Json, report: Path, mail: Mail | None) -> None:
        self._last, self._report, self._mail = last, report, mail

    def advance(self) -> None:
        if self._mail:
            self._mail.advance()

    def state(self) -> Json:
        mail = self._mail
        return self._last | {
            "replay": None,
            "report": "/report" if self._report.is_file() else None,
            "inbox": mail and mail.state,
            "alerts": self._last["alerts"] + (mail.alerts(time.time()) if mail else []),
        }

    def routes(self) -> list[web.RouteDef]:
        mail = self._mail.routes() if self._mail else []
        return [web.get("/report", self._get_report), *command_routes(_refuse), *mail]

    async def _get_report(self, _request: web.Request) -> web.FileResponse:
        policy = f"{HEADERS[_POLICY]}; style-src 'unsafe-inline'"
        return web.FileResponse(self._report, headers={_POLICY: policy})


async def _refuse(_command: OperatorCommand) -> web.Response:
    return reply(Answer(False, "the flight is over"))


def keep_serving(
    listener: socket.socket, last: Json, folder: Path, guard: Guard, tiles: object, mail: object
) -> None:
    """It is given the socket itself, so that no request is refused in between."""
    paths = {"folder": folder, "tiles": tiles, "mail": mail}
    given = {name: path and str(path) for name, path in paths.items()}
    with tempfile.TemporaryFile("w+") as file:
        json.dump(given | {"last": last, "guard": vars(guard), "fd": listener.fileno()}, file)
        file.seek(0)
        subprocess.Popen(
            [sys.executable, "-m", __name__, str(listener.getsockname()[1])],
            stdin=file,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )


def main() -> None:
    given, mail = json.load(sys.stdin), None
    folder, tiles = Path(given["folder"]), given["tiles"] and Tiles(Path(given["tiles"]))
    if given["mail"]:
        site = scenario_from_text((folder / "mission.yaml").read_text(encoding="utf-8")).site
        mail = Mail(Path(given["mail"]), site)
    source = Ended(given["last"], folder / "report.html", mail)
    server = GroundServer(source, Guard(**given["guard"]), tiles)
    server.watched_s = time.monotonic()
    listener = socket.socket(fileno=given["fd"])
    asyncio.run(server.run(listener, lambda: time.monotonic() < server.watched_s + UNWATCHED_S))


if __name__ == "__main__":
    main()
