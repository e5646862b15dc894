from dataclasses import replace

import pytest

from uav_deploy_ros.bringup.memory_file import load_memory, save_memory
from uav_deploy_ros.flight.vehicle.memory import Memory, Recall
from uav_deploy_ros.model.vehicle import Action, Control, Mode, Order


def test_each_memory_replaces_the_last_without_taking_more_room(tmp_path):
    path, sizes = tmp_path / "bridge-1.json", set()
    landing = Memory(order=Order(1797829999.1234567, Action.LAND))
    silent = replace(landing, recall=Recall(Mode.LAND, 195.0, 1797829999.1234567))
    heard = Memory(recall=Recall(Mode.RETURN, 15.0))
    for memory in (None, landing, silent, heard, Memory(Control.FAILSAFE)):
        save_memory(path, memory)
        assert load_memory(path) == memory
        sizes.add(path.stat().st_size)
    assert len(sizes) == 1


@pytest.mark.parametrize("text", ["", "{", "[]", '{"format_version": 2, "control": 0, "order": 0}'])
def test_a_damaged_or_newer_memory_is_not_believed(tmp_path, text):
    (path := tmp_path / "bridge-1.json").write_text(text)
    assert load_memory(path) is None


def test_a_memory_that_cannot_be_written_does_not_end_the_bridge(tmp_path):
    save_memory(path := tmp_path / "gone" / "bridge-1.json", Memory())
    assert load_memory(path) is None
