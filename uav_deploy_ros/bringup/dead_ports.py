"""Fast DDS guards each shared-memory port with a semaphore, which outlives its holder.

A node that is killed while it holds one would keep later flights from starting, until a reboot.
"""

import contextlib
import time
from pathlib import Path

_SHARED_MEMORY = Path("/dev/shm")
_LOOKS, _LOOKS_APART_S = 20, 0.025
"""A living holder lets go within a millisecond."""
_TAKEN = bytes(4)
"""How glibc's semaphore begins while its value is 0."""


def free_dead_ports(folder: Path = _SHARED_MEMORY) -> None:
    """Remove the semaphores that stay taken. Fast DDS makes them anew."""
    taken = list(folder.glob("sem.fast*_port*_mutex"))
    for _ in range(_LOOKS):
        if not (taken := [path for path in taken if _is_taken(path)]):
            return
        time.sleep(_LOOKS_APART_S)
    for path in taken:
        with contextlib.suppress(OSError):  # It is another user's.
            path.unlink()


def _is_taken(path: Path) -> bool:
    try:
        return path.read_bytes().startswith(_TAKEN)
    except OSError:
        return False
