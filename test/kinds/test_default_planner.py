from pathlib import Path

import pytest

from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.model.errors import InputError


def loaded(text, planner=None):
    return load_text(text, Path("mission.yaml"), planner)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("seed: 1", "tours"),
        ("planner: {capacity: 3}", "tours"),
        ("planner: {name: belief}", "belief"),
        ("planner: {options: {horizon: 2}}", "belief"),
        ("planner: {stacking: true}", "belief"),
        ("planner: {move_range: 2}", "belief"),
        ("clients: {source: phones}", "tours"),
        ("site: {rows: 51, columns: 51}", "tours"),
        ("{fleet: {link_range_m: 120}, site: {cell_spacing_m: 100}}", "tours"),
    ],
)
def test_the_planner_that_a_mission_flies(text, name):
    scenario = loaded(text)
    assert scenario_from_text(scenario_text(scenario)).mission.planner.name == name


def test_the_reason_names_the_key_that_chose():
    assert loaded("planner: {move_range: 2}").planner_why.endswith("planner.move_range")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("planner: {name: tours, options: {horizon: 2}}", "options: is for hex planners"),
        ("planner: {name: tours, move_range: 2}", "move_range: is for hex planners"),
        ("planner: {name: tours, stacking: true}", "stacking: is for hex planners"),
        ("clients: {speed_mps: 1, tracks: [[0, 1]]}", "along with tracks"),
        ("clients: {speed_mps: -1}", "speed_mps"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        loaded(text)
