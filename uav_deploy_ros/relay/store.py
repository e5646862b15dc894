"""A node's records. When a write returns, it is on the disk."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.records import Record
from uav_deploy_ros.relay.storage import rows
from uav_deploy_ros.relay.storage.database import Database, NotStored
from uav_deploy_ros.relay.storage.rows import STORE_FILE, StoredRow

BATCH_RECORDS, BATCH_BYTES = 400, 48 * 1024
"""Small enough that an SOS never waits long for the batch ahead of it on a slow link."""
_AT = "seq = ? AND mark = ?"


class Cursor(NamedTuple):
    """How far a store, or one lane of it, has been copied.

    `mark` is the random number of that row. It tells if the store has since been wiped, mended or
    put back from a copy, or is another node's, so that the same `seq` means another row.
    """

    seq: int = 0
    mark: int = 0


class Neighbour(NamedTuple):
    node: int
    session: str
    """Two relays may have been given one number, but they never share this."""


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

    def __init__(self, folder: Path, node: int | None = None, doubted: bool = False) -> None:
        """With `node`, as that node's relay, which makes the store if there is none.

        A node 0 that is `doubted` may be a UAV, and so calls nothing delivered.
        """
        self.gives_receipts = node == records.BASE_NODE and not doubted
        self._db = Database(folder, node)
        self._generation, self._kept, self._counted_seq = 0, [0, 0], 0
        self._cursors: dict[tuple[str, bool], Cursor] = {}
        if node is not None:
            # The card of a lost UAV may be started as the base, which then has its messages.
            lacking = "kind = ? AND ? || key NOT IN (SELECT key FROM records)"
            prefix = records.note_key(records.DELIVERED, "")
            held = self._select(lacking, records.MESSAGE, prefix) if self.gives_receipts else []
            with contextlib.suppress(NotStored):  # A full node can still pass on what it has.
                self._db.writing(False, lambda: self._insert(held, "", True))

    @property
    def node(self) -> int | None:
        """`None` if damage has taken the number, until a relay starts on the store."""
        return self._db.ledger.node

    @property
    def generation(self) -> int:
        """It changes when the store is mended."""
        return self._db.generation

    def close(self) -> None:
        self._db.close()

    def add(self, new: Sequence[Record]) -> None:
        """Keep these, all or none. Those that are here already stay as they are."""
        urgent = all(record.urgent for record in new)
        self._db.writing(urgent, lambda: self._insert(new, "", self.gives_receipts))

    def take(self, neighbour: Neighbour, batch: Batch, receipts: bool = False) -> None:
        """Keep a neighbour's batch, and with it how far that neighbour has been copied."""

        def reached() -> Cursor:
            now = self._cursor(neighbour, batch.urgent)
            return batch.upto if not batch.after or batch.after <= now.seq < batch.upto.seq else now

        def write() -> None:
            self._insert(batch.records, neighbour.session, receipts or self.gives_receipts)
            moved = neighbour.node, batch.urgent, *reached()
            self._db.query("REPLACE INTO cursors VALUES (?, ?, ?, ?)", *moved)

        if batch.records:
            self._db.writing(batch.urgent, write)
        upto = self._db.reading(reached)
        self._cursors[neighbour.session, batch.urgent] = upto

    def cursor(self, neighbour: Neighbour, urgent: bool) -> Cursor:
        return self._db.reading(lambda: self._cursor(neighbour, urgent))

    def batch(self, urgent: bool, after: Cursor, session: str) -> Batch:
        """What follows a cursor, but for what that session of the neighbour has itself sent."""

        def read() -> Batch:
            start = after if self._db.select(f"{_AT} AND urgent = ?", *after, urgent) else Cursor()
            upto, size, chosen = start, 0, []
            following = "urgent = ? AND seq > ? ORDER BY seq LIMIT ?"
            for row in self._db.select(following, urgent, start.seq, BATCH_RECORDS):
                upto = Cursor(row.seq, row.mark)
                if row.source != session and row.kind not in records.STAYING:
                    chosen.append(row)
                    if (size := size + len(row.body.encode())) > BATCH_BYTES:
                        break
            return Batch(urgent, start.seq, upto, self._records(chosen))

        return self._db.reading(read)

    def has(self, key: str) -> bool:
        return self._db.reading(lambda: bool(self._db.select("key = ?", key)))

    def is_delivered(self, message: Record) -> bool:
        return self.has(records.note_key(records.DELIVERED, message.key))

    def with_id(self, id: str) -> list[Record]:
        prefix = records.key_prefix(id)
        return self._select(
            "key > ? AND key < ? AND kind = ?", prefix, prefix + "~", records.MESSAGE
        )

    def latest(self, sender: str, kind: str, most: int) -> list[Record]:
        where = "sender = ? AND kind = ? ORDER BY seq DESC LIMIT ?"
        return self._select(where, sender, kind, most)

    def since(self, after: Cursor) -> tuple[Cursor, list[Record]]:
        """The records that came after a cursor, and the one to ask with next time."""

        def read() -> tuple[Cursor, list[Record]]:
            found = self._db.rows_after(after.seq if self._db.select(_AT, *after) else 0)
            return Cursor(*found[-1][:2]) if found else after, self._records(found)

        return self._db.reading(read)

    def messages_kept(self, sos: bool) -> int:
        """Counted from where the last call left off."""

        def count() -> int:
            self._forget_if_mended()
            query = "SELECT urgent = 1, kind = ?, COUNT(*), MAX(seq) FROM records NOT INDEXED"
            for urgent, is_message, count, seq in self._db.query(
                f"{query} WHERE seq > ? GROUP BY 1, 2", records.MESSAGE, self._counted_seq
            ):
                self._kept[bool(urgent)] += count * bool(is_message)
                self._counted_seq = max(self._counted_seq, seq)
            return self._kept[sos]

        return self._db.reading(count)

    def add_fixes(self, fixes: Mapping[str, Whereabouts | None]) -> None:
        """By the key of the message. Each replaces the one before, and `None` withdraws it."""
        self.add([records.placed(key, fix) for key, fix in fixes.items()])

    def note_time(self) -> None:
        """Save the clock, so that a power cut takes little off the ages."""
        self._db.writing(False, lambda: None)

    def _cursor(self, neighbour: Neighbour, urgent: bool) -> Cursor:
        """A session begins where the last of its number left off, if the mark there is its own."""
        self._forget_if_mended()
        lane = neighbour.session, urgent
        if lane not in self._cursors:
            query = "SELECT seq, mark FROM cursors WHERE node = ? AND urgent = ?"
            match self._db.query(query, neighbour.node, urgent):
                case [(int(seq), int(mark))]:
                    self._cursors[lane] = Cursor(seq, mark)
        return self._cursors.setdefault(lane, Cursor())

    def _forget_if_mended(self) -> None:
        if self._generation != self.generation:
            self._generation, self._kept, self._counted_seq = self.generation, [0, 0], 0
            self._cursors.clear()

    def _insert(self, new: Sequence[Record], source: str, receipts: bool) -> None:
        """At the base a message and its receipt are one write, so neither comes alone."""
        arrived = [record for record in new if receipts and record.kind == records.MESSAGE]
        notes = [records.receipt(record.key, record.sender, record.urgent) for record in arrived]
        now_s = self._db.now_s()
        for origin, group in ((source, new), ("", notes)):
            for record in group:
                if not self._db.select("key = ?", record.key):
                    self._db.insert(rows.new_row(record, origin, now_s))

    def _select(self, where: str, *values: Any) -> list[Record]:
        return self._records(self._db.reading(lambda: self._db.select(where, *values)))

    def _records(self, found: Iterable[StoredRow]) -> list[Record]:
        """All as of one moment, so that their ages keep their order."""
        now_s = self._db.now_s()
        return [rows.record_of(row, now_s) for row in found]


def store_folder(folder: Path) -> Path:
    """A simulated run stands for its base's relay."""
    return base if (base := folder / "relay" / "0").joinpath(STORE_FILE).exists() else folder
