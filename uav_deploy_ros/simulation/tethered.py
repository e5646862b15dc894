"""A program that cannot outlive the process that started it, nor leave children behind."""

import contextlib
import os
import re
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

# A watchdog in the program's process group reads a pipe that only we hold open. However we end,
# the kernel closes the pipe, and the watchdog kills the group.
_TETHER = 'exec 3<&0; (trap "" HUP; read -r _ <&3; kill -s KILL 0) & exec "$@" </dev/null 3<&-'
_NICE = ("nice", "-n", "5")
_LAST_LINES = 4
_UNSAVED = "[parameters] param "
"""PX4 says often that it cannot save its parameters. `sitl/px4-alias.sh` wants it so."""


class Tethered:
    """Runs in a process group of its own, so a Ctrl-C meant for the swarm does not reach it.

    Linux shares the CPU between sessions first. A program gets a session, and so a share, of its
    own, unless it is `yielding`: then it stays in ours, at a lower priority.
    """

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        log: Path,
        yielding: bool = False,
    ) -> None:
        self.log = log
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                ["/bin/sh", "-c", _TETHER, "tether", *(_NICE if yielding else ()), *command],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=not yielding,
                preexec_fn=os.setpgrp if yielding else None,
            )

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def send(self, number: signal.Signals) -> None:
        """Signal the program alone, if it still runs."""
        self._process.send_signal(number)

    def last_words(self) -> str:
        """Its errors, or else the end of its log, and where the rest is."""
        text = re.sub(r"\x1b\[[0-9;]*m", "", self.log.read_text(errors="replace"))
        lines = [line.strip() for line in text.splitlines() if _UNSAVED not in line]
        errors = [line for line in lines if "ERROR" in line or "[Err]" in line]
        return f"{'; '.join(filter(None, (errors or lines)[-_LAST_LINES:]))} (see {self.log})"

    def close(self, grace_s: float = 0.0) -> None:
        """Give it some time to end by itself, then kill all that is left of it."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0.0, grace_s))
        if self._process.stdin is not None and not self._process.stdin.closed:
            # The watchdog keeps the group's number in use, so this cannot hit a stranger.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            self._process.stdin.close()
        self._process.wait()
