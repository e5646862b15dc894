"""A run under `ros2 launch`. Only the launch files import this, since it needs `launch`."""

import contextlib
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)

from launch import LaunchDescription
from uav_deploy_ros.bringup.exits import FINISH_GRACE_S, Exits, Response
from uav_deploy_ros.bringup.prepare import banner, prepare
from uav_deploy_ros.bringup.processes import Process, environment, processes
from uav_deploy_ros.bringup.run import Options, Run
from uav_deploy_ros.bringup.simulators import choose_simulator
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.model.errors import InputError, RunError

_COMMON = {
    "planner": ("", "Replaces the mission's planner."),
    "seed": ("", "Replaces the mission's seed."),
    "out": ("", "A new folder for the run. Left out: runs/DATE-TIME."),
    "ui": ("true", "Serve the ground page."),
    "ui_host": ("127.0.0.1", "Any address but loopback gets a token."),
    "ui_port": ("", "Left out: 8080 or the next free."),
    "tiles": ("", "An MBTiles file for the map."),
}
_SIMULATION = {
    "mission": ("", "A mission file. Left out: the default mission."),
    "sim": ("", "embedded, sih or gazebo. Left out: Gazebo, else SIH, else embedded."),
    "speed": ("", "At most this many times real time."),
    "wait": ("false", "Wait for the operator's start."),
    "display": ("false", "Open Gazebo's window."),
}
_FIELD = {"mission": (None, "A mission file, with fleet.vehicles.")}
_WAY_HOME_S = "3600"
"""After a Ctrl-C, launch would end the nodes in 5 s. They need the time to bring the swarm home."""


def describe(simulated: bool) -> Any:
    """The launch description of a simulated flight, or of a real one."""
    arguments = {**(_SIMULATION if simulated else _FIELD), **_COMMON}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_begin, args=[simulated])])


def _begin(context: Any, simulated: bool) -> list[Any]:
    given = context.launch_configurations
    mission, out = (
        Path(given[key]).expanduser() if given[key] else None for key in ("mission", "out")
    )
    scenario = load_scenario(mission, given["planner"] or None, _number(given, "seed", int))
    options = Options(
        simulator=(given["sim"] or choose_simulator()) if simulated else "none",
        speed=_number(given, "speed", float) if simulated else None,
        display=simulated and _flag(given, "display"),
        wait_for_start=simulated and _flag(given, "wait"),
        ui=_flag(given, "ui"),
        ui_host=given["ui_host"],
        ui_port=_number(given, "ui_port", int),
        tiles=str(Path(given["tiles"]).expanduser().resolve()) if given["tiles"] else None,
    )
    held = contextlib.ExitStack()
    run = prepare(scenario, options, out, held)
    return [*(LogInfo(msg=line) for line in banner(run, scenario)), *_Flight(run, held).start()]


def _number(given: dict[str, str], name: str, kind: type) -> Any:
    try:
        return kind(given[name]) if given[name] else None
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f"{name}:={given[name]} must be {wanted}") from None


def _flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name}:={given[name]} must be true or false")
    return given[name].lower() in ("true", "1")


class _Flight:
    def __init__(self, run: Run, held: contextlib.ExitStack) -> None:
        self._run, self._held = run, held
        self._processes = processes(run)
        self._exits = Exits(run, self._processes)
        self._running: dict[Process, Any] = {}

    def start(self) -> list[Any]:
        return [self._execute(process) for process in self._processes]

    def _execute(self, process: Process) -> Any:
        self._running[process] = ExecuteProcess(
            cmd=list(process.command),
            name=process.name,
            additional_env=environment(self._run),
            output="screen",
            sigterm_timeout=_WAY_HOME_S,
            on_exit=partial(self._ended, process),
        )
        return self._running[process]

    def _ended(self, process: Process, event: Any, context: Any) -> list[Any]:
        del self._running[process]
        verdict = self._exits.judge(process, event.returncode, may_restart=not context.is_shutdown)
        actions = [LogInfo(msg=f"warning: {verdict.text}")] if verdict.text else []
        if verdict.response is Response.RESTART:
            actions.append(self._execute(process))
        elif verdict.response is Response.END_ALL:
            self._end_all()
        elif verdict.response is Response.FINISH and not context.is_shutdown:
            late = OpaqueFunction(function=lambda _: self._end_all())
            actions.append(TimerAction(period=FINISH_GRACE_S, actions=[late]))
        if not self._running:
            actions.append(OpaqueFunction(function=lambda _: self._debrief()))
        return actions

    def _end_all(self) -> None:
        for action in self._running.values():
            if action.process_details and "pid" in action.process_details:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(action.process_details["pid"], signal.SIGTERM)

    def _debrief(self) -> list[Any]:
        """Blocks, since launch starts no process after a Ctrl-C. An error makes it exit with 1."""
        self._held.close()
        command = [sys.executable, "-m", "uav_deploy_ros.cli.debrief", str(self._run.folder)]
        status = subprocess.call(command) if self._exits.worth_a_report else 1
        if self._exits.failure is not None:
            raise RunError(self._exits.failure[1])
        if status:
            raise RunError("the flight fell short")
        return [Shutdown(reason="the flight is over")]
