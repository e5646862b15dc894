import numpy as np
import pytest
from support.plans import cover_plan, hover_plan, plan_facts, run, stations_m, write_mission

from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.mission.scenario import resolve
from uav_deploy_ros.model.errors import InputError

SYDNEY = {"latitude": -33.86, "longitude": 151.21}
CLOSE = [{"x_m": 100, "y_m": 0}, {"x_m": 115, "y_m": 0}]


def test_a_cover_plan_gives_the_mission_its_fleet_base_and_users(tmp_path):
    scenario = load_scenario(write_mission(tmp_path, cover_plan(origin=SYDNEY)))
    mission = scenario.mission
    assert (mission.fleet.uavs, scenario.height_m, mission.clients.count) == (3, 40, 24)
    assert (mission.site.base.latitude, mission.site.base.longitude) == (-33.86, 151.21)
    assert stations_m(resolve(mission))[0] == pytest.approx([110, 20], abs=0.01)
    assert not scenario.warnings


def test_a_plan_in_metres_is_flown_from_the_missions_base(tmp_path):
    plan = cover_plan(base={"x_m": 100, "y_m": 0})
    mission = load_scenario(write_mission(tmp_path, plan, site={"base": SYDNEY})).mission
    assert stations_m(resolve(mission))[0].tolist() == [10, 20]


@pytest.mark.parametrize("plan", [cover_plan(origin=SYDNEY), hover_plan()])
def test_the_resolved_mission_needs_no_plan_file(tmp_path, plan):
    text = scenario_text(load_scenario(write_mission(tmp_path, plan)))
    (tmp_path / "plan.json").unlink()
    (tmp_path / "again.yaml").write_text(text)
    assert scenario_text(load_scenario(tmp_path / "again.yaml")) == text
    assert np.isfinite(stations_m(scenario_from_text(text))).all()


@pytest.mark.parametrize(
    ("plan", "sections", "words"),
    [
        (cover_plan(), {"fleet": {"uavs": 2}}, "fleet.uavs: is 2, but the plan flies 3"),
        (cover_plan(), {"fleet": {"height_m": 60}}, "fleet.height_m: is 60 m"),
        (cover_plan(height_m=1019), {}, "site.ceiling_m: the plan flies at 1019 m"),
        (cover_plan(), {"fleet": {"link_range_m": 110}}, "its longest hop is 123 m"),
        (cover_plan(uavs=CLOSE), {}, "fleet.min_separation_m: two of the plan's UAVs are 15 m"),
        (cover_plan(), {"fleet": {"battery_wh": 8}}, "fleet.battery_wh: 8 Wh does not last"),
        (cover_plan(), {"site": {"rows": 3, "columns": 3}}, "place 3 of the plan is not 12 m"),
        (cover_plan(origin=SYDNEY), {"site": {"base": SYDNEY | {"latitude": 33.86}}}, "km from"),
        (cover_plan(format_version=2), {}, "format_version 2 is newer"),
        (cover_plan(uavs=[{"x_m": "far", "y_m": 0}]), {}, r"uavs\[0\].x_m is 'far'"),
        ({"fileType": "Plan"}, {}, "plan.json: this is not a plan"),
        (hover_plan(), {"end": {"hold_s": 60}}, "end.hold_s: a hover plan says how long"),
    ],
)
def test_a_mission_that_does_not_fit_its_plan_is_refused_by_key(tmp_path, plan, sections, words):
    with pytest.raises(InputError, match=words):
        load_scenario(write_mission(tmp_path, plan, **sections))


def test_little_slack_on_a_link_is_a_warning(tmp_path):
    scenario = load_scenario(write_mission(tmp_path, cover_plan(), fleet={"link_range_m": 135}))
    assert any("links may drop" in warning for warning in scenario.warnings)


def test_long_stops_get_their_batteries_or_a_warning(tmp_path):
    plan = hover_plan(stops_s=(6000, 3000))
    scenario = load_scenario(write_mission(tmp_path, plan))
    facts = plan_facts(scenario)
    assert facts["batteries"] == 4 <= scenario.mission.fleet.spare_batteries
    assert facts["energy_wh"] > 9000 * 168.49 / 3600
    short = load_scenario(write_mission(tmp_path, plan, fleet={"spare_batteries": 1}))
    assert any("takes 4 batteries and there are 2" in warning for warning in short.warnings)


def test_check_says_no_to_a_hold_that_outlasts_the_batteries(tmp_path, capsys):
    mission = write_mission(tmp_path, cover_plan(), end={"hold_s": 2500})
    assert run("check", mission, "--strict") == 1
    assert "takes 4 UAVs" in capsys.readouterr().out.splitlines()[-1]
