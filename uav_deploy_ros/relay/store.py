"""A node's records, in SQLite. When a write returns, it is on the disk."""

import contextlib
import json
import os
import random
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.records import Record

FORMAT_VERSION = 1
STORE_FILE = "messages.sqlite"
RESERVE_BYTES = 256 * 1024
BATCH_RECORDS, BATCH_BYTES = 400, 48 * 1024
"""Small enough that an SOS never waits long for the batch ahead of it on a slow link."""
_APPLICATION_ID = int.from_bytes(b"UAVR", "big")
_SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    seq INTEGER PRIMARY KEY, mark INTEGER NOT NULL, source TEXT NOT NULL,
    key TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, sender TEXT NOT NULL, urgent INTEGER NOT NULL,
    body TEXT NOT NULL, born_s REAL NOT NULL
);
CREATE INDEX by_lane ON records (urgent, seq);
CREATE INDEX by_sender ON records (sender, kind);
CREATE TABLE cursors (node, urgent, seq, mark, PRIMARY KEY (node, urgent)) WITHOUT ROWID;
CREATE TABLE fixes (key PRIMARY KEY, latitude, longitude, radius_m, origin) WITHOUT ROWID;
CREATE TABLE self (node, boot, offset_s, written_s);
INSERT INTO self VALUES (NULL, '', 0, 0);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_RECORD = "key, kind, sender, urgent, body, born_s"


class NotStored(RunError):
    """The disk took nothing of a write."""


class Cursor(NamedTuple):
    """How far one lane of a store has been copied.

    `mark` is the random number of that row. It tells if the store has since been wiped or put
    back from a copy, so that the same `seq` means another row.
    """

    seq: int = 0
    mark: int = 0


class Batch(NamedTuple):
    urgent: bool
    after: int
    upto: Cursor
    records: list[Record]


class Whereabouts(NamedTuple):
    """Where a message was sent from, as well as the base knows."""

    latitude: float
    longitude: float
    radius_m: float
    origin: str
    """`typed` by the sender, or `heard` by a node that was there."""


class Store:
    """One thread's connection. Several processes may have the same store open."""

    def __init__(self, folder: Path, node: int | None = None) -> None:
        """With `node`, as that node's relay, which makes the store if there is none."""
        self.path, self._reserve = folder / STORE_FILE, folder / "reserve"
        self._kept, self._counted_seq = [0, 0], 0
        try:
            if node is not None:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                os.close(os.open(self.path, os.O_CREAT, 0o600))
            self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{folder} has no {STORE_FILE}: name a relay's --data") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot keep messages there ({error.strerror})") from None
        try:
            self._open(node)
        except sqlite3.OperationalError as error:
            raise NotStored(f"{self.path} cannot be opened: {error}") from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{self.path} is damaged ({error}). Move its folder aside and start the relay "
                "again: the other nodes fill a new store."
            ) from None

    def close(self) -> None:
        self._db.close()

    def now_s(self) -> float:
        """The store's own clock. It stands still while the computer is off."""
        return _uptime_s() + self._offset_s

    def add(self, new: Sequence[Record]) -> None:
        """Keep these, all or none. Those that are here already stay as they are."""
        self._write(all(record.urgent for record in new), self._inserts(new, ""))

    def take(self, node: int, session: str, batch: Batch) -> None:
        """Keep a neighbour's batch, and with it how far that neighbour has been copied."""
        lane = node, batch.urgent
        stale = batch.after and batch.upto.seq < self._cursors.get(lane, Cursor()).seq
        upto = self._cursors[lane] if stale else batch.upto
        if batch.records:
            moved = "REPLACE INTO cursors VALUES (?, ?, ?, ?)", [(*lane, *upto)]
            self._write(batch.urgent, [*self._inserts(batch.records, session), moved])
        self._cursors[lane] = upto

    def cursor(self, node: int, urgent: bool) -> Cursor:
        return self._cursors.get((node, urgent), Cursor())

    def batch(self, urgent: bool, after: Cursor, session: str) -> Batch:
        """What follows a cursor, but for what that run of the neighbour has itself sent."""
        if not self._all("SELECT 1 FROM records WHERE seq = ? AND mark = ?", *after):
            after = Cursor()
        upto, size, chosen, now_s = after, 0, [], self.now_s()
        for seq, mark, source, *row in self._all(
            f"SELECT seq, mark, source, {_RECORD} FROM records WHERE urgent = ? AND seq > ? "
            f"ORDER BY seq LIMIT {BATCH_RECORDS}",
            urgent,
            after.seq,
        ):
            upto = Cursor(seq, mark)
            if source != session:
                chosen.append(_record(row, now_s))
                if (size := size + len(row[4].encode())) > BATCH_BYTES:
                    break
        return Batch(urgent, after.seq, upto, chosen)

    def has(self, key: str) -> bool:
        return bool(self._all("SELECT 1 FROM records WHERE key = ?", key))

    def is_delivered(self, message: Record) -> bool:
        return self.has(records.note_key(records.DELIVERED, message.key))

    def with_id(self, id: str) -> list[Record]:
        prefix = records.key_prefix(id)
        return self._select("key > ? AND key < ?", prefix, prefix + "~")

    def latest(self, sender: str, kind: str, most: int) -> list[Record]:
        where = "sender = ? AND kind = ? ORDER BY seq DESC LIMIT ?"
        return self._select(where, sender, kind, most)

    def since(self, seq: int) -> tuple[int, list[Record]]:
        """The records that came after `seq`, and the `seq` to ask with next time."""
        rows = self._all(f"SELECT seq, {_RECORD} FROM records WHERE seq > ? ORDER BY seq", seq)
        return rows[-1][0] if rows else seq, self._records([row[1:] for row in rows])

    def messages_kept(self, sos: bool) -> int:
        """Counted from where the last call left off."""
        query = "SELECT urgent, kind = ?, COUNT(*), MAX(seq) FROM records NOT INDEXED WHERE seq > ?"
        rows = self._all(f"{query} GROUP BY 1, 2", records.MESSAGE, self._counted_seq)
        for urgent, is_message, count, seq in rows:
            self._kept[urgent] += count * is_message
            self._counted_seq = max(self._counted_seq, seq)
        return self._kept[sos]

    def fixes(self) -> dict[str, Whereabouts]:
        """By the key of the message. They stay on this node."""
        return {key: Whereabouts(*fix) for key, *fix in self._all("SELECT * FROM fixes")}

    def add_fixes(self, fixes: dict[str, Whereabouts]) -> None:
        rows = [(key, *fix) for key, fix in fixes.items()]
        self._write(True, [("REPLACE INTO fixes VALUES (?, ?, ?, ?, ?)", rows)])

    def note_time(self) -> None:
        """Save the clock, so that a power cut takes little off the ages."""
        self._write(False, [])

    def _open(self, node: int | None) -> None:
        self._db = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        if node is not None and not self._db.execute("SELECT 1 FROM sqlite_master").fetchall():
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.executescript(_SCHEMA)
        if self._db.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise InputError(f"{self.path} is not a relay's store")
        if (version := self._db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {version}, and this release reads up to "
                f"{FORMAT_VERSION}: install a later one"
            )
        # With less than FULL, a power cut can undo a commit.
        self._db.executescript("PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 200")
        was, boot, offset_s, written_s = self._db.execute("SELECT * FROM self").fetchone()
        self.node: int = was if node is None else node
        self._boot = _boot()
        self._offset_s: float = offset_s if boot == self._boot else written_s - _uptime_s()
        self._cursors = {
            (peer, bool(urgent)): Cursor(*at)
            for peer, urgent, *at in self._db.execute("SELECT * FROM cursors")
        }
        if node is not None:
            # The card of a lost UAV may be started as the base, which then has its messages.
            taken_over = node == records.BASE_NODE != was
            held = self._select("kind = ?", records.MESSAGE) if taken_over else []
            with contextlib.suppress(NotStored):  # A full node can still pass on what it has.
                self._write(False, self._inserts(held, ""))

    def _inserts(self, new: Sequence[Record], source: str) -> list[tuple[str, list[Any]]]:
        """At the base a message and its receipt are one write, so neither comes alone."""
        arrived = [r for r in new if r.kind == records.MESSAGE and self.node == records.BASE_NODE]
        receipts = [records.note(records.DELIVERED, r, unix_s=round(time.time())) for r in arrived]
        now_s = self.now_s()
        rows = [
            (random.getrandbits(48), origin, *r[:4], to_json(r.body), now_s - r.age_s)
            for origin, group in ((source, new), ("", receipts))
            for r in group
        ]
        columns = f"(mark, source, {_RECORD}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
        return [(f"INSERT INTO records {columns} ON CONFLICT (key) DO NOTHING", rows)]

    def _write(self, urgent: bool, statements: list[tuple[str, list[Any]]]) -> None:
        """A file keeps some of the disk in reserve, and only an urgent write may use it up."""
        try:
            if not urgent:
                self._keep_reserve()
            try:
                self._commit(statements)
            except sqlite3.OperationalError:
                if not (urgent and self._reserve.exists()):
                    raise
                self._reserve.unlink()
                self._commit(statements)
        except (sqlite3.Error, OSError) as error:
            raise NotStored(f"{self.path} cannot be written: {error}") from None

    def _commit(self, statements: list[tuple[str, list[Any]]]) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for statement, rows in statements:
                self._db.executemany(statement, rows)
            self._db.execute(
                "UPDATE self SET node = ?, boot = ?, offset_s = ?, written_s = ?",
                (self.node, self._boot, self._offset_s, self.now_s()),
            )

    def _keep_reserve(self) -> None:
        if self._reserve.exists() and self._reserve.stat().st_size == RESERVE_BYTES:
            return
        try:
            self._reserve.write_bytes(bytes(RESERVE_BYTES))
        except OSError:
            self._reserve.unlink(missing_ok=True)
            raise

    def _all(self, query: str, *values: Any) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise RunError(f"{self.path} cannot be read: {error}") from None

    def _select(self, where: str, *values: Any) -> list[Record]:
        rows = self._all(f"SELECT {_RECORD} FROM records WHERE {where}", *values)
        return self._records(rows)

    def _records(self, rows: list[Any]) -> list[Record]:
        """All as of one moment, so that their ages keep their order."""
        now_s = self.now_s()
        return [_record(row, now_s) for row in rows]


def _record(row: Sequence[Any], now_s: float) -> Record:
    key, kind, sender, urgent, body, born_s = row
    age_s = round(max(0.0, now_s - born_s), 4)
    return Record(key, kind, sender, bool(urgent), json.loads(body), age_s)


def to_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _uptime_s() -> float:
    """Unlike `time.monotonic`, it goes on while a laptop sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def _boot() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
