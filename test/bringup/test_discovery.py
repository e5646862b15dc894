from contextlib import ExitStack

import pytest

from uav_deploy_ros.bringup.domain import claim_domain
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.prepare import banner, prepare
from uav_deploy_ros.bringup.processes import environment
from uav_deploy_ros.mission.resolved import scenario_from_text

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@pytest.mark.parametrize(
    ("inherited", "source", "flag", "used"),
    [
        ("SUBNET", "simulated", False, "LOCALHOST"),
        ("SUBNET", "radio", False, "LOCALHOST"),
        ("SYSTEM_DEFAULT", "radio", False, "LOCALHOST"),
        ("SUBNET", "radio", True, "SUBNET"),
        ("LOCALHOST", "radio", False, "LOCALHOST"),
        ("LOCALHOST", "simulated", True, "SUBNET"),
    ],
)
def test_discovery_is_open_only_on_purpose_and_is_then_announced(
    tmp_path, monkeypatch, inherited, source, flag, used
):
    monkeypatch.setenv(RANGE, inherited)
    scenario = scenario_from_text(f"{{clients: {{source: {source}}}, planner: {{name: random}}}}")
    with ExitStack() as held:
        run = prepare(scenario, Options(ui=False, open_discovery=flag), tmp_path, held)
    assert environment(run)[RANGE] == used
    assert any("any host" in line for line in banner(run, scenario)) == (used == "SUBNET")


def test_a_companion_is_told_the_domain_that_the_flight_has_claimed(tmp_path):
    base = "{latitude: 47, longitude: 8, altitude_amsl_m: 488}"
    scenario = scenario_from_text(f"{{rehearsal: true, site: {{base: {base}}}}}")
    with ExitStack() as held:
        claim_domain(held)
        run = prepare(scenario, Options("none", ui=False, companions=(2,)), tmp_path, held)
    assert run.domain_id
    assert any(f"ROS_DOMAIN_ID={run.domain_id} ros2 run" in line for line in banner(run, scenario))
