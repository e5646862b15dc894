"""Somebody else's planner, in a process of its own.

Code that never returns may also never let go of Python's lock, and then no thread beside it runs.
"""

import contextlib
import ctypes
import multiprocessing
import signal
import traceback
import weakref
from collections.abc import Mapping
from multiprocessing.connection import Connection
from typing import Any

from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.rules import Observation

_SET_PARENT_DEATH_SIGNAL = 1


class PlannerApart:
    """Its calls block the caller's thread alone. The process ends with this object."""

    def __init__(self, scenario: Scenario) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        process = context.Process(
            target=_serve, args=(theirs, scenario_text(scenario)), daemon=True
        )
        process.start()
        theirs.close()
        weakref.finalize(self, process.kill)

    def plan(self, observation: Observation) -> tuple[int, ...]:
        try:
            self._pipe.send(observation)
            cells, belief, problem = self._pipe.recv()
        except (EOFError, OSError) as error:
            raise RunError("the planner's process has ended") from error
        if problem:
            raise RunError(problem)
        if belief is not None:
            self.belief = lambda: belief
        return tuple(cells)


def _serve(pipe: Connection, mission_text: str) -> None:
    # Ctrl-C is for the nodes, and the kernel ends this process with the one that started it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    planner: Any = None
    with contextlib.suppress(EOFError):
        while True:
            observation = pipe.recv()
            try:
                planner = planner or mission_planner(scenario_from_text(mission_text))
                cells = [int(cell) for cell in planner.plan(observation)]
                held = planner.belief() if hasattr(planner, "belief") else None
                belief = (
                    held
                    if held is None
                    else dict(held if isinstance(held, Mapping) else enumerate(held))
                )
                pipe.send((cells, belief, ""))
            except Exception as error:
                traceback.print_exc()
                pipe.send((None, None, f"{str(error) or type(error).__name__}"))
