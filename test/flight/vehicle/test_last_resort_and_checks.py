import pytest
from support.lone_uav import SCENARIO

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.autopilot import Settings, Verb
from uav_deploy_ros.model.vehicle import (
    Readiness,
)


def test_the_last_resort_is_on_the_vehicle_before_it_is_ready(ready):
    parameters = ready.vehicle.parameters
    assert (parameters["NAV_DLL_ACT"], parameters["COM_DL_LOSS_T"]) == (2, 10)
    assert parameters["RTL_RETURN_ALT"] == pytest.approx(SCENARIO.return_height_m(2), abs=0.1)
    assert 120 < parameters["GF_MAX_VER_DIST"] <= 125
    assert ready.vehicle.fence.allows(200, 0)
    assert not ready.vehicle.fence.allows(500, 0)
    assert Verb.ARM not in ready.verbs()


def test_a_link_loss_exception_that_the_crew_left_on_the_vehicle_is_cleared(booting):
    booting.vehicle.set_parameter("COM_DLL_EXCEPT", 2)
    booting.until(lambda: booting.state.readiness is Readiness.READY)
    assert booting.vehicle.parameters["COM_DLL_EXCEPT"] == 0


def test_firmware_without_link_loss_exceptions_gets_ready(booting):
    del booting.vehicle.parameters["COM_DLL_EXCEPT"]
    booting.until(lambda: booting.state.readiness is Readiness.READY)
    assert booting.vehicle.parameters["NAV_DLL_ACT"] == 2


def test_a_parameter_that_does_not_take_blocks_and_is_named(booting):
    set_parameter = booting.vehicle.set_parameter
    booting.vehicle.set_parameter = lambda n, v: n == "NAV_DLL_ACT" or set_parameter(n, v)
    booting.until(lambda: booting.state.readiness is Readiness.BLOCKED)
    assert booting.check("last resort").text == "NAV_DLL_ACT was set to 2 but reads back 0"
    booting.vehicle.set_parameter = set_parameter
    booting.until(lambda: booting.state.readiness is Readiness.READY)


def test_a_fence_that_px4_drops_after_a_good_upload_is_never_ready(booting):
    booting.vehicle.home_m = (5000.0, 0.0, 0.0)
    booting.until(lambda: booting.state.readiness is not Readiness.WAITING)
    assert booting.state.readiness is Readiness.BLOCKED
    assert "doesn't contain Home" in booting.check("last resort").text


@pytest.mark.parametrize(
    ("base", "advice"),
    [
        ("{latitude: 47.41}", "correct site.base"),
        ("{altitude_amsl_m: 0}", "correct site.base.altitude_amsl_m"),
    ],
)
def test_a_vehicle_that_is_not_at_the_missions_base_is_blocked(booting, base, advice):
    elsewhere = scenario_from_text(f"site: {{base: {base}}}")
    booting.helm = type(booting.helm)(elsewhere, 2)
    booting.until(lambda: booting.state.readiness is Readiness.BLOCKED)
    assert booting.check("place").text.endswith(advice)
    assert not any(isinstance(request, Settings) for _, request in booting.sent)


def test_a_low_battery_blocks_until_it_is_swapped(ready):
    ready.suffer("low_battery")
    ready.until(lambda: ready.state.readiness is Readiness.BLOCKED)
    assert "fit one with 30% or more" in ready.check("battery").text
    ready.swap_battery()
    ready.until(lambda: ready.state.readiness is Readiness.READY, 2)


def test_a_missing_position_is_waited_for(ready):
    ready.suffer("gps_loss", 60)
    ready.wait(50)
    assert (ready.state.readiness, ready.state.position_ok) == (Readiness.WAITING, False)
    ready.until(lambda: ready.state.readiness is Readiness.READY, 30)
