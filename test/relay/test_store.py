import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest
from support.relays import inbox_of, stored

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.relay import records, store
from uav_deploy_ros.relay.inbox import open_sos
from uav_deploy_ros.relay.limits import Allowance
from uav_deploy_ros.relay.storage import database, locks
from uav_deploy_ros.relay.store import Cursor, Neighbour, Store, Whereabouts


def message(id, text="water", sos=False, sender="ann"):
    return records.message(sender, 1, id, text, sos, None, "")


def copy(source, target, urgent=False):
    giver = Neighbour(source.node, f"run {source.node}")
    batch = source.batch(urgent, target.cursor(giver, urgent), f"run {target.node}")
    target.take(giver, batch)
    return [record.body.get("id") for record in batch.records]


def test_a_neighbour_gets_each_record_once_and_does_not_send_it_back(tmp_path):
    one, two = Store(tmp_path / "1", 1), Store(tmp_path / "2", 2)
    one.add([message("a"), message("b")])
    assert copy(one, two) == ["a", "b"]
    assert copy(two, one) == []
    assert copy(one, Store(tmp_path / "2", 2)) == []


def test_a_store_that_was_put_back_from_a_copy_is_read_from_its_start(tmp_path):
    one, two = Store(tmp_path / "1", 1), Store(tmp_path / "2", 2)
    one.add([message("a")])
    shutil.copytree(tmp_path / "1", tmp_path / "earlier")
    one.add([message("b")])
    copy(one, two)
    restored = Store(tmp_path / "earlier", 1)
    restored.add([message("c")])
    assert copy(restored, two) == ["a", "c"]


def test_an_sos_is_in_the_first_batch_behind_any_backlog(tmp_path):
    one = Store(tmp_path, 1)
    one.add([*(message(str(n), "x" * 900) for n in range(500)), message("help", sos=True)])
    assert [r.body["id"] for r in one.batch(True, Cursor(), "other").records] == ["help"]
    assert len(one.batch(False, Cursor(), "other").records) < 60


def test_ages_pass_between_nodes_and_outlast_a_reboot_with_no_clock(tmp_path, monkeypatch):
    machine = {"up_s": 5000.0, "boot": "first"}
    monkeypatch.setattr(database, "_uptime_s", lambda: machine["up_s"])
    monkeypatch.setattr(database, "_boot", lambda: machine["boot"])
    one = Store(tmp_path / "1", 1)
    one.add([message("a")])
    machine["up_s"] += 100
    one.note_time()
    machine.update(up_s=3.0, boot="second")
    one, two = Store(tmp_path / "1", 1), Store(tmp_path / "2", 2)
    machine["up_s"] += 20
    copy(one, two)
    assert two.with_id("a")[0].age_s == 120


def test_two_texts_that_were_held_apart_under_one_id_are_both_kept(tmp_path):
    one, two = Store(tmp_path / "1", 1), Store(tmp_path / "2", 2)
    one.add([message("a", "roof"), message("b")])
    two.add([message("a", "cellar"), message("b")])
    copy(one, two)
    assert sorted(m.text for m in stored(tmp_path / "2")) == ["cellar", "roof", "water"]


def test_the_card_of_a_lost_uav_can_be_started_as_the_base(tmp_path):
    Store(tmp_path, 3).add([message("a")])
    assert stored(tmp_path)[0].delivered_unix_s is None
    Store(tmp_path, 0)
    assert stored(tmp_path)[0].delivered_unix_s


def test_an_sos_is_open_until_the_crew_closes_it(tmp_path):
    base, fix = Store(tmp_path, 0), Whereabouts(47.0, 8.0, 60.0, "heard")
    base.add([message("a"), ann := message("b", sos=True), message("c", sos=True, sender="bo")])
    base.add_fixes({ann.key: fix})
    assert [(m.id, m.fix) for m in open_sos(tmp_path)] == [("b", fix), ("c", None)]
    with inbox_of(tmp_path) as inbox:
        base.add([message("unread", sos=True)])
        inbox.close_sos("ann")
    assert [m.id for m in open_sos(tmp_path)] == ["c", "unread"]


def test_a_receipt_may_come_before_its_message(tmp_path):
    one, sent = Store(tmp_path, 1), message("a")
    one.add([records.note(records.DELIVERED, sent, unix_s=7)])
    with inbox_of(tmp_path) as inbox:
        one.add([sent])
        inbox.refresh()
        assert inbox.in_order()[0].delivered_unix_s == 7


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        ("PRAGMA user_version = 3", "has format 3"),
        ("PRAGMA application_id = 5", "not a relay's store"),
    ],
)
def test_a_store_that_cannot_be_used_is_named_and_left_as_it_is(tmp_path, spoil, words):
    Store(tmp_path, 1).close()
    path = tmp_path / store.STORE_FILE
    sqlite3.connect(path).execute(spoil).connection.close()
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        Store(tmp_path, 1)
    assert path.read_bytes() == before


@pytest.mark.parametrize("node", [None, 0])
def test_a_store_of_format_1_opens_whole(tmp_path, node):
    shutil.copy(Path(__file__).parents[1] / "fixtures/format-1" / store.STORE_FILE, tmp_path)
    Store(tmp_path, node).close()
    with inbox_of(tmp_path) as inbox:
        assert (inbox.faults, inbox.store.node) == ({}, 0)
        sos, text = inbox.in_order()
        assert (sos.text, sos.people, sos.place, sos.fix.radius_m) == ("助けて", 3, "school", 60)
        assert (text.id, text.node, text.closed) == ("two", 2, True)
        assert [(r.text, r.shown) for r in inbox.replies.values()] == [
            ("Soon", True),
            ("All", False),
        ]


def test_a_store_is_not_migrated_under_the_relay_of_an_earlier_release(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "fixtures/format-1" / store.STORE_FILE, tmp_path)
    with locks.alone_in(tmp_path, ""), pytest.raises(RunError, match="earlier release"):
        Store(tmp_path)


def test_a_reader_that_was_open_before_the_relay_takes_its_clock(tmp_path, monkeypatch):
    machine = {"up_s": 50.0, "boot": "first"}
    monkeypatch.setattr(database, "_uptime_s", lambda: machine["up_s"])
    monkeypatch.setattr(database, "_boot", lambda: machine["boot"])
    Store(tmp_path, 0).close()
    machine["boot"] = "second"
    with inbox_of(tmp_path) as inbox:
        machine["up_s"] += 600
        Store(tmp_path, 0).add([message("a")])
        inbox.refresh()
        assert inbox.in_order()[0].age_s < 300


_FILL = """
import sys, itertools
from pathlib import Path
from uav_deploy_ros.relay import records, store
disk = store.Store(Path(sys.argv[1], "data"), 1)
def fill(sos):
    for n in itertools.count():
        try:
            disk.add([records.message("ann", 1, f"{sos}{n}", "x" * 500, sos, None, "")])
        except store.NotStored:
            return n
held = fill(False), fill(True)
disk = store.Store(Path(sys.argv[1], "data"), 1)
print(*held, disk.messages_kept(False), disk.messages_kept(True))
"""


def test_a_disk_that_is_too_full_for_a_text_still_takes_an_sos(tmp_path):
    small = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=700k disk "$0" && exec "$@"']
    if subprocess.run([*small, tmp_path, "true"], capture_output=True).returncode:
        pytest.skip("a small disk cannot be mounted here")
    command = [*small, tmp_path, sys.executable, "-c", _FILL, tmp_path]
    texts, calls, *kept = map(int, subprocess.check_output(command).split())
    assert min(texts, calls) >= 5
    assert kept == [texts, calls]


def test_an_allowance_gives_its_burst_and_then_one_a_period():
    now_s = [100.0]
    allowance = Allowance(3, 5.0, lambda: now_s[0])

    def taken():
        count = 0
        while allowance.has_room("ann"):
            allowance.spend("ann")
            count += 1
        return count

    assert taken() == 3
    assert allowance.has_room("bo")
    now_s[0] += 5
    assert taken() == 1
    now_s[0] += 1000
    assert taken() == 3
