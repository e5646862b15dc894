import errno
import os

from uav_deploy_ros.bringup.state_file import StateFile


def test_a_restart_reads_the_last_state_and_no_write_needs_new_room(tmp_path):
    kept = StateFile(path := tmp_path / "state")
    assert kept.state is None and not path.exists()
    kept.write({"holding": False, "searched": list(range(500))})
    blocks = path.stat().st_blocks
    for slot in range(3):
        assert kept.write({"holding": True, "slot": slot})
    again = StateFile(path)
    assert (again.state, again.is_stale) == ({"holding": True, "slot": 2}, False)
    assert path.stat().st_blocks == blocks and list(tmp_path.iterdir()) == [path]


def test_a_write_that_is_cut_short_leaves_the_state_before_it(tmp_path, monkeypatch):
    kept, write = StateFile(path := tmp_path / "state"), os.pwrite
    for slot in range(3):
        kept.write({"slot": slot})
    monkeypatch.setattr(os, "pwrite", lambda file, data, at: write(file, data[:9], at))
    assert not kept.write({"slot": 3})
    assert StateFile(path).state == {"slot": 2}


def test_a_restart_knows_that_a_state_was_lost_until_one_is_written_again(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    kept = StateFile(path := tmp_path / "state")
    kept.write({"holding": False})
    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", full)
        assert not kept.write({"holding": True})
    assert StateFile(path).is_stale
    assert kept.write({"holding": True}) and not StateFile(path).is_stale
