"""Looks after a run for `bringup/launching.py`, whose Python may lack our requirements.

It answers each line of JSON on the socket that it is given, and holds the run's ports meanwhile.
"""

import contextlib
import json
import os
import socket
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uav_deploy_ros.model.errors import InputError, RunError

if TYPE_CHECKING:
    from uav_deploy_ros.bringup.run import Options

Json = dict[str, Any]
_NEEDED = ("uav_deploy_ros.bringup.prepare", "rosbags", "rclpy", "mavsdk")


def _answers(ask: Callable[[], Json]) -> Iterator[Json]:
    ask()
    try:
        for name in _NEEDED:
            import_module(name)
    except ImportError as error:
        yield {"lacks": str(error).partition("\n")[0]}
        return
    yield {"lacks": ""}

    from uav_deploy_ros.bringup.exits import FINISH_GRACE_S, Exits
    from uav_deploy_ros.bringup.prepare import banner, prepare
    from uav_deploy_ros.bringup.processes import environment, processes
    from uav_deploy_ros.bringup.start_up import StartUp
    from uav_deploy_ros.cli.briefing import planner_is_recorded, tile_warnings
    from uav_deploy_ros.kinds.loading import load_scenario

    given = ask()["arguments"]
    planner, seed = given["planner"] or None, _number(given, "seed", int)
    scenario = load_scenario(_path(given, "mission"), planner, seed)
    warnings = tile_warnings(_path(given, "tiles"), scenario.site)
    with contextlib.ExitStack() as held:
        run = prepare(scenario, _options(given), _path(given, "out"), held)
        listed = processes(run, parent=os.getppid())
        exits = Exits(run, listed)
        yield {
            "banner": [*warnings, *banner(run, scenario)],
            "processes": [vars(process) for process in listed],
            "environment": environment(run) | {"_ROS_WHEELS_BOOTSTRAP_COMPLETE": ""},
            "use_sim_time": run.options.simulated,
            "finish_grace_s": FINISH_GRACE_S,
        }
        start_up = StartUp(run, exits, lambda: planner_is_recorded(run))
        while "debrief" not in (news := ask()):
            if "running" in news:
                verdict = start_up.watch(news["running"])
            else:
                process = listed[news["ended"]]
                verdict = exits.judge(process, news["status"], may_restart=news["may_restart"])
            yield {
                "response": verdict.response.name,
                "text": verdict.text,
                "starting": not start_up.is_over,
            }

    from uav_deploy_ros.cli.debrief import debrief

    status = debrief(run) if exits.worth_a_report else 1
    sys.stdout.flush()
    yield {"failure": exits.failure[1] if exits.failure else "the flight fell short" * bool(status)}


def _options(given: dict[str, str]) -> "Options":
    from uav_deploy_ros.bringup.run import Options, uav_numbers
    from uav_deploy_ros.bringup.simulators import choose_simulator

    tiles = _path(given, "tiles")
    return Options(
        simulator=given["sim"] or choose_simulator(),
        speed=_number(given, "speed", float),
        display=_flag(given, "display"),
        wait_for_start=_flag(given, "wait"),
        ui=_flag(given, "ui"),
        ui_host=given["ui_host"],
        ui_port=_number(given, "ui_port", int),
        tiles=str(tiles.resolve()) if tiles else None,
        open_discovery=_flag(given, "open_discovery"),
        companions=uav_numbers(given.get("companions", "")),
        adsb=given["adsb"] or None,
        qnh_hpa=_number(given, "qnh", float),
        tak=given["tak"] or None,
    )


def _path(given: dict[str, str], name: str) -> Path | None:
    return Path(given[name]).expanduser() if given[name] else None


def _number(given: dict[str, str], name: str, kind: type) -> Any:
    try:
        return kind(given[name]) if given.get(name) else None
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f"{name}:={given[name]} must be {wanted}") from None


def _flag(given: dict[str, str], name: str) -> bool:
    word = given.get(name, "false").lower()
    if word not in ("true", "false", "1", "0"):
        raise InputError(f"{name}:={given[name]} must be true or false")
    return word in ("true", "1")


def main(descriptor: int) -> None:
    with socket.socket(fileno=descriptor).makefile("rw", encoding="utf-8") as line:

        def ask() -> Json:
            if not (question := line.readline()):
                sys.exit(1)
            return dict(json.loads(question))

        try:
            for answer in _answers(ask):
                print(json.dumps(answer), file=line, flush=True)
        except (InputError, RunError) as error:
            print(json.dumps({"error": str(error)}), file=line, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
