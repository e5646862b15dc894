import math

import pytest
from support.vehicles import flying, healthy, said, until

from uav_deploy_ros.model.energy import PowerModel
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.vehicle import Landed, Vehicle


@pytest.mark.parametrize("dt_s", [0.05, 0.25, 1.0])
def test_a_leg_is_straight_within_limits_and_ends_at_rest(dt_s):
    vehicle = flying(40)
    vehicle.reposition((120, 160, 40), 8.0)
    for _ in range(round(45 / dt_s)):
        before = vehicle.velocity_mps
        vehicle.step(dt_s)
        east_m, north_m, _ = vehicle.position_m
        assert abs(0.8 * east_m - 0.6 * north_m) < 0.01
        assert math.hypot(east_m, north_m) < 201
        assert vehicle.body.speed_mps < 8.4
        assert vehicle.velocity_mps == pytest.approx(before, abs=3.001 * dt_s)
    assert vehicle.position_m == pytest.approx((120, 160, 40), abs=0.05)


def test_it_leans_by_its_acceleration_and_is_level_in_a_cruise():
    vehicle = flying(40)
    vehicle.reposition((500, 0, 40), 8.0)
    vehicle.step(2)
    assert 10 < math.degrees(vehicle.body.tilt_rad) < 18
    vehicle.step(20)
    assert vehicle.body.tilt_rad < 0.01


def test_the_battery_drains_by_the_power_model_and_only_in_flight():
    power = PowerModel(profile_w=200)
    vehicle = Vehicle((0, 0), power, battery_wh=50)
    vehicle.step(100)
    assert vehicle.battery_fraction == 1
    vehicle.arm()
    vehicle.takeoff(20)
    vehicle.step(30)
    vehicle.reposition((5000, 0, 20), 10.0)
    vehicle.step(20)
    before = vehicle.battery_fraction
    vehicle.step(100)
    assert (before - vehicle.battery_fraction) * 50 == pytest.approx(power.power_w(10) / 36, 0.01)


def test_an_empty_battery_ends_in_a_fall():
    vehicle = flying(40)
    vehicle.set_parameter("COM_LOW_BAT_ACT", 0)
    vehicle.battery_fraction = 0.001
    assert until(vehicle, lambda: vehicle.position_m[2] == 0) < 10
    assert not vehicle.reachable


def test_a_crash_falls_and_is_silent_for_good():
    vehicle = flying(40)
    vehicle.inject("crash")
    assert until(vehicle, lambda: not vehicle.in_air) < 4
    vehicle.clear("crash")
    assert not vehicle.reachable and not vehicle.armed


def test_a_cut_link_brings_it_home_at_its_own_return_height():
    vehicle = flying(40, east_m=100)
    vehicle.set_parameter("NAV_DLL_ACT", 2)
    vehicle.set_parameter("RTL_RETURN_ALT", 63.0)
    vehicle.inject("link_loss")
    assert not vehicle.reachable
    until(vehicle, lambda: vehicle.position_m[0] < 90)
    assert vehicle.position_m[2] == pytest.approx(63, abs=1)
    until(vehicle, lambda: not vehicle.armed)
    assert vehicle.position_m == pytest.approx((0, 0, 0), abs=0.5)


def test_a_short_cut_of_the_link_changes_nothing():
    vehicle = flying(40)
    vehicle.set_parameter("NAV_DLL_ACT", 2)
    vehicle.inject("link_loss")
    vehicle.step(9)
    vehicle.clear("link_loss")
    vehicle.step(30)
    assert vehicle.mode is Mode.HOLD and not vehicle.in_failsafe


def test_a_stuck_vehicle_accepts_a_goto_and_stays_but_can_land():
    vehicle = flying(40)
    vehicle.inject("stuck")
    assert vehicle.reposition((100, 0, 40))
    vehicle.step(30)
    assert vehicle.position_m[0] == pytest.approx(0, abs=0.1)
    vehicle.land()
    until(vehicle, lambda: not vehicle.armed)


def test_a_vehicle_that_will_not_arm_says_why():
    vehicle = healthy()
    vehicle.inject("no_arm")
    assert not vehicle.arm()
    vehicle.run_checks()
    assert said(vehicle, "Preflight Fail")
    vehicle.clear("no_arm")
    assert vehicle.arm()


def test_a_pilot_flies_it_and_lands_it():
    vehicle = flying(40, east_m=100)
    vehicle.inject("pilot")
    vehicle.step(15)
    assert vehicle.mode is Mode.MANUAL and vehicle.position_m[0] < 90
    until(vehicle, lambda: not vehicle.armed)
    assert vehicle.landed is Landed.ON_GROUND and vehicle.reachable


def test_a_pilot_who_has_it_for_a_while_hands_back_in_hold():
    vehicle = flying(40)
    vehicle.inject("pilot", for_good=False)
    vehicle.step(120)
    vehicle.clear("pilot")
    assert vehicle.mode is Mode.HOLD and vehicle.in_air


def test_a_goto_above_the_height_fence_is_ignored():
    vehicle = flying(40)
    vehicle.set_parameter("GF_MAX_VER_DIST", 50.0)
    assert vehicle.reposition((0, 0, 60))
    vehicle.step(20)
    assert vehicle.position_m[2] == pytest.approx(40, abs=0.1)
