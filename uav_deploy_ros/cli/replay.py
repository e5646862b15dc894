"""`uav-deploy replay`: a recorded flight in the ground page."""

import asyncio
import contextlib
import secrets
import signal
import socket
import sys
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.ground.guard import Guard, is_loopback
from uav_deploy_ros.ground.replay import Replay
from uav_deploy_ros.ground.server import GroundServer, listen
from uav_deploy_ros.ground.terminal import printable
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.ground.timeline import Timeline, used_names
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics

USUAL_PORT = 8090
"""Not a flight's, so that a page left open on a flight never turns into a replay."""


def replay(
    bag: Annotated[Path, typer.Argument(help="A bag's folder or file, or the folder of a run.")],
    ui_port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help=f"Left out: {USUAL_PORT}, or any free port."),
    ] = None,
    ui_host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback gets a token.")
    ] = "127.0.0.1",
    tiles: Annotated[Path | None, typer.Option(help="An MBTiles file for the background.")] = None,
) -> None:
    """Play a bag in the ground page, until Ctrl-C. It needs no ROS, and can send no command."""
    background = Tiles(tiles) if tiles else None
    source = load(bag, background)
    guard = Guard(ui_host, None if is_loopback(ui_host) else secrets.token_urlsafe(16))
    # A shell starts a background job with SIGINT ignored, and it is the only way to end this.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with _listen(ui_host, ui_port) as listener, contextlib.suppress(KeyboardInterrupt):
        print(f"Replay: {guard.address(listener.getsockname()[1])}", flush=True)
        asyncio.run(GroundServer(source, guard, background).run(listener))


def load(path: Path, background: Tiles | None = None) -> Replay:
    bag = open_bag(path)
    names = used_names({name: topic.msgtype for name, topic in bag.topics.items()})
    try:
        timeline = Timeline(bag.messages(names))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    notes, mission = list(bag.notes), topics.MISSION.name()
    if mission in bag.topics and bag.topics[mission].count > 1:
        texts = {data.rstrip(b"\0") for _, _, data in bag.messages([mission])}
        notes += ["the bag holds two flights or more, which are shown mixed"] * (len(texts) > 1)
    scenario = timeline.scenario
    unmapped = background.warning(scenario.site) if background and scenario else None
    for note in filter(None, (*notes, *timeline.notes, unmapped)):
        print(f"warning: {printable(note)}", file=sys.stderr)
    return Replay(timeline, notes)


def _listen(host: str, port: int | None) -> socket.socket:
    if port is None:
        with contextlib.suppress(RunError):
            return listen(host, USUAL_PORT)
    return listen(host, port or 0)
