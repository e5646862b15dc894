"""Running a list of processes to the end of the flight, without `ros2 launch`."""

import contextlib
import math
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from uav_deploy_ros.bringup import leftovers
from uav_deploy_ros.bringup.exits import FINISH_GRACE_S, Exits, Response
from uav_deploy_ros.bringup.processes import Process, environment, processes
from uav_deploy_ros.bringup.run import Run

_WATCH_EVERY_S = 0.1
_TERMINATE_S = 8.0
START_UP_S = {"embedded": 30.0, "none": 30.0, "sih": 120.0, "gazebo": 300.0}
"""How long the nodes may fail to hear each other, once they have stopped working at their start."""
_LONGEST_START_UP = 10
"""Times that, however busy they are."""
_BUSY_SHARE = 0.5
_LAST_BYTES = 8000
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class Supervisor:
    """Each process gets a session of its own, so that a Ctrl-C reaches this one alone."""

    def __init__(self, run: Run, show: Callable[[str], None], heard: Callable[[], bool]) -> None:
        """`heard` says whether one node has heard another. A line of the log shows that too."""
        self._run, self._show, self._heard = run, show, heard
        self._processes = processes(run)
        self._exits = Exits(run, self._processes)
        self._running: dict[Process, subprocess.Popen[bytes]] = {}
        self._log_starts: dict[Process, int] = {}
        self._start_up: _StartUp | None = _StartUp(START_UP_S[run.options.simulator])
        self._end_at = math.inf
        self._interrupts = self._interrupts_told = 0
        # The flight's log comes by a pipe, so a full disk cannot hide it. A terminal that
        # has stalled loses lines and blocks no node.
        self._log_out, self._log_in = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)

    def fly(self) -> Exits:
        """Run until every process has ended, and say how they did."""
        with self._signals(), os.fdopen(self._log_out, "rb") as progress:
            try:
                for process in self._processes:
                    self._start(process)
                while self._running and time.monotonic() < self._end_at:
                    time.sleep(_WATCH_EVERY_S)
                    for line in (progress.read() or b"").decode(errors="replace").splitlines():
                        if not _COLOURS.search(line):  # Else it is the middleware that complains.
                            self._start_up = None
                        self._show(line)
                    self._answer_interrupts()
                    self._reap()
                    self._watch_start_up()
            finally:
                self._end_all()
                os.close(self._log_in)
        return self._exits

    def _start(self, process: Process) -> None:
        with self._log(process).open("ab") as log:
            self._log_starts[process] = log.tell()
            self._running[process] = subprocess.Popen(
                process.command,
                stdin=subprocess.DEVNULL,
                stdout=self._log_in,
                stderr=log,
                env=os.environ | environment(self._run),
                start_new_session=True,
            )

    def _log(self, process: Process) -> Path:
        return self._run.logs / f"{process.name}.log"

    def _reap(self) -> None:
        for process, child in list(self._running.items()):
            if (status := child.poll()) is None:
                continue
            del self._running[process]
            _kill_group(child)
            verdict = self._exits.judge(process, status, self._last_words(process, status))
            if verdict.text:
                self._show(f"warning: {verdict.text}")
            if verdict.response is Response.RESTART:
                self._start(process)
            elif verdict.response is not Response.NOTHING:
                grace_s = FINISH_GRACE_S if verdict.response is Response.FINISH else 0.0
                self._end_at = min(self._end_at, time.monotonic() + grace_s)

    def _last_words(self, process: Process, status: int) -> str:
        if status in (0, -signal.SIGKILL, -signal.SIGTERM, 128 + signal.SIGTERM):
            return ""  # What it last said is not why it ended.
        text = ""
        with contextlib.suppress(OSError), self._log(process).open("rb") as log:
            log.seek(max(self._log_starts[process], log.seek(0, os.SEEK_END) - _LAST_BYTES))
            text = _COLOURS.sub("", log.read().decode(errors="replace")).strip()
        _, found, message = f"\n{text}".rpartition("\nerror: ")
        last = text.rpartition("\n")[2]
        return (
            message if found and status in (1, 2) else f"{last} (see {self._log(process)})".strip()
        )

    def _watch_start_up(self) -> None:
        # Once there is a checkpoint a vehicle may be in the air, and silence is no reason to end.
        if self._start_up is None or self._exits.over or self._run.checkpoint.exists():
            self._start_up = None
            return
        late = self._start_up.is_late([child.pid for child in self._running.values()])
        slow = self._start_up.is_slow()
        if (late or slow) and self._heard():
            self._start_up = None
        elif late:
            self._exits.give_up_starting(self._start_up.waited_s)
            self._end_at = 0.0
        elif slow and (advice := leftovers.suspects()):
            self._show(f"warning: the nodes do not hear each other yet; {advice}")

    def _answer_interrupts(self) -> None:
        if self._interrupts == self._interrupts_told:
            return
        self._interrupts_told = self._interrupts
        if self._interrupts == 1 and self._run.checkpoint.exists():
            self._show("Returning to land. A second Ctrl-C leaves at once.")
            self._run.request_recall()
        else:
            self._show("Leaving now. A real vehicle in the air returns by its link-loss failsafe.")
            self._exits.over, self._end_at = True, 0.0

    @contextlib.contextmanager
    def _signals(self) -> Iterator[None]:
        def count(number: int, _frame: object) -> None:
            if number == signal.SIGHUP:  # A closed terminal may send it more than once.
                self._interrupts = max(self._interrupts, 1)
            else:
                self._interrupts += 2 if number == signal.SIGTERM else 1

        numbers = [signal.SIGINT, signal.SIGTERM]
        numbers += [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)
        before = {number: signal.signal(number, count) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _end_all(self) -> None:
        for child in self._running.values():
            child.terminate()
        deadline = time.monotonic() + _TERMINATE_S
        for child in self._running.values():
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(max(0.0, deadline - time.monotonic()))
            _kill_group(child)
            child.wait()


class _StartUp:
    """The deadline for the nodes to hear each other. A slow machine's work does not count."""

    def __init__(self, allowed_s: float) -> None:
        self._allowed_s, self._idle_s, self._warned = allowed_s, 0.0, False
        self._began_s = self._looked_s = time.monotonic()

    @property
    def waited_s(self) -> float:
        return time.monotonic() - self._began_s

    def is_late(self, pids: list[int]) -> bool:
        now_s = time.monotonic()
        if sum(map(_is_at_work, pids)) < _BUSY_SHARE * len(pids):
            self._idle_s += min(now_s - self._looked_s, 1.0)  # A laptop may have slept.
        self._looked_s = now_s
        return self._idle_s > self._allowed_s or self.waited_s > _LONGEST_START_UP * self._allowed_s

    def is_slow(self) -> bool:
        """True once."""
        slow = not self._warned and self._idle_s > self._allowed_s / 3
        self._warned |= slow
        return slow


def _is_at_work(pid: int) -> bool:
    with contextlib.suppress(psutil.Error):
        return psutil.Process(pid).status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
    return False


def _kill_group(child: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
