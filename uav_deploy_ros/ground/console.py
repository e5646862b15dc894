"""Status and commands for a terminal, which must first find its flight and hear it."""

import asyncio
import contextlib
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import psutil

from uav_deploy_ros.ground.changes import Change
from uav_deploy_ros.ground.commands import Answer, OperatorCommand, Swarm
from uav_deploy_ros.ground.state import Json, snapshot
from uav_deploy_ros.mission.incident import Ruling
from uav_deploy_ros.model.errors import InputError, RunError

HEAR_WITHIN_S = 10.0
HEAR_ALL_WITHIN_S = 3.0
HOLD_WITHIN_S = 4.0
"""A hold waits no longer for a planner that may be dead, because the bridges take it too."""
_DELIVERY_S = 1.0
_WATCH_EFFECTS_S = 0.05


def _own_processes() -> Iterator[tuple[psutil.Process, Sequence[str]]]:
    for process in psutil.process_iter(["cmdline", "uids"]):
        if process.info["uids"] and process.info["uids"].real == os.getuid():
            yield process, process.info["cmdline"] or ()


def command_lines() -> Iterable[Sequence[str]]:
    """Those of this user's processes."""
    return (words for _, words in _own_processes())


def _run_of(words: Sequence[str]) -> Path | None:
    is_node = "uav_deploy_ros.nodes" in words and "--run" in words[:-1]
    return Path(words[words.index("--run") + 1]).resolve() if is_node else None


def environment_of(folder: Path) -> Mapping[str, str]:
    """That of a flight's nodes, which another terminal's need not match. Failing that, our own."""
    for process, words in _own_processes():
        if _run_of(words) == folder.resolve():
            with contextlib.suppress(psutil.Error):
                if environment := dict(process.environ()):
                    return environment
    return dict(os.environ)


def running_runs(processes: Iterable[Sequence[str]]) -> list[Path]:
    return sorted(set(filter(None, map(_run_of, processes))))


def find_run(named: Path | None, processes: Iterable[Sequence[str]]) -> Path:
    """The folder of a flight that is going on: the named one, or else the only one."""
    running = running_runs(processes)
    if named is not None:
        if not (named / "state" / "run.json").is_file():
            raise InputError(f"{named}: not the folder of a run; name the one that `fly` printed")
        # Its ROS domain may by now be another flight's, which must not get this one's commands.
        if named.resolve() not in running:
            raise RunError(f"{named}: this flight is not running")
        return named
    if not running:
        raise RunError("no flight of yours is running on this machine")
    if len(running) > 1:
        folders = ", ".join(map(str, running))
        raise InputError(f"several flights are running ({folders}): choose one with --run")
    return running[0]


async def hear(swarm: Swarm) -> Json:
    """The state, once discovery has had its time."""
    view = swarm.view
    await _watch(swarm, lambda: view.status is not None, HEAR_WITHIN_S)
    if not view.status and not view.states:
        raise RunError("the flight is not heard over ROS: check ROS_AUTOMATIC_DISCOVERY_RANGE")

    await _watch(swarm, lambda: len(view.states) == len(view.uavs), HEAR_WITHIN_S)
    await _watch(
        swarm, lambda: bool(view.members and view.links and view.cells.rows), HEAR_ALL_WITHIN_S
    )
    return snapshot(view, stale=view.status is None)


async def order(
    swarm: Swarm, command: OperatorCommand, wait_s: float
) -> tuple[Answer, Json | None]:
    """Send a command, and follow it until every vehicle is done or `wait_s` is over."""
    patience_s = HOLD_WITHIN_S if command.name == "hold" else HEAR_WITHIN_S
    await _watch(swarm, lambda: swarm.view.status is not None, patience_s)
    await _watch(swarm, lambda: bool(swarm.view.status or swarm.view.states), HEAR_WITHIN_S)
    sent_s = swarm.view.status.stamp_s if swarm.view.status else 0.0
    answer = await swarm.send(command)
    if answer.answered and not answer.accepted:
        return answer, None

    def report() -> Json | None:
        for entry in snapshot(swarm.view)["commands"]:
            if OperatorCommand(entry["name"], entry["uav"], entry["cell"]) == command:
                return dict(entry) if entry["time_s"] >= sent_s - 0.01 else None
        return None

    def settled() -> bool:
        entry = report()
        heard = len(swarm.view.states) == len(swarm.view.uavs)
        return (
            heard and entry is not None and all(e["verdict"] != "pending" for e in entry["effects"])
        )

    await _watch(swarm, settled, wait_s if answer.accepted else _DELIVERY_S)
    return answer, report()


async def change(swarm: Swarm, wanted: Change) -> Ruling | None:
    await _watch(swarm, lambda: swarm.view.status is not None, HEAR_WITHIN_S)
    return await swarm.change(wanted)


async def _watch(swarm: Swarm, condition: Callable[[], bool], within_s: float) -> None:
    until_s = time.monotonic() + within_s
    swarm.poll()
    while not condition() and time.monotonic() < until_s:
        await asyncio.sleep(_WATCH_EFFECTS_S)
        swarm.poll()
