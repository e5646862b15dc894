"""Stores with bad bytes, bad pages and bad logs."""

import contextlib
import os
import random
import shutil
import sqlite3
from pathlib import Path

import pytest
from support.relays import ids, inbox_of, running, stored
from support.waiting import eventually

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.storage.journal import JOURNAL_FILE
from uav_deploy_ros.relay.storage.rows import STORE_FILE
from uav_deploy_ros.relay.store import Store, Whereabouts
from uav_deploy_ros.simulation.people.handset import Handset

LOG_FILE = f"{STORE_FILE}-wal"
FIX = Whereabouts(47.0, 8.0, 60.0, "heard")
SENT = [
    records.message(
        f"{n % 7:012x}", 1, f"m{n}", f"private {n} 水" * (1 + n * n), n % 3 == 0, n, "mill"
    )
    for n in range(25)
]
NEW = records.message("ann", 1, "new", "after the damage", True, None, "")


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """As a kill leaves it: half in the database, and half in its write-ahead log."""
    folder, image = tmp_path_factory.mktemp("live"), tmp_path_factory.mktemp("killed")
    for half in (SENT[:12], SENT[12:]):
        with contextlib.closing(Store(folder, 1)) as store:
            for message in half:
                store.add([message])
            store.add_fixes({half[0].key: FIX})
            for name in (STORE_FILE, LOG_FILE, JOURNAL_FILE):
                shutil.copy(folder / name, image)
    return image


def flip(path, at, mask=0xFF):
    content = bytearray(path.read_bytes())
    content[at] ^= mask
    path.write_bytes(content)


def content(messages):
    return {m.key: (m.sender, m.node, m.text, m.sos, m.people, m.place, m.fix) for m in messages}


def after_a_start(folder):
    """What a relay has besides a new message that it took, and the faults that it tells."""
    with contextlib.closing(Store(folder, 1)) as store:
        store.add([NEW])
        assert store.latest("ann", records.MESSAGE, 1)[0].key == NEW.key
    with inbox_of(folder) as inbox:
        del inbox.messages[NEW.key]
        return content(inbox.messages.values()), [f.body for _, f in inbox.faults.values()]


def test_a_byte_flipped_at_500_places_loses_and_alters_nothing(killed, tmp_path):
    whole, no_faults = after_a_start(shutil.copytree(killed, tmp_path / "whole"))
    assert (len(whole), no_faults) == (25, [])
    draw, told = random.Random(26), 0
    # Most of a page is empty, so the places are drawn from the bytes that are in use.
    used = {
        p.name: [at for at, byte in enumerate(p.read_bytes()) if byte] for p in killed.iterdir()
    }
    places = [(STORE_FILE, at) for at in (0, 16, 18, 19, 20, 47, 59, 60, 63, 71, 100)]
    while len(places) < 500:
        name = draw.choice([STORE_FILE, STORE_FILE, LOG_FILE, JOURNAL_FILE])
        places.append((name, draw.choice(used[name])))
    for name, at in places:
        folder = shutil.copytree(killed, tmp_path / "trial")
        flip(folder / name, at, draw.choice([0xFF, 1 << draw.randrange(8)]))
        kept, faults = after_a_start(folder)
        assert kept == whole, (name, at)
        assert [fault["lost"] for fault in faults] in ([], [0]), (name, at)
        told += len(faults)
        shutil.rmtree(folder)
    assert told > 300
    print(told, "of 500 flips touched something that is read")


def test_with_no_journal_each_lost_message_is_counted_and_none_is_altered(killed, tmp_path):
    whole, _ = after_a_start(shutil.copytree(killed, tmp_path / "whole"))
    size, draw, losses = (tmp_path / "whole" / STORE_FILE).stat().st_size, random.Random(1), 0
    for turn in range(60):
        folder = tmp_path / str(turn)
        folder.mkdir()
        path = Path(shutil.copy(tmp_path / "whole" / STORE_FILE, folder))
        if turn < size // 4096:
            with path.open("r+b") as file:
                file.seek(turn * 4096)
                file.write(bytes(4096))
        else:
            flip(path, draw.randrange(size))
        kept, faults = after_a_start(folder)
        assert all(said[:-1] == whole[key][:-1] for key, said in kept.items()), turn
        assert len(whole) - len(kept) <= sum(fault["lost"] for fault in faults), turn
        losses += len(kept) < len(whole)
    assert losses > 10


def test_a_bad_frame_in_the_write_ahead_log_is_told_and_undone(killed, tmp_path):
    folder = shutil.copytree(killed, tmp_path / "card")
    flip(folder / LOG_FILE, 5000, 1)
    assert len(stored(folder)) == 25
    with inbox_of(folder) as inbox:
        ((_, fault),) = inbox.faults.values()
    assert (fault.body["damaged"], fault.body["lost"]) == (14, 0)
    assert (folder / fault.body["kept_in"] / JOURNAL_FILE).exists()


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_a_store_that_root_has_mended_still_belongs_to_the_relays_user(killed, tmp_path):
    folder = shutil.copytree(killed, tmp_path / "card")
    os.chown(folder, 1234, 1234)
    flip(folder / LOG_FILE, 5000, 1)
    stored(folder)
    assert {(folder / name).stat().st_uid for name in (STORE_FILE, JOURNAL_FILE)} == {1234}


def test_a_damaged_store_of_format_1_costs_the_row_alone(tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "fixtures/format-1" / STORE_FILE, tmp_path))
    flip(path, path.read_bytes().index("助けて".encode()) + 2, 1)
    kept, (fault,) = after_a_start(tmp_path)
    assert (len(kept), fault["lost"]) == (1, 1)


def test_a_store_of_which_nothing_is_left_is_set_aside_by_a_relay_alone(tmp_path):
    (tmp_path / STORE_FILE).write_bytes(noise := b"noise" * 999)
    with pytest.raises(InputError, match="nothing in it can be read"):
        Store(tmp_path)
    kept, (fault,) = after_a_start(tmp_path)
    assert (kept, fault["lost"]) == ({}, None)
    assert (tmp_path / fault["kept_in"] / STORE_FILE).read_bytes() == noise


def spoil_both_copies(folder, words):
    with contextlib.closing(sqlite3.connect(folder / STORE_FILE)) as db, db:
        bad = "CAST(replace(CAST(body AS BLOB), ?, x'ff') AS TEXT)"
        db.execute(f"UPDATE records SET body = {bad} WHERE body LIKE ?", (words[0], f"%{words}%"))
    flip(folder / JOURNAL_FILE, (folder / JOURNAL_FILE).read_bytes().index(words.encode()))


def test_a_running_relay_mends_itself_tells_the_base_and_gets_back_what_it_lost(tmp_path):
    with running(tmp_path, 2, [(0, 1)]) as relays, inbox_of(relays.data(1)) as reader:
        phone, port = Handset(0), relays.phones_port(1)
        for id in "ab":
            phone.send(port, id, f"private words {id}")
        eventually(lambda: phone.look(port) and phone.conversation[0]["state"] == "delivered")
        relays.link([])
        spoil_both_copies(relays.data(1), "private words a")
        assert phone.send(port, "c", "private words c") == 200
        assert [line["id"] for line in phone.conversation] == ["c", "b"]
        relays.link([(0, 1)])
        eventually(lambda: reader.refresh() and len(reader.messages) == 3)
        eventually(lambda: ids(relays.data(0)) == ["a", "b", "c"])
        for log in (process.log for process in relays.processes.values()):
            eventually(lambda log=log: "node 1 was damaged" in log.read_text())
            assert "damaged: 1, of which lost: 1" in log.read_text()
            assert "words" not in log.read_text()
