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

from uav_deploy_ros.bringup.exits import FINISH_GRACE_S, Exits, Reaction, Verdict
from uav_deploy_ros.bringup.forking import Child, fork_nodes
from uav_deploy_ros.bringup.processes import Process, environment, processes
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.bringup.start_up import StartUp

_WATCH_EVERY_S = 0.1
_TERMINATE_S = 8.0
_LAST_BYTES = 8000
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class Supervisor:
    """Each process gets a session of its own, so that a Ctrl-C reaches this one alone."""

    def __init__(self, run: Run, show: Callable[[str], None], heard: Callable[[], bool]) -> None:
        """`heard` says whether one node has heard another. A line of the log shows that too."""
        self._run, self._show = run, show
        self._processes = processes(run)
        self._exits = Exits(run, self._processes)
        self._running: dict[Process, Child] = {}
        self._log_starts: dict[Process, int] = {}
        self._start_up = StartUp(run, self._exits, heard)
        self._end_at = math.inf
        self._interrupts = self._interrupts_told = 0
        # The flight's log comes by a pipe, so a full disk cannot hide it. A terminal that
        # has stalled loses lines and blocks no node.
        self._log_out, self._log_in = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)

    def fly(self) -> Exits:
        """Run until every process has ended, and say how they did."""
        with self._signals(), os.fdopen(self._log_out, "rb") as progress:
            try:
                self._start(self._processes)
                while self._running and time.monotonic() < self._end_at:
                    time.sleep(_WATCH_EVERY_S)
                    for line in (progress.read() or b"").decode(errors="replace").splitlines():
                        if not _COLOURS.search(line):  # Else it is the middleware that complains.
                            self._start_up.is_over = True
                        self._show(line)
                    self._answer_interrupts()
                    self._reap()
                    self._obey(self._start_up.watch([each.pid for each in self._running.values()]))
            finally:
                self._end_all()
                os.close(self._log_in)
        return self._exits

    def _start(self, some: list[Process]) -> None:
        variables = os.environ | environment(self._run)
        for process in some:
            with self._log(process).open("ab") as log:
                self._log_starts[process] = log.tell()
        if len(some) > 1:
            nodes = [(process.command, self._log(process)) for process in some]
            self._running.update(
                zip(some, fork_nodes(nodes, self._log_in, variables), strict=False)
            )
            return
        with self._log(some[0]).open("ab") as log:
            self._running[some[0]] = subprocess.Popen(
                some[0].command,
                stdin=subprocess.DEVNULL,
                stdout=self._log_in,
                stderr=log,
                env=variables,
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
            self._obey(verdict)
            if verdict.response is Reaction.RESTART:
                self._start([process])

    def _obey(self, verdict: Verdict) -> None:
        if verdict.text:
            self._show(f"warning: {verdict.text}")
        if verdict.response in (Reaction.FINISH, Reaction.END_ALL):
            grace_s = FINISH_GRACE_S if verdict.response is Reaction.FINISH else 0.0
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


def _kill_group(child: Child) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
