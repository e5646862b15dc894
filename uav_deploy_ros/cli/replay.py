"""`uav-deploy replay`: a recorded flight in the ground page."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.cli.page import TilesFile, UiHost, port_option, serve_page
from uav_deploy_ros.ground.replay import Replay
from uav_deploy_ros.ground.terminal import printable
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.ground.timeline import Timeline, used_names
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics

USUAL_PORT = 8090
"""Not a flight's, so that a page left open on a flight never turns into a replay."""


def replay(
    bag: Annotated[Path, typer.Argument(help="A bag's folder or file, or the folder of a run.")],
    ui_port: Annotated[int | None, port_option(USUAL_PORT)] = None,
    ui_host: UiHost = "127.0.0.1",
    tiles: TilesFile = None,
) -> None:
    """Play a bag in the ground page, until Ctrl-C. It needs no ROS, and can send no command."""
    background = Tiles(tiles) if tiles else None
    serve_page("Replay", load(bag, background), ui_host, ui_port, USUAL_PORT, background)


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
