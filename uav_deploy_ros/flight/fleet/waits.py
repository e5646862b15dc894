"""Telling the crew what is waited for, once a wait lasts long enough to wonder."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from uav_deploy_ros.model.swarm import Event

WAIT_KIND = "wait"
_TELL_AFTER_S = 10.0
_WATCHED_S, _AFTER_COMMAND_S = 60.0, 4.0
"""For a while after a command, a wait is told sooner."""
_TELL_AGAIN_S = 60.0
_OVER_S = 2.0


@dataclass
class _Wait:
    due_s: float
    noted_s: float
    told: bool = False


class Waits:
    def __init__(self, announce: Callable[[Event], None]) -> None:
        self.explained_s = -math.inf
        """When a wait that the crew has been told of last went on."""
        self._announce = announce
        self._waits: dict[tuple[int, str], _Wait] = {}
        self._commanded_s = -math.inf

    def expect(self, now_s: float) -> None:
        """The operator has given a command, and looks for its effect."""
        self._waits, self._commanded_s = {}, now_s

    def note(self, now_s: float, for_what: str, uav: int) -> None:
        """`uav` is 0 for the swarm."""
        wait = self._waits.get((uav, for_what))
        if wait is None or now_s - wait.noted_s > _OVER_S:
            watched = now_s - self._commanded_s < _WATCHED_S
            due_s = now_s + (_AFTER_COMMAND_S if watched else _TELL_AFTER_S)
            wait = self._waits[uav, for_what] = _Wait(due_s, now_s)
        wait.noted_s = now_s
        if now_s >= wait.due_s:
            wait.due_s, wait.told = now_s + _TELL_AGAIN_S, True
            text = f"{f'UAV {uav}' if uav else 'The swarm'} waits for {for_what}"
            self._announce(Event(now_s, WAIT_KIND, text, uav=uav))
        if wait.told:
            self.explained_s = now_s
