"""A whole flight as a benchmark case: `uav-deploy fly` in a scratch folder, timed and weighed."""

import contextlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil

from uav_deploy_ros.model.errors import RunError

_SAMPLE_S = 3.0
"""Weighing the processes takes CPU from them."""


def flown(mission: str | None, *arguments: str, code: Path | None = None) -> dict[str, Any]:
    """The summary's plain figures, with the wall time, CPU time and peak memory of the run.

    `code` is a folder whose package flies in place of the installed one.
    """
    variables = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [sys.executable, "-m", "uav_deploy_ros", "fly", "--out", "run", *arguments]
        if mission is not None:
            (folder / "mission.yaml").write_text(mission)
            command.append("mission.yaml")
        began_s, cpu_before_s, peak = time.monotonic(), _children_cpu_s(), (0.0, 0.0)
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(command, cwd=folder, env=variables, stdout=log, stderr=log) as flight,
        ):
            while flight.returncode is None:
                peak = max(peak, _memory_mb(flight.pid))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    flight.wait(_SAMPLE_S)
        costs = {"wall_s": time.monotonic() - began_s, "cpu_s": _children_cpu_s() - cpu_before_s}
        if not (folder / "run/summary.json").exists():
            raise RunError(f"the flight left no summary:\n{(folder / 'log').read_text()}")
        summary = json.loads((folder / "run/summary.json").read_text())
    plain = {key: value for key, value in summary.items() if not isinstance(value, list)}
    stops = sum(event["kind"] == "stop" for event in summary["events"])
    return plain | costs | {"stops": stops, "pss_mb": peak[0], "rss_mb": peak[1]}


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _memory_mb(pid: int) -> tuple[float, float]:
    """Of the whole tree: with shared pages counted once, and counted in every process."""
    try:
        parent = psutil.Process(pid)
        sizes = [p.memory_full_info() for p in (parent, *parent.children(recursive=True))]
    except psutil.Error:
        return 0.0, 0.0
    return sum(size.pss for size in sizes) / 1e6, sum(size.rss for size in sizes) / 1e6
