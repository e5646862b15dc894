"""Makes a sound store from whatever a folder holds: nothing, a store of format 1, or a damaged one.

The caller holds the store's lock. Damaged files are set aside whole, and never deleted.
"""

import contextlib
import itertools
import os
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.records import Record
from uav_deploy_ros.relay.storage import journal, rows
from uav_deploy_ros.relay.storage.journal import JOURNAL_FILE
from uav_deploy_ros.relay.storage.rows import STORE_FILE, Damaged, Ledger, StoredRow

UNREADABLE = (sqlite3.Error, MemoryError, UnicodeDecodeError, Damaged)
"""What reading a damaged database raises."""
_LOG_FILE = f"{STORE_FILE}-wal"
_PAGE_BYTES = 4096
_PAGE_COUNT = slice(28, 32)
_COUNTS = (
    "SELECT COUNT(seq) FROM records NOT INDEXED",
    "SELECT COUNT(urgent) FROM records INDEXED BY by_lane",
    "SELECT COUNT(sender) FROM records INDEXED BY by_sender",
)


class _Remains(NamedTuple):
    """What could be read of a database."""

    found: dict[str, StoredRow]
    total: int | None
    """How many rows it says that it had."""
    ledger: Ledger | None
    cursors: list[Any]
    places: list[Record]
    is_whole_format_1: bool


def rebuild(folder: Path, node: int | None) -> None:
    """`node` is the number of the relay that asks, if one does."""
    work = folder / "mending"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(mode=0o700)
    try:
        copied = {row.key: row for row in journal.sound_rows(folder / JOURNAL_FILE)}
        had_files = any(path.stat().st_size for path in _files(folder))
        old = _read(folder, work, max((row.seq for row in copied.values()), default=0))
        kept = sorted((old.found | copied).values())
        if node is None and old.total is None:
            raise InputError(f"{folder / STORE_FILE} is damaged, and nothing in it can be read")
        ledger = old.ledger or Ledger(written_s=max((row.born_s for row in kept), default=0.0))
        ledger = ledger if node is None else ledger._replace(node=node)
        added, cursors = list(old.places), old.cursors
        if had_files and not old.is_whole_format_1:
            lost = None if old.total is None else max(0, old.total - len(kept))
            twice = old.found.keys() & copied.keys() if copied else old.found.keys()
            damaged = len(kept) - len(twice) + (lost or 0)
            added.append(records.damage(ledger.node, damaged, lost, _set_aside(folder).name))
            cursors = []  # So the neighbours send all again, and with it what was lost.
        kept += [rows.new_row(record, "", ledger.written_s) for record in added]
        kept = [row._replace(seq=seq) for seq, row in enumerate(kept, 1)]
        _write(work, kept, ledger._replace(last_seq=len(kept)), cursors)
        if os.geteuid() == 0:  # After a look with sudo, the relay's own user must still get in.
            for name in (JOURNAL_FILE, STORE_FILE):
                with contextlib.suppress(PermissionError):  # A FAT card has no owners.
                    os.chown(work / name, folder.stat().st_uid, folder.stat().st_gid)
        # The journal goes first: if the power fails now, it alone has everything.
        (work / JOURNAL_FILE).replace(folder / JOURNAL_FILE)
        _flush(folder)
        for name in (_LOG_FILE, f"{STORE_FILE}-shm"):
            (folder / name).unlink(missing_ok=True)
        (work / STORE_FILE).replace(folder / STORE_FILE)
        _flush(folder)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _files(folder: Path) -> list[Path]:
    return [p for name in (STORE_FILE, _LOG_FILE, JOURNAL_FILE) if (p := folder / name).exists()]


def _set_aside(folder: Path) -> Path:
    aside = next(p for n in itertools.count(1) if not (p := folder / f"damaged-{n}").exists())
    aside.mkdir(mode=0o700)
    for path in _files(folder):
        try:
            os.link(path, aside / path.name)  # It takes no room, but a FAT card has no links.
        except OSError:
            shutil.copyfile(path, aside / path.name)
    return aside


def _read(folder: Path, work: Path, copied_seq: int) -> _Remains:
    with _copy(folder, work / "as-it-is", None) as db:
        ledger, is_format_1 = _ledger(db), _ask(db, "PRAGMA user_version") == [(1,)]
        known = max(copied_seq, ledger.last_seq if ledger else 0) or None
        found, total = _rows(db, known)
        whole = is_format_1 and ledger is not None and len(found) == total
        whole = whole and _ask(db, "PRAGMA integrity_check") == [("ok",)]
        cursors, fixes = _ask(db, "SELECT * FROM cursors"), _ask(db, "SELECT * FROM fixes")
    if total is None or len(found) < total:
        # The first page says where the tables begin, which is the same in every store.
        with _copy(folder, work / "new-head", _first_page(work)) as db:
            more, counted = _rows(db, total)
        if more:
            found, total = more | found, counted
    places = [records.placed(key, fix) for key, *fix in fixes if key in found and _is_fix(fix)]
    return _Remains(found, total, ledger, cursors, places, whole)


@contextlib.contextmanager
def _copy(folder: Path, to: Path, first_page: bytes | None) -> Iterator[sqlite3.Connection]:
    """SQLite changes a database by merely opening and closing it."""
    to.mkdir()
    for path in _files(folder):
        if path.name != JOURNAL_FILE:
            shutil.copyfile(path, to / path.name)
    if first_page and (to / STORE_FILE).exists():
        with (to / STORE_FILE).open("r+b") as file:
            file.write(first_page)
    with contextlib.closing(sqlite3.connect(to / STORE_FILE)) as db:
        db.text_factory = rows.lenient_text
        yield db
    shutil.rmtree(to)


def _first_page(work: Path) -> bytes:
    _create(work / "empty").close()
    page = bytearray((work / "empty").read_bytes()[:_PAGE_BYTES])
    page[_PAGE_COUNT] = bytes(4)  # SQLite then goes by the size of the file.
    return bytes(page)


def _ask(db: sqlite3.Connection, query: str, *values: Any) -> list[Any]:
    """The rows before the first that cannot be read."""
    found = []
    with contextlib.suppress(*UNREADABLE):
        for row in db.execute(query, values):
            found.append(row)
    return found


def _ledger(db: sqlite3.Connection) -> Ledger | None:
    match _ask(db, "SELECT * FROM self"):
        case [(int() | None as node, str(boot), int() | float() as offset, int() | float() as at)]:
            return Ledger(node, boot, offset, at)  # Format 1.
        case [stored]:
            with contextlib.suppress(Damaged):
                return Ledger(*rows.unsealed(stored))
    return None


def _rows(db: sqlite3.Connection, known: int | None) -> tuple[dict[str, StoredRow], int | None]:
    """The sound rows, and how many there were. Format 1 has only its indexes to say that."""
    counts = [count for query in _COUNTS for (count,) in _ask(db, query)]
    total = known or max(counts, default=None)
    scanned = list(filter(None, map(_sound, _ask(db, "SELECT * FROM records NOT INDEXED"))))
    # A scan ends at the first bad page, and a look-up by number goes round it.
    missing = set(range(1, (total or 0) + 1)) - {row.seq for row in scanned}
    looked_up = (r for seq in missing for r in _ask(db, "SELECT * FROM records WHERE seq = ?", seq))
    found = {row.key: row for row in (*scanned, *filter(None, map(_sound, looked_up)))}
    return found, max(total or 0, len(found)) if found else total


def _sound(stored: tuple[Any, ...]) -> StoredRow | None:
    width = len(StoredRow._fields)
    with contextlib.suppress(Damaged, ValueError, LookupError, TypeError, AttributeError):
        if stored[width:] not in ((), (None,)):
            return StoredRow(*rows.unsealed(stored))
        # Format 1 has no checksum, but the key of a message is a digest of what it says.
        row = StoredRow(*stored[:width])
        typed = all(map(isinstance, row, StoredRow.__annotations__.values()))
        record = rows.record_of(row, 0.0)
        if typed and row.urgent in (0, 1) and abs(row.born_s) < 1e10 and records.fits(record):
            return row
    return None


def _is_fix(fix: list[Any]) -> bool:
    match fix:
        case [float(latitude), float(longitude), int() | float() as radius_m, "typed" | "heard"]:
            return abs(latitude) <= 90 and abs(longitude) <= 180 and 0 <= radius_m < 1e6
    return False


def _create(path: Path) -> sqlite3.Connection:
    path.touch(0o600)
    db = sqlite3.connect(path)
    db.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA synchronous = OFF; {rows.SCHEMA}")
    return db


def _write(work: Path, kept: list[StoredRow], ledger: Ledger, cursors: list[Any]) -> None:
    journal.append(work / JOURNAL_FILE, kept)
    with contextlib.closing(_create(work / STORE_FILE)) as db:
        with db:
            db.executemany(rows.INSERT_ROW, map(rows.sealed, kept))
            db.executemany("INSERT INTO cursors VALUES (?, ?, ?, ?)", cursors)
            db.execute(rows.INSERT_LEDGER, rows.sealed(ledger))
        db.execute("PRAGMA journal_mode = WAL")
    _flush(work / STORE_FILE)


def _flush(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
