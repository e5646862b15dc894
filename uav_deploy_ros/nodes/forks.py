"""Loads what all nodes of a run need, forks each of them, and ends. See `bringup/forking.py`."""

import ctypes
import gc
import json
import os
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import NoReturn

gc.disable()  # A collection would write to every object, and so unshare its page.

from uav_deploy_ros.bringup.run import Run  # noqa: E402
from uav_deploy_ros.nodes import __main__ as node  # noqa: E402
from uav_deploy_ros.nodes.host import load_types  # noqa: E402

_FIRST_ARGUMENT = 3
"""After `python -m uav_deploy_ros.nodes`."""
_ARGUMENTS_FIELD = 45
"""In `/proc/self/stat` after the name: where the command line starts, and next where it ends."""


def main() -> None:
    pids, nodes = int(sys.argv[1]), json.load(sys.stdin)
    kinds = [command[_FIRST_ARGUMENT] for command, _ in nodes]
    run = Run.load(Path(nodes[0][0][nodes[0][0].index("--run") + 1]))
    _ = run.scenario.pads_m
    load_types()
    maker = os.getpid()
    for kind, (command, log) in zip(kinds, nodes, strict=True):
        _reopen(sys.stderr.fileno(), log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        if kinds.count(kind) > 1:
            import_module(f"uav_deploy_ros.nodes.{kind}")
        gc.freeze()
        if not (pid := os.fork()):
            _become(command, run, maker, pids)
        os.write(pids, b"%d\n" % pid)
    os._exit(0)


def _become(command: list[str], run: Run, maker: int, pids: int) -> NoReturn:
    os.setsid()
    _reopen(sys.stdin.fileno(), os.devnull, os.O_RDONLY)
    _show_as(command)
    os.close(pids)  # The supervisor goes on once all have.
    while os.getppid() == maker:  # A node ends if its parent is not the one that it was told of.
        time.sleep(0.005)
    node.main(lambda: node.of_a_run(command[_FIRST_ARGUMENT:], run))


def _reopen(number: int, path: str, flags: int) -> None:
    opened = os.open(path, flags, 0o666)
    os.dup2(opened, number)
    os.close(opened)


def _show_as(command: list[str]) -> None:
    """`status` and `command` find a flight by its nodes' command lines, and so does `ps`."""
    fields = Path("/proc/self/stat").read_text().rpartition(")")[2].split()
    start, end = map(int, fields[_ARGUMENTS_FIELD : _ARGUMENTS_FIELD + 2])
    rest = b"".join(b"\0" + os.fsencode(word) for word in command[1:]) + b"\0"
    program = os.fsencode(command[0]).ljust(end - start - len(rest))  # The room must be filled.
    ctypes.memmove(start, program + rest, end - start)


if __name__ == "__main__":
    main()
