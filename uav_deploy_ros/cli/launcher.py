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
from typing import Any

from uav_deploy_ros.bringup.options import read_options
from uav_deploy_ros.model.errors import InputError, RunError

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
    from uav_deploy_ros.bringup.processes import environment, processes
    from uav_deploy_ros.bringup.simulators import choose_simulator
    from uav_deploy_ros.bringup.start_up import StartUp
    from uav_deploy_ros.cli.briefing import brief, planner_is_recorded

    request, chosen = read_options(ask()["arguments"], lambda each, text: f"{each.name}:={text}")
    if not (request.resume or "simulator" in chosen):
        chosen["simulator"] = choose_simulator()
    with contextlib.ExitStack() as held:
        run, lines = brief(request, chosen, held)
        listed = processes(run, parent=os.getppid())
        exits = Exits(run, listed)
        yield {
            "banner": lines,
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
