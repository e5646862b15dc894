"""What a whole process costs."""

import os
import subprocess
import sys
from pathlib import Path

from uav_deploy_ros.model.errors import RunError


def measure(*arguments: str | Path) -> tuple[float, float]:
    """CPU time and peak resident memory of a new Python process."""
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RunError(f"a measured process ended with status {process.returncode}")
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit_bytes / 1e6
