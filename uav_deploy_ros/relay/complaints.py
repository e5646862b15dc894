"""The relay's log. It says when a thing goes wrong and when it mends, and nothing of people."""

import contextlib
import sys


class Complaints:
    def __init__(self) -> None:
        self._standing: dict[str, str] = {}

    def report(self, topic: str, trouble: object = None) -> None:
        """Say how things stand with a topic, if that is news. `None` is all well."""
        text = "" if trouble is None else str(trouble)
        if text != self._standing.get(topic, ""):
            self._standing[topic] = text
            with contextlib.suppress(OSError):  # The log may be on the disk that is full.
                line = f"warning: {topic}: {text}" if text else f"{topic}: works again"
                print(line, file=sys.stderr, flush=True)
