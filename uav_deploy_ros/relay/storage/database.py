"""A store's files, kept sound: each row is checked as it is read, and any damage is mended at once.

Several processes may have them open. Whichever meets damage replaces the database, and the others
notice that and open the new one.
"""

import contextlib
import sqlite3
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.relay.storage import journal, locks, rows, salvage
from uav_deploy_ros.relay.storage.rows import FORMAT_VERSION, STORE_FILE, Damaged, Ledger, StoredRow

RESERVE_BYTES = 256 * 1024
_NOT_DAMAGE = ("disk I/O error", "database or disk is full", "database is locked", "unable to open")
_HEADER = ("application_id", "user_version")
_DAMAGE = "it is damaged"
_TABLES = "SELECT type, name, tbl_name, rootpage, sql FROM sqlite_master"
Result = TypeVar("Result")


class NotStored(RunError):
    """The disk took nothing of a write."""


class Database:
    """One thread's connection. With `node` it is that relay's, and makes the files if need be."""

    def __init__(self, folder: Path, node: int | None) -> None:
        self.path, self._journal = folder / STORE_FILE, folder / journal.JOURNAL_FILE
        self._folder, self._reserve, self._relay = folder, folder / "reserve", node
        self._db: sqlite3.Connection | None = None
        self._inode, self._boot = 0, _boot()
        self.ledger = Ledger()
        self.generation = 0
        """It changes with the file, after which nothing that was read from it is current."""
        self.reading(lambda: None)

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db = None

    def now_s(self) -> float:
        """The store's own clock. It stands still while the computer is off."""
        return _uptime_s() + self.ledger.offset_s

    def reading(self, work: Callable[[], Result]) -> Result:
        """`work` uses `query` and `select`. If it meets damage, it is done again after the mend."""
        try:
            return self._mending(work)
        except (OSError, *salvage.UNREADABLE) as error:
            raise RunError(f"{self.path} cannot be read: {_cause(error)}") from None

    def writing(self, urgent: bool, work: Callable[[], None]) -> None:
        """All of `work` or none. Only an urgent write may use up the disk's reserve."""
        try:
            if not urgent:
                self._keep_reserve()
            try:
                self._mending(lambda: self._commit(work))
            except (sqlite3.OperationalError, OSError):
                if not (urgent and self._reserve.exists()):
                    raise
                self._reserve.unlink()
                self._mending(lambda: self._commit(work))
        except (OSError, *salvage.UNREADABLE) as error:
            raise NotStored(f"{self.path} cannot be written: {_cause(error)}") from None

    def query(self, statement: str, *values: Any) -> list[Any]:
        assert self._db
        return self._db.execute(statement, values).fetchall()

    def select(self, where: str, *values: Any) -> list[StoredRow]:
        found = self.query(f"SELECT * FROM records WHERE {where}", *values)
        return [StoredRow(*rows.unsealed(stored)) for stored in found]

    def rows_after(self, seq: int) -> list[StoredRow]:
        """All of them: one that is missing is damage too."""
        last_seq = self._read_ledger().last_seq
        found = self.select("seq > ? AND seq <= ? ORDER BY seq", seq, last_seq)
        if [row.seq for row in found] != list(range(seq + 1, last_seq + 1)):
            raise Damaged
        return found

    def insert(self, row: StoredRow) -> None:
        """Within `writing`. The row is given the next number."""
        self.ledger = self.ledger._replace(last_seq=self.ledger.last_seq + 1)
        self.query(rows.INSERT_ROW, *rows.sealed(row._replace(seq=self.ledger.last_seq)))

    def _mending(self, work: Callable[[], Result]) -> Result:
        try:
            self._follow()
            return work()
        except salvage.UNREADABLE as error:
            if _cause(error) != _DAMAGE:
                raise
        with locks.turn_to_write(self._folder):
            if not self._is_replaced():
                salvage.rebuild(self._folder, self._relay)
        self._follow()
        return work()

    def _is_replaced(self) -> bool:
        return not self.path.exists() or self.path.stat().st_ino != self._inode

    def _follow(self) -> None:
        if self._db and not self._is_replaced():
            return
        self.close()
        if self._relay is not None:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        elif not (self.path.exists() or self._journal.exists()):
            raise InputError(f"{self._folder} has no {STORE_FILE}: name a relay's --data")
        with locks.turn_to_write(self._folder):
            if not self.path.exists():
                salvage.rebuild(self._folder, self._relay)
            try:
                if self._connect() == 1:
                    self._migrate()
                self._check()
            except BaseException:
                self.close()
                raise

    def _connect(self) -> int:
        """Gives the format."""
        self._inode, self.generation = self.path.stat().st_ino, self.generation + 1
        self._db = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        self._db.text_factory = rows.lenient_text
        owner, version = (self.query(f"PRAGMA {of}")[0][0] for of in _HEADER)
        if owner != rows.APPLICATION_ID or not 1 <= version <= FORMAT_VERSION:
            # A later format has another journal too. Beside one of ours, the header is damaged.
            if journal.last_seq(self._journal) or not self.query(_TABLES):
                raise Damaged
            if owner != rows.APPLICATION_ID:
                raise InputError(f"{self.path} is not a relay's store")
            raise InputError(
                f"{self.path} has format {version}, and this release reads up to "
                f"{FORMAT_VERSION}: install a later one"
            )
        # With less than FULL, a power cut can undo a commit.
        self._db.executescript("PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 200")
        return int(version)

    def _migrate(self) -> None:
        """A relay of the earlier release would go on writing to the file that is replaced."""
        refusal = f"a relay of an earlier release runs on {self._folder}: start it again"
        with contextlib.ExitStack() as held:
            if self._relay is None:
                held.enter_context(locks.alone_in(self._folder, refusal))
            self.close()
            salvage.rebuild(self._folder, self._relay)
        self._connect()

    def _check(self) -> None:
        """A relay checks everything, since it also relies on the indexes and on the journal."""
        with contextlib.closing(sqlite3.connect(":memory:")) as fresh:
            if self.query(_TABLES) != fresh.executescript(rows.SCHEMA).execute(_TABLES).fetchall():
                raise Damaged
        self.ledger = Ledger()
        copied_seq = journal.last_seq(self._journal)
        if copied_seq > self._read_ledger().last_seq:
            raise Damaged  # A bad frame in the write-ahead log undoes all later ones, in silence.
        if self._relay is not None and self._db:
            numbers = (rows.unsealed(row)[0] for row in self._db.execute("SELECT * FROM records"))
            if not (
                self.query("PRAGMA integrity_check(1)") == [("ok",)]
                and _counts_to(numbers, self.ledger.last_seq)
                and _counts_to((row.seq for row in journal.sound_rows(self._journal)), copied_seq)
            ):
                raise Damaged

    def _read_ledger(self) -> Ledger:
        found = self.query("SELECT * FROM self")
        ledger = Ledger(*rows.unsealed(found[0] if len(found) == 1 else ()))
        if ledger.boot != self._boot:
            resumed_s = ledger.written_s - _uptime_s()
            offset_s = self.ledger.offset_s if self.ledger.boot else resumed_s
            ledger = ledger._replace(boot=self._boot, offset_s=offset_s)
        self.ledger = ledger if self._relay is None else ledger._replace(node=self._relay)
        return self.ledger

    def _commit(self, work: Callable[[], None]) -> None:
        while True:
            with locks.turn_to_write(self._folder):
                if self._db and not self._is_replaced():
                    with self._db:
                        self.query("BEGIN IMMEDIATE")
                        self._read_ledger()
                        work()
                        ledger = rows.sealed(self.ledger._replace(written_s=self.now_s()))
                        self.query("DELETE FROM self")
                        self.query(rows.INSERT_LEDGER, *ledger)
                    with contextlib.suppress(OSError):  # On a full disk it catches up later.
                        if behind := self.rows_after(journal.last_seq(self._journal)):
                            journal.append(self._journal, behind)
                    return
            self._follow()

    def _keep_reserve(self) -> None:
        if self._reserve.exists() and self._reserve.stat().st_size == RESERVE_BYTES:
            return
        try:
            self._reserve.write_bytes(bytes(RESERVE_BYTES))
        except OSError:
            self._reserve.unlink(missing_ok=True)
            raise


def _counts_to(numbers: Iterable[int], last: int) -> bool:
    return list(numbers) == list(range(1, last + 1))


def _cause(error: BaseException) -> str:
    """Only words that are known to be the system's: others may quote a message."""
    if isinstance(error, OSError):
        return error.strerror or str(error)
    return str(error) if str(error).startswith(_NOT_DAMAGE) else _DAMAGE


def _uptime_s() -> float:
    """Unlike `time.monotonic`, it goes on while a laptop sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def _boot() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
