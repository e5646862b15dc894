"""The deadline for a run's nodes to hear each other. A slow machine's work does not count."""

import contextlib
import time
from collections.abc import Callable

import psutil

from uav_deploy_ros.bringup import leftovers
from uav_deploy_ros.bringup.exits import Exits, Reaction, Verdict
from uav_deploy_ros.bringup.run import Run

START_UP_S = {"embedded": 30.0, "none": 30.0, "sih": 120.0, "gazebo": 300.0}
"""How long the nodes may fail to hear each other, once they have stopped working at their start."""
_LONGEST_START_UP = 10
"""Times that, however busy they are."""
_BUSY_SHARE = 0.5


class StartUp:
    """Call `watch` at least once a second, until it `is_over`."""

    def __init__(self, run: Run, exits: Exits, heard: Callable[[], bool]) -> None:
        """`heard` says whether one node has heard another."""
        self.is_over = False
        self._run, self._exits, self._heard = run, exits, heard
        self._allowed_s, self._idle_s, self._warned = START_UP_S[run.options.simulator], 0.0, False
        self._began_s = self._looked_s = time.monotonic()

    def watch(self, pids: list[int]) -> Verdict:
        # Once there is a checkpoint a vehicle may be in the air, and silence is no reason to end.
        self.is_over = self.is_over or self._exits.over or self._run.checkpoint.exists()
        if self.is_over:
            return Verdict(Reaction.NOTHING)
        now_s = time.monotonic()
        if sum(map(_is_at_work, pids)) < _BUSY_SHARE * len(pids):
            self._idle_s += min(now_s - self._looked_s, 1.0)  # A laptop may have slept.
        self._looked_s, waited_s = now_s, now_s - self._began_s
        late = self._idle_s > self._allowed_s or waited_s > _LONGEST_START_UP * self._allowed_s
        slow = not self._warned and self._idle_s > self._allowed_s / 3
        self._warned |= slow
        if (late or slow) and self._heard():
            self.is_over = True
        elif late:
            self.is_over = True
            self._exits.give_up_starting(waited_s)
            return Verdict(Reaction.END_ALL)
        elif slow and (advice := leftovers.suspects()):
            return Verdict(Reaction.NOTHING, f"the nodes do not hear each other yet; {advice}")
        return Verdict(Reaction.NOTHING)


def _is_at_work(pid: int) -> bool:
    with contextlib.suppress(psutil.Error):
        return psutil.Process(pid).status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
    return False
