"""`uav-deploy status`: how is the swarm?"""

import asyncio
import json
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uav_deploy_ros.bringup import leftovers
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.ground import console
from uav_deploy_ros.ground.terminal import status_text
from uav_deploy_ros.model.errors import RunError

if TYPE_CHECKING:
    from uav_deploy_ros.nodes.remote import Remote

RunOption = Annotated[
    Path | None,
    typer.Option("--run", help="The flight's folder. Needed only when several are running."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]


def status(folder: RunOption = None, as_json: JsonOption = False) -> None:
    """Show the state of a flight that is running on this machine."""
    with join(running(folder)) as swarm:
        state = asyncio.run(console.hear(swarm))
    print(json.dumps(state) if as_json else status_text(state))
    if state["stale"]:
        raise RunError("the planner is not heard")


def running(folder: Path | None) -> Run:
    return Run.load(console.find_run(folder, console.command_lines()))


def join(run: Run) -> "AbstractContextManager[Remote]":
    leftovers.adopt(console.environment_of(run.folder))  # rclpy reads them as it is imported.
    try:
        from uav_deploy_ros.nodes import remote
    except ImportError as error:
        raise RunError(f"this command needs ROS 2 ({error}): run `uav-deploy doctor`") from error
    return remote.join(run)
