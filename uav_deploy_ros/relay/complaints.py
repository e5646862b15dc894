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
            _log(f"warning: {topic}: {text}" if text else f"{topic}: works again")

    def report_once(self, key: str, text: str) -> None:
        """For what has happened, and does not mend."""
        if key not in self._standing:
            self._standing[key] = text
            _log(f"warning: {text}")


def _log(line: str) -> None:
    with contextlib.suppress(OSError):  # The log may be on the disk that is full.
        print(line, file=sys.stderr, flush=True)
