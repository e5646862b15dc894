"""What Fast DDS leaves in shared memory when a node ends. It would stay until a reboot."""

import contextlib
import fcntl
import time
from pathlib import Path

_SHARED_MEMORY = Path("/dev/shm")
_LOOKS, _LOOKS_APART_S = 20, 0.025
"""A living holder lets go within a millisecond."""
_TAKEN = bytes(4)
"""How glibc's semaphore begins while its value is 0."""


def free_dead_segments() -> None:
    """Remove each node's half a megabyte. Its owner holds a lock from before it is made."""
    for segment in _SHARED_MEMORY.glob("fast*_" + "[0-9a-f]" * 16):
        lock = segment.with_name(f"{segment.name}_el")
        with contextlib.suppress(OSError), lock.open() as file:  # In use, or another user's.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            segment.unlink()
            lock.unlink()


def free_dead_ports(folder: Path = _SHARED_MEMORY) -> None:
    """Remove the ports' semaphores that stay taken. Fast DDS makes them anew.

    A node that is killed while it holds one would keep later flights from starting.
    """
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
