"""Serves the ground page. The flight does not depend on this node."""

import asyncio
import threading
import time
from pathlib import Path

from uav_deploy_ros.ground.afterwards import UNWATCHED_S, keep_serving
from uav_deploy_ros.ground.guard import Guard
from uav_deploy_ros.ground.inbox.mail import Mail
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.ground.server import GroundServer, listen
from uav_deploy_ros.ground.state import snapshot
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.swarm import Phase
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.remote import Remote

DEFAULT_PORT = 8080
PAGES_LINGER_S = 1.0
"""Long enough for open pages to learn how the flight ended."""


def start(host: Host) -> None:
    options = host.run.options
    guard = Guard(options.ui_host, options.ui_token)
    tiles = Tiles(Path(options.tiles)) if options.tiles else None
    listener = listen(options.ui_host, options.ui_port or DEFAULT_PORT)
    host.node()
    host.follow_clock = False
    remote = Remote("ground_page", host.run)
    host.on_exit.callback(remote.close)
    folder = host.run.relay_data
    mail = Mail(folder, host.run.scenario.site) if folder else None
    server = GroundServer(Live(remote, options.speed, mail=mail), guard, tiles)
    ending = threading.Event()
    thread = threading.Thread(
        target=lambda: asyncio.run(server.run(listener, lambda: not ending.is_set())), daemon=True
    )

    def is_watched() -> bool:
        return time.monotonic() < server.watched_s + UNWATCHED_S

    def watch() -> None:
        if not thread.is_alive():
            raise RunError("the ground page's server has stopped")
        if remote.view.status:
            host.leave_if_done(remote.view.status, PAGES_LINGER_S * is_watched())

    def hand_over() -> None:
        """A page that is open stays, and gets the report."""
        over = remote.view.status and remote.view.status.phase is Phase.DONE
        if over and is_watched():
            last = snapshot(remote.view)
            keep_serving(spare, last, host.run.folder.resolve(), guard, options.tiles, folder)

    spare = host.on_exit.enter_context(listener.dup())
    thread.start()
    host.on_exit.callback(hand_over)
    host.on_exit.callback(thread.join, 2.0)
    host.on_exit.callback(ending.set)
    host.every_wall(0.1, watch)
