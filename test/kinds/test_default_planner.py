from pathlib import Path

import pytest

from uav_deploy_ros.kinds.grid.task import GridTask
from uav_deploy_ros.kinds.grid.tours.task import ToursTask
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
        ("clients: {source: phones}", "belief"),
        ("site: {rows: 51, columns: 51}", "belief"),
    ],
)
def test_the_planner_that_a_mission_flies(text, name):
    scenario = loaded(text)
    assert scenario_from_text(scenario_text(scenario)).mission.planner.name == name
    assert not any("in place of" in warning for warning in scenario.warnings)


def test_a_crew_that_names_tours_is_told_when_belief_flies_instead():
    scenario = loaded("{fleet: {link_range_m: 120}, site: {cell_spacing_m: 100}}", "tours")
    assert scenario.mission.planner.name == "belief"
    assert any("in place of tours, as links reach" in warning for warning in scenario.warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("planner: {name: tours, options: {horizon: 2}}", "tours has none"),
        ("clients: {speed_mps: 1, tracks: [[0, 1]]}", "along with tracks"),
        ("clients: {speed_mps: -1}", "speed_mps"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        loaded(text)


@pytest.mark.parametrize(
    ("text", "loaded"),
    [("seed: 1", False), ("faults: [{at_s: 90, kind: weak_radio, loss_db: 9}]", True)],
)
def test_belief_is_loaded_before_takeoff_if_it_may_have_to_stand_in(monkeypatch, text, loaded):
    calls = []
    monkeypatch.setattr(GridTask, "warm_up", lambda task: calls.append(task))
    ToursTask(load_text(text, Path("mission.yaml")), None).warm_up()
    assert bool(calls) is loaded
