import pytest
from support.lone_uav import aloft

from uav_deploy_ros.model.autopilot import Verb


def test_a_drift_of_gnss_that_px4_has_found_is_taken_off_the_altitude():
    uav = aloft()
    uav.driver.keep_pad((*uav.scenario.pads_m[1].tolist(), 0.0))
    uav.wait(5)
    # To the vehicle, it and its home are now 6 m higher than they are.
    east_m, north_m, up_m = uav.vehicle.home_m
    uav.vehicle.home_m = east_m, north_m, up_m + 6
    uav.wait(5)
    assert uav.state.position_m[2] == pytest.approx(uav.vehicle.position_m[2] - 6, abs=0.2)
    assert Verb.SET_HOME not in uav.verbs()


def test_a_home_that_we_have_moved_is_no_drift():
    uav = aloft()
    uav.driver.keep_pad((*uav.scenario.pads_m[1].tolist(), 5.0))
    uav.wait(10)
    assert uav.vehicle.home_m[2] == pytest.approx(5, abs=0.1)
    assert uav.state.position_m[2] == pytest.approx(uav.vehicle.position_m[2], abs=0.2)


def test_a_drift_that_px4_adds_to_a_home_of_ours_counts_without_our_move():
    uav = aloft()
    pad_m = uav.scenario.pads_m[1].tolist()
    uav.driver.keep_pad((*pad_m, 0.0))
    uav.wait(5)
    uav.lose = lambda request: getattr(request, "verb", None) is Verb.SET_HOME
    uav.driver.keep_pad((*pad_m, 15.0))
    uav.wait(1)
    assert Verb.SET_HOME in uav.verbs()
    uav.vehicle.home_m = *uav.vehicle.home_m[:2], 15.0 + 1.2
    uav.wait(5)
    assert uav.state.position_m[2] == pytest.approx(uav.vehicle.position_m[2] - 1.2, abs=0.2)
