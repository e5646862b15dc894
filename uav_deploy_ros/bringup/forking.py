"""Starting the nodes of a run as forks of one process, which loads what they all need.

They then share those libraries' memory, and none spends a second on loading them.
"""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import psutil

_PR_SET_CHILD_SUBREAPER = 36


class Fork:
    """A child of ours that another process made. It is handled as a `Popen` is."""

    def __init__(self, pid: int) -> None:
        self.pid, self._process = pid, psutil.Process(pid)
        self._status: int | None = None

    def poll(self) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0.0)
        return self._status

    def wait(self, timeout: float | None = None) -> int:
        if self._status is None:
            try:
                self._status = int(self._process.wait(timeout))
            except psutil.TimeoutExpired:
                raise subprocess.TimeoutExpired(str(self.pid), timeout or 0.0) from None
        return self._status

    def terminate(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGTERM)


Child = Fork | subprocess.Popen[bytes]


def fork_nodes(
    nodes: Sequence[tuple[Sequence[str], Path]], stdout: int, environment: Mapping[str, str]
) -> list[Child]:
    """A child for each command and log, in a session of its own.

    If they cannot all be made, the last child is the process that failed to, with that one's log.
    """
    pids_out, pids_in = os.pipe()
    # Each fork shows its own command in the room that this one takes.
    room = max((" ".join(command) for command, _ in nodes), key=lambda text: len(text.encode()))
    with _adopting(), os.fdopen(pids_out) as pids, nodes[0][1].open("ab") as log:
        try:
            maker = subprocess.Popen(
                [sys.executable, "-m", "uav_deploy_ros.nodes.forks", str(pids_in), room],
                stdin=subprocess.PIPE,
                stdout=stdout,
                stderr=log,
                env=environment,
                pass_fds=[pids_in],
                start_new_session=True,
            )
        finally:
            os.close(pids_in)
        maker.communicate(json.dumps([(command, str(path)) for command, path in nodes]).encode())
        children: list[Child] = [Fork(int(line)) for line in pids]
    return children + [maker] * (len(children) < len(nodes))


@contextlib.contextmanager
def _adopting() -> Iterator[None]:
    """Meanwhile, the children of a child that ends become ours."""
    prctl = ctypes.CDLL(None).prctl
    prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        yield
    finally:
        prctl(_PR_SET_CHILD_SUBREAPER, 0, 0, 0, 0)
