"""Locks that keep two runs on one machine from taking the same numbers."""

import fcntl
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path


def claim(name: str, held: ExitStack) -> bool:
    """Take a machine-wide lock until `held` closes or the process dies, if it is free."""
    # A fixed folder, because runs with different TMPDIRs still share the machine's ports.
    folder = Path("/tmp") if os.access("/tmp", os.W_OK) else Path(tempfile.gettempdir())
    path = folder / f"uav_deploy_ros.{name}.lock"
    try:
        lock = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | (0 if path.exists() else os.O_CREAT))
    except OSError:
        return False
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(lock)
        return False
    held.callback(os.close, lock)
    return True
