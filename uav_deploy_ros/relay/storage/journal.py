"""A second copy of a store's rows, one to a line, from which a damaged database is mended.

Lines do not depend on one another, so damage here costs only the lines that it touches.
"""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from uav_deploy_ros.relay.storage.rows import StoredRow, checksum, to_json

JOURNAL_FILE = "messages.journal"
_TAIL_BYTES = 4096


def append(path: Path, rows: Iterable[StoredRow]) -> None:
    """Each line begins with its break, so a write that was cut short spoils no later one."""
    with open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        for row in rows:
            line = to_json(row).encode()
            file.write(b"\n%08x%b" % (checksum(line), line))
        file.flush()
        os.fdatasync(file.fileno())


def sound_rows(path: Path) -> Iterator[StoredRow]:
    if path.exists():
        with path.open("rb") as file:
            yield from _parsed(file)


def last_seq(path: Path) -> int:
    """Of the last line that is sound, or 0."""
    if not path.exists():
        return 0
    with path.open("rb") as file:
        size, reach = file.seek(0, os.SEEK_END), _TAIL_BYTES
        while True:
            file.seek(max(0, size - reach))
            row = next(_parsed(reversed(file.readlines())), None)
            if row or reach >= size:
                return row.seq if row else 0
            reach *= 8


def _parsed(lines: Iterable[bytes]) -> Iterator[StoredRow]:
    for line in lines:
        content = line[8:].removesuffix(b"\n")
        if line[:8] == b"%08x" % checksum(content) and content:
            yield StoredRow(*json.loads(content))
