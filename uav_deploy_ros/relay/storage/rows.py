"""The format of a store: its files, its tables, and the checksum that each row carries."""

import json
import random
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from uav_deploy_ros.relay.records import Record

FORMAT_VERSION = 2
STORE_FILE = "messages.sqlite"
APPLICATION_ID = int.from_bytes(b"UAVR", "big")
SCHEMA = f"""
CREATE TABLE records (
    seq INTEGER PRIMARY KEY, mark INTEGER NOT NULL, source TEXT NOT NULL,
    key TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, sender TEXT NOT NULL, urgent INTEGER NOT NULL,
    body TEXT NOT NULL, born_s REAL NOT NULL, checksum INTEGER
);
CREATE INDEX by_lane ON records (urgent, seq);
CREATE INDEX by_sender ON records (sender, kind);
CREATE TABLE cursors (node, urgent, seq, mark, PRIMARY KEY (node, urgent)) WITHOUT ROWID;
CREATE TABLE self (node, boot, offset_s, written_s, last_seq, checksum);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
"""
INSERT_ROW = "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
INSERT_LEDGER = "INSERT INTO self VALUES (?, ?, ?, ?, ?, ?)"
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=repr)


class Damaged(Exception):
    """What was read is not what was written. It never quotes what was read."""


class StoredRow(NamedTuple):
    seq: int
    """From 1, with no gaps, so that a missing row shows."""
    mark: int
    source: str
    """The session of the neighbour that sent it."""
    key: str
    kind: str
    sender: str
    urgent: int
    body: str
    born_s: float


class Ledger(NamedTuple):
    """The one row of the table `self`."""

    node: int | None = None
    boot: str = ""
    offset_s: float = 0.0
    """Of the store's clock over the uptime, during that boot."""
    written_s: float = 0.0
    last_seq: int = 0


def new_row(record: Record, source: str, now_s: float) -> StoredRow:
    """It has no number yet."""
    key, kind, sender, urgent, body, age_s = record
    mark, born_s = random.getrandbits(48), float(now_s - age_s)
    return StoredRow(0, mark, source, key, kind, sender, int(urgent), to_json(body), born_s)


def record_of(row: StoredRow, now_s: float) -> Record:
    age_s = round(max(0.0, now_s - row.born_s), 4)
    return Record(row.key, row.kind, row.sender, bool(row.urgent), json.loads(row.body), age_s)


def to_json(value: Any) -> str:
    return _ENCODER.encode(value)


def checksum(data: bytes) -> int:
    """It begins from the format's number, so no row of another format passes for one of ours."""
    return zlib.crc32(data, FORMAT_VERSION)


def sealed(values: Sequence[Any]) -> tuple[Any, ...]:
    return *values, checksum(to_json(values).encode())


def unsealed(stored: Sequence[Any]) -> Sequence[Any]:
    if not stored or sealed(stored[:-1]) != tuple(stored):
        raise Damaged
    return stored[:-1]


def lenient_text(data: bytes) -> str:
    """For `text_factory`. The error of sqlite3's own decoding quotes the text."""
    return data.decode(errors="replace")
