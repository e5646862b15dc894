"""Two locks on a store's folder: one relay runs in it, and one process at a time writes to it."""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator
from pathlib import Path

from uav_deploy_ros.model.errors import InputError, RunError

_TURN_COMES_S = 10.0


@contextlib.contextmanager
def alone_in(folder: Path, refusal: str) -> Iterator[None]:
    """A relay holds this for as long as it runs."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"--data {folder}: cannot be used ({error.strerror})") from None
    try:
        if not _locked(handle):
            raise RunError(refusal)
        yield
    finally:
        os.close(handle)


@contextlib.contextmanager
def turn_to_write(folder: Path) -> Iterator[None]:
    """SQLite's own locks do not cover the journal, nor the replacing of a damaged database."""
    handle = os.open(folder / "lock", os.O_RDONLY | os.O_CREAT, 0o644)
    try:
        until_s = time.monotonic() + _TURN_COMES_S
        while not _locked(handle):
            if time.monotonic() > until_s:
                raise TimeoutError("another program keeps it locked")
            time.sleep(0.001)
        yield
    finally:
        os.close(handle)


def _locked(handle: int) -> bool:
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
