"""Waiting for what another process or thread does."""

import time


def eventually(condition, seconds=60, every_s=0.05):
    """The first true value of `condition()`."""
    deadline_s = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(every_s)
    return result
