"""What to do when a node process ends. `fly` and the launch files both follow this."""

import signal
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto

from uav_deploy_ros.bringup import leftovers
from uav_deploy_ros.bringup.processes import Process
from uav_deploy_ros.bringup.run import Run

RESTARTS = 3
FINISH_GRACE_S = 10.0
"""How long the other nodes get to end by themselves once the planner has."""
_RESTARTABLE = ("planner", "bridge", "monitor", "recorder", "ground", "adsb", "tak")
_SIMULATORS = ("simulator", "px4")
_NEEDED_TO_GO_ON = ("monitor", "aggregator", "clients")


class Reaction(Enum):
    NOTHING = auto()
    RESTART = auto()
    FINISH = auto()
    """The flight is over: end whatever is left after `FINISH_GRACE_S`."""
    END_ALL = auto()


@dataclass(frozen=True)
class Verdict:
    response: Reaction
    text: str = ""


class Exits:
    def __init__(self, run: Run, processes: list[Process]) -> None:
        self.failure: tuple[int, str] | None = None
        """The exit status and the cause, if a dead node has spoilt the run."""
        self.over = False
        """Once this is set, a process that ends is no news."""
        self._run = run
        self._bridges = {process for process in processes if process.kind == "bridge"}
        self._restarts: Counter[Process] = Counter()
        self._planner_gone = False

    @property
    def worth_a_report(self) -> bool:
        """False if a dead node ended the run before anything flew."""
        return self.failure is None or self._run.checkpoint.exists()

    def judge(
        self, process: Process, status: int, last_words: str = "", may_restart: bool = True
    ) -> Verdict:
        if self.over:
            return Verdict(Reaction.NOTHING)
        if status == 0:
            self._bridges.discard(process)
            self.over = process.kind == "planner" or (self._planner_gone and not self._bridges)
            return Verdict(Reaction.FINISH if self.over else Reaction.NOTHING)
        how = (
            f"was killed by {_signal_name(-status)}"
            if status < 0
            else f"ended with status {status}"
        )
        text = f"the {process.name} node {how}" + (f": {last_words}" if last_words else "")
        if process.kind in _SIMULATORS or not self._run.checkpoint.exists():
            # Status 2 is our own refusal, which has named its cause.
            if (
                status != 2
                and not self._run.checkpoint.exists()
                and (advice := leftovers.suspects())
            ):
                text += f"; {advice}"
            self.over, self.failure = True, (2 if status == 2 else 1, text)
            return Verdict(Reaction.END_ALL)
        if may_restart and process.kind in _RESTARTABLE and self._restarts[process] < RESTARTS:
            self._restarts[process] += 1
            return Verdict(Reaction.RESTART, f"{text}; starting it again")
        return self._give_up(process, text)

    def give_up_starting(self, waited_s: float) -> None:
        """No node has died, but the planner has heard nothing."""
        advice = leftovers.suspects() or "a firewall must let them use loopback"
        text = f"the nodes have not heard each other in {waited_s:.0f} s (see {self._run.logs})"
        self.over, self.failure = True, (1, f"{text}; {advice}")

    def _give_up(self, process: Process, text: str) -> Verdict:
        self._bridges.discard(process)
        self.failure = self.failure or (1, text)
        if process.kind == "planner":
            self._planner_gone, self.over = True, not self._bridges
            response = Reaction.FINISH if self.over else Reaction.NOTHING
            return Verdict(response, f"{text}; the bridges send their vehicles home")
        if process.kind in _NEEDED_TO_GO_ON:
            self._run.request_recall(text)
            return Verdict(Reaction.NOTHING, f"{text}; the swarm comes home")
        return Verdict(Reaction.NOTHING, f"{text}; the flight goes on without it")


def _signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:
        return f"signal {number}"
