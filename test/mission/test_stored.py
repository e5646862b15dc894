"""A mission and plans as this release stored them, which later releases must open whole.

Do not write them again: add a folder for a new format.
"""

import json
from pathlib import Path

import pytest
import yaml

from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.kinds.registry import kind_of_plan
from uav_deploy_ros.mission.resolved import scenario_text

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"


def assert_holds(now, then):
    """Later releases may add keys, and a version of their own."""
    if isinstance(then, dict):
        for key in then.keys() - {"format_version"}:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for each_now, each_then in zip(now, then, strict=True):
            assert_holds(each_now, each_then)
    else:
        assert now == then


def test_a_resolved_mission_over_an_area_keeps_every_key_and_its_cells():
    path = STORED / "area-mission.yaml"
    scenario = load_scenario(path)
    assert_holds(yaml.safe_load(scenario_text(scenario)), yaml.safe_load(path.read_text()))
    assert (len(scenario.site.grid), scenario.site.grid.base) == (21, 20)
    assert scenario.site.centres_m[0] == pytest.approx((-150, 433), abs=0.1)


@pytest.mark.parametrize(("name", "uavs"), [("cover-plan.json", 2), ("hover-plan.json", 1)])
def test_a_plan_keeps_every_key_and_still_makes_a_mission(tmp_path, name, uavs):
    path = STORED / name
    stored = json.loads(path.read_text())
    plan = kind_of_plan(stored, name).plan_type.parse(stored, name)
    assert_holds(plan.model_dump(mode="json"), stored)
    (tmp_path / "mission.yaml").write_text(yaml.safe_dump({"plan": str(path)}))
    assert len(load_scenario(tmp_path / "mission.yaml").uavs) == uavs
