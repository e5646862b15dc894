"""A run under `ros2 launch`.

`ros2` runs on the system's Python, which lacks our requirements, so this imports none of them.
All that needs them is asked of `cli/launcher.py`, in a Python that has them.
"""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    TimerAction,
)
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from uav_deploy_ros.bringup.options import launch_arguments
from uav_deploy_ros.model.errors import RunError

_WAY_HOME_S = "3600"
"""After a Ctrl-C, launch would end the nodes in 5 s. They need the time to bring the swarm home."""
_WATCH_START_EVERY_S = 0.5

Json = dict[str, Any]


def describe(simulated: bool) -> Any:
    """The launch description of a simulated flight, or of a real one."""
    options = launch_arguments(simulated)
    declared = [
        DeclareLaunchArgument(
            option.name,
            default_value=str(option.default).lower() if option.is_switch else "",
            description=option.meaning,
        )
        for option in options
    ]

    def begin(context: Any) -> list[Any]:
        given = {option.name: context.launch_configurations[option.name] for option in options}
        # A namespace that an including file has pushed is gone by the time of a restart.
        namespace = context.launch_configurations.get("ros_namespace") or "/"
        if not simulated:
            if not (given["mission"] or given["resume"]):
                raise RunError("real vehicles need mission:=FILE, or resume:=RUN")
            given["sim"] = "none"
        return _Flight(_Launcher(), namespace).start(given)

    return LaunchDescription([*declared, OpaqueFunction(function=begin)])


def _pythons() -> Iterator[str]:
    """The active venv's, the one that `uav-deploy` was built with, and our own."""
    if venv := os.environ.get("VIRTUAL_ENV"):
        yield str(Path(venv, "bin", "python"))
    if command := shutil.which("uav-deploy"):
        with contextlib.suppress(OSError), Path(command).open(errors="replace") as script:
            if (first := script.readline().strip()).startswith("#!") and "python" in first:
                yield first.removeprefix("#!")
    yield sys.executable


class _Launcher:
    """Asks in lines of JSON. The launcher ends when this process does."""

    def __init__(self) -> None:
        tried = []
        for python in dict.fromkeys(_pythons()):
            if not (problem := self._start(python)):
                return
            tried.append(f"{python} ({problem})")
        raise RunError(
            f"no Python has the requirements of uav_deploy_ros. Tried: {', '.join(tried)}. "
            "Activate the venv in which you ran `pip install -r requirements.txt`"
        )

    def ask(self, **question: Any) -> Json:
        with contextlib.suppress(OSError):
            print(json.dumps(question), file=self._line, flush=True)
            if answer := self._line.readline():
                if "error" in (said := json.loads(answer)):
                    raise RunError(said["error"])
                return dict(said)
        raise RunError("the process that looks after the run has died")

    def _start(self, python: str) -> str:
        # The rclpy wheels set up each Python environment once, and mark that in this variable.
        own = os.environ | {"_ROS_WHEELS_BOOTSTRAP_COMPLETE": ""}
        ours, theirs = socket.socketpair()
        with ours, theirs:
            command = [python, "-m", "uav_deploy_ros.cli.launcher", str(theirs.fileno())]
            try:
                # In a session of its own, so that it outlives a Ctrl-C.
                subprocess.Popen(
                    command, env=own, pass_fds=[theirs.fileno()], start_new_session=True
                )
            except OSError as error:
                return str(error.strerror)
            self._line = ours.makefile("rw", encoding="utf-8")
        try:
            return str(self.ask()["lacks"])
        except RunError:
            return "it cannot run the package"


class _Flight:
    """It shuts nothing down, so the other nodes of a file that includes ours go on."""

    def __init__(self, launcher: _Launcher, namespace: str) -> None:
        self._launcher, self._namespace = launcher, namespace
        self._running: dict[int, Any] = {}
        self._grace: Any = None

    def start(self, arguments: dict[str, str]) -> list[Any]:
        self._run = self._launcher.ask(arguments=arguments)
        return [
            *(LogInfo(msg=line) for line in self._run["banner"]),
            *map(self._execute, range(len(self._run["processes"]))),
            self._watch_start_soon(),
        ]

    def _watch_start_soon(self) -> Any:
        watch = OpaqueFunction(function=self._watch_start)
        return TimerAction(period=_WATCH_START_EVERY_S, actions=[watch])

    def _watch_start(self, _context: Any) -> list[Any]:
        if not self._running:
            return []
        verdict = self._launcher.ask(running=self._pids())
        return self._obey(verdict) + ([self._watch_start_soon()] if verdict["starting"] else [])

    def _obey(self, verdict: Json) -> list[Any]:
        if verdict["response"] == "END_ALL":
            self._end_all()
        return [LogInfo(msg=f"warning: {verdict['text']}")] if verdict["text"] else []

    def _execute(self, index: int) -> Any:
        process = self._run["processes"][index]
        common = {
            "additional_env": self._run["environment"],
            "output": "screen",
            "sigterm_timeout": _WAY_HOME_S,
            "on_exit": partial(self._ended, index),
        }
        if process["node"]:
            action = Node(
                executable=process["command"][0],
                arguments=process["command"][1:],
                exec_name=process["name"],
                name=process["node"],
                namespace=process["namespace"] or self._namespace,
                parameters=[{"use_sim_time": self._run["use_sim_time"]}],
                **common,
            )
        else:
            action = ExecuteProcess(cmd=process["command"], name=process["name"], **common)
        self._running[index] = action
        return action

    def _ended(self, index: int, event: Any, context: Any) -> list[Any]:
        del self._running[index]
        verdict = self._launcher.ask(
            ended=index, status=event.returncode, may_restart=not context.is_shutdown
        )
        actions = self._obey(verdict)
        if verdict["response"] == "RESTART":
            actions.append(self._execute(index))
        elif verdict["response"] == "FINISH" and self._running and not context.is_shutdown:
            late = OpaqueFunction(function=lambda _: self._end_all())
            self._grace = TimerAction(period=self._run["finish_grace_s"], actions=[late])
            actions.append(self._grace)
        if not self._running:
            actions.append(OpaqueFunction(function=self._debrief))
        return actions

    def _pids(self) -> list[int]:
        details = [action.process_details or {} for action in self._running.values()]
        return [each["pid"] for each in details if "pid" in each]

    def _end_all(self) -> None:
        for pid in self._pids():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)

    def _debrief(self, context: Any) -> list[Any]:
        if self._grace:
            self._grace.cancel()
        if not (failure := self._launcher.ask(debrief=True)["failure"]):
            return []

        def fail(*_: object) -> None:
            raise RunError(failure)  # The only way to make launch exit with 1.

        if context.is_shutdown:
            fail()
        return [
            LogInfo(msg=f"error: {failure}"),
            RegisterEventHandler(OnShutdown(on_shutdown=fail)),
        ]
