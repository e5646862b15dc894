import math

import pytest
from support.lone_uav import FAR_M, SCENARIO, aloft

from uav_deploy_ros.mission.file.schema import VehicleKeys
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.autopilot import Settings, Verb
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.vehicle import (
    Readiness,
)
from uav_deploy_ros.simulation.autopilot.failsafe import Severity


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
    booting.vehicle.set_fence = lambda _: booting.vehicle.say(
        Severity.CRITICAL, "Geofence invalid, doesn't contain Home position"
    )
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
    booting.driver = type(booting.driver)(elsewhere, 2)
    booting.until(lambda: booting.state.readiness is Readiness.BLOCKED)
    assert advice in booting.check("place").text
    assert not any(isinstance(request, Settings) for _, request in booting.sent)


def test_a_low_battery_blocks_until_it_is_swapped(ready):
    ready.suffer("low_battery")
    ready.until(lambda: ready.state.readiness is Readiness.BLOCKED)
    assert "fit one with 30% or more" in ready.check("battery").text
    ready.vehicle.battery_fraction = 1.0
    ready.until(lambda: ready.state.readiness is Readiness.READY, 2)


def test_a_missing_position_is_waited_for(ready):
    ready.suffer("gps_loss", 60)
    ready.wait(50)
    assert (ready.state.readiness, ready.state.position_ok) == (Readiness.WAITING, False)
    ready.until(lambda: ready.state.readiness is Readiness.READY, 30)


def test_a_home_that_is_elsewhere_is_set_to_where_the_vehicle_stands(booting):
    booting.vehicle.set_home((5000.0, 0.0, 0.0))
    booting.until(lambda: booting.state.readiness is Readiness.READY, 15)
    assert math.dist(booting.vehicle.home_m, booting.vehicle.position_m) < 0.1


@pytest.mark.parametrize("error_m", [-19.0, 19.0])
def test_an_error_of_altitude_does_not_become_one_of_height(error_m):
    uav = aloft(altitude_error_m=error_m)
    uav.restart_bridge()
    uav.wait(2)
    uav.go(FAR_M)
    uav.finish()
    heights_m = uav.vehicle.position_m[2], uav.state.position_m[2]
    assert heights_m == pytest.approx((40, 40), abs=1)
    limits = uav.vehicle.parameters
    assert (limits["GF_MAX_VER_DIST"], limits["RTL_RETURN_ALT"]) == (123, 63)


def test_a_pad_that_is_stated_to_lie_higher_shortens_the_climb():
    vehicles = [VehicleKeys(address="udpin://127.0.0.1:1", pad_height_m=8.0)] * 3
    uav = aloft(altitude_error_m=8.0, vehicles=vehicles)
    assert uav.vehicle.position_m[2] == pytest.approx(32, abs=1)
    assert uav.vehicle.parameters["GF_MAX_VER_DIST"] == 115


@pytest.mark.parametrize(
    ("release", "readiness", "words"),
    [
        ((1, 13), Readiness.BLOCKED, "v1.13.0 is too old"),
        ((1, 14), Readiness.READY, "PX4 v1.14.0"),
        ((1, 19), Readiness.READY, "not one of v1.14 to v1.18"),
        ((0, 0), Readiness.READY, "not one of v1.14 to v1.18"),
    ],
)
def test_preflight_reads_the_version(booting, release, readiness, words):
    booting.vehicle.firmware = Firmware(release)
    booting.until(lambda: booting.state.readiness is not Readiness.WAITING, 20)
    assert booting.state.readiness is readiness
    assert words in booting.check("firmware").text


def test_a_vehicle_that_acknowledges_nothing_is_suspected_of_signing(booting):
    booting._responder._answer = lambda *_: []
    booting.restart_bridge()
    booting.until(lambda: booting.state.readiness is Readiness.BLOCKED, 20)
    assert "signing" in booting.check("link").text


def test_a_stream_whose_first_requests_were_lost_is_asked_for_again(booting):
    responder = booting._responder
    home, set_interval = 242, responder._set_interval
    set_interval(home, -1.0)
    booting.restart_bridge()
    responder._set_interval = lambda number, _: None
    booting.wait(20)
    assert "no home position" in booting.check("position").text
    responder._set_interval = set_interval
    booting.until(lambda: booting.state.readiness is Readiness.READY, 10)
