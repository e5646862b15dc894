from pathlib import Path

import pytest

from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.model.errors import InputError


def at(altitude_m, fleet="{}"):
    base = f"{{latitude: 46, longitude: 9, altitude_amsl_m: {altitude_m}}}"
    return scenario_from_text(f"{{site: {{base: {base}}}, fleet: {fleet}}}")


def test_a_hover_at_2400_m_takes_about_13_percent_more_than_at_sea_level():
    assert at(2400).performance.hover_w / at(0).performance.hover_w == pytest.approx(1.13, abs=0.01)


def test_an_endurance_is_the_hover_time_at_sea_level_and_survives_resolving():
    low, high = (at(altitude_m, "{endurance_min: 25}") for altitude_m in (0, 2400))
    assert low.battery.endurance_s == pytest.approx(1500, rel=0.01)
    assert high.battery.endurance_s == pytest.approx(1500 / 1.13, rel=0.02)
    assert scenario_from_text(scenario_text(high)).battery.endurance_s == high.battery.endurance_s


def test_an_endurance_and_a_capacity_are_not_both_taken():
    with pytest.raises(InputError, match="Keep one of them"):
        load_text("fleet: {endurance_min: 25, battery_wh: 100}", Path("mission.yaml"))
