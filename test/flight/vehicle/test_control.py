import math
from dataclasses import replace

import pytest
from support.lone_uav import FAR_M, RELEASES, aloft

from uav_deploy_ros.model.autopilot import Verb
from uav_deploy_ros.model.vehicle import (
    Action,
    Control,
    Mode,
    Progress,
    Readiness,
    Target,
    Waypoint,
)


@pytest.mark.parametrize("restart", [False, True])
def test_nothing_is_sent_over_a_pilot_even_back_in_hold_until_it_is_reclaimed(cruising, restart):
    cruising.suffer("pilot", 18)
    cruising.until(lambda: cruising.state.control is Control.PILOT, 20)
    cruising.do(Action.RECLAIM)
    assert cruising.state.progress is Progress.REFUSED
    since_s = cruising.now_s
    cruising.wait(22)
    if restart:
        cruising.restart_bridge()
        cruising.wait(2)
    cruising.planner_alive = False
    cruising.go(FAR_M)
    assert cruising.state.progress is Progress.REFUSED
    for action in (Action.STOP, Action.LAND, Action.RETURN, Action.TAKEOFF):
        cruising.do(action)
        assert cruising.state.progress is Progress.REFUSED
    cruising.stop(cruising.now_s + 0.1)
    cruising.wait(16)
    assert cruising.state.control is Control.PILOT
    assert cruising.verbs(since_s) == []
    cruising.planner_alive = True
    cruising.do(Action.RECLAIM)
    assert (cruising.finish(), cruising.state.control) == (Progress.DONE, Control.SWARM)


@pytest.mark.parametrize("firmware", RELEASES)
@pytest.mark.parametrize(("kind", "seconds"), [("gps_loss", 12), ("link_loss", 18)])
def test_a_vehicle_whose_failsafe_has_cleared_is_ours_again_and_hovers(firmware, kind, seconds):
    uav = aloft(firmware)
    uav.suffer(kind, seconds)
    uav.until(lambda: uav.state.control is Control.FAILSAFE, 25)
    uav.until(lambda: uav.state.control is Control.SWARM, 20)
    uav.wait(20)
    assert (uav.vehicle.mode, uav.vehicle.in_failsafe) == (Mode.HOLD, False)
    uav.go(FAR_M)
    assert uav.finish() is Progress.DONE


@pytest.mark.parametrize("firmware", RELEASES)
def test_a_warning_of_px4s_releases_nothing_but_its_battery_failsafe_does(firmware):
    uav = aloft(firmware)
    uav.vehicle.battery_fraction = 0.14
    uav.wait(5)
    uav.go(FAR_M)
    assert (uav.finish(), uav.said("no longer commands")) == (Progress.DONE, False)
    uav.vehicle.battery_fraction = 0.069
    uav.suffer("link_loss", 12)
    uav.wait(25)
    assert (uav.state.control, uav.vehicle.mode) == (Control.FAILSAFE, Mode.RETURN)


def test_a_gps_warning_is_told_once_and_changes_nothing(cruising):
    cruising.suffer("gps_warning")
    assert (cruising.finish(), cruising.state.position_ok) == (Progress.DONE, True)
    assert sum("warns of its GPS" in event.text for event in cruising.events) == 1


def test_a_vehicle_that_is_heard_but_never_placed_is_landed(hovering):
    hovering.vehicle.faults["gps_loss"] = math.inf  # The receiver has no fix, and PX4 flies on.
    hovering.until(lambda: hovering.vehicle.mode is Mode.LAND, 30)
    assert hovering.said("no position for 20 s")


def test_its_own_return_goes_to_the_pad_that_the_planner_has_moved(hovering):
    hovering.driver.keep_pad((60.0, -30.0, 0.0))
    hovering.wait(5)
    hovering.suffer("link_loss")
    hovering.until(lambda: not hovering.vehicle.armed)
    assert math.dist(hovering.vehicle.position_m, (60, -30, 0)) < 2


def test_a_stop_close_to_the_goal_does_not_carry_it_past(hovering):
    hovering.go(FAR_M)
    hovering.until(lambda: math.dist(hovering.vehicle.position_m, FAR_M) < 12)
    hovering.stop(hovering.now_s)
    hovering.finish()
    assert math.dist(hovering.vehicle.position_m, FAR_M) < 2.5


def test_a_vehicle_that_its_pilot_landed_may_fly_with_the_swarm_again(hovering):
    hovering.suffer("pilot")
    hovering.until(lambda: not hovering.state.armed)
    assert hovering.state.control is Control.SWARM
    hovering.do(Action.TAKEOFF)
    assert hovering.finish() is Progress.DONE


@pytest.mark.parametrize(("up_m", "control"), [(0.0, Control.SWARM), (20.0, Control.PILOT)])
def test_hold_at_the_end_of_a_landing_is_no_pilot_though_the_touchdown_was_not_heard(
    hovering, up_m, control
):
    hovering.do(Action.LAND)
    hovering.until(lambda: hovering.state.position_m[2] <= up_m + 0.02)
    telemetry = replace(hovering._decoder.take(hovering.now_s)[0], in_air=True, armed=True)
    for mode in (Mode.LAND, Mode.HOLD):
        still = replace(telemetry.fix, velocity_mps=(0.0, 0.0, 0.0))
        hovering.driver.step(hovering.now_s, replace(telemetry, mode=mode, fix=still))
    assert hovering.driver.state.control is control


def test_a_pilot_who_switches_to_hold_during_takeoff_has_the_vehicle(ready):
    ready.do(Action.TAKEOFF)
    ready.until(lambda: ready.state.position_m[2] > 15)
    ready.vehicle.hold()
    assert (ready.finish(), ready.state.control) == (Progress.FAILED, Control.PILOT)


def test_a_goto_that_cancels_a_failsafe_on_its_way_is_made_good(hovering):
    hovering.vehicle.battery_fraction = 0.069
    hovering.vehicle.step(0.25)
    assert hovering.vehicle.in_failsafe
    hovering.target(Target(hovering.now_s, (Waypoint(FAR_M, 0.0),)))
    assert not hovering.vehicle.in_failsafe
    hovering.until(lambda: hovering.vehicle.mode is Mode.RETURN, 4)
    assert hovering.state.control is Control.FAILSAFE


def test_a_short_silence_is_ridden_out(cruising):
    cruising.suffer("link_loss", 7)
    cruising.wait(6)
    assert not cruising.state.is_fresh(cruising.now_s)
    assert (cruising.finish(), cruising.state.control) == (Progress.DONE, Control.SWARM)


def test_a_stop_given_in_a_silence_is_sent_when_it_ends(cruising):
    cruising.suffer("link_loss", 7)
    cruising.wait(4)
    cruising.stop(cruising.now_s)
    assert cruising.finish() is Progress.DONE
    assert math.dist(cruising.vehicle.position_m, FAR_M) > 20


def test_a_restarted_bridge_adopts_the_flight_without_ground_set_up(cruising):
    since_s = cruising.now_s
    cruising.restart_bridge()
    cruising.target(Target(since_s - 8, (Waypoint(FAR_M, 0.0),)))
    cruising.wait(1)
    assert (cruising.finish(), cruising.state.action) == (Progress.DONE, Action.GOTO)
    assert (cruising.state.control, cruising.state.readiness) == (Control.SWARM, Readiness.READY)
    assert [r.verb for at_s, r in cruising.sent if at_s >= since_s] == [Verb.GOTO]


@pytest.mark.parametrize("action", [Action.TAKEOFF, Action.LAND, Action.RETURN])
def test_a_restarted_bridge_sees_its_own_climb_or_descent_through(request, action):
    uav = request.getfixturevalue("ready" if action is Action.TAKEOFF else "hovering")
    uav.do(action)
    stamp_s = uav.now_s
    uav.wait(10)
    uav.restart_bridge()
    uav.wait(1)
    assert (uav.state.action, uav.state.action_stamp_s) == (action, stamp_s)
    assert (uav.finish(), uav.state.control) == (Progress.DONE, Control.SWARM)
    assert uav.verbs(stamp_s + 10) == []


def test_a_failsafe_that_began_while_the_bridge_was_dead_is_ended_by_the_next(cruising):
    cruising.kill_bridge()
    cruising.wait(20)
    cruising.restart_bridge()
    cruising.until(lambda: cruising.state.control is Control.FAILSAFE, 3)
    cruising.until(lambda: cruising.state.control is Control.SWARM, 6)
    assert cruising.state.mode is Mode.HOLD


def test_a_vehicle_that_someone_else_armed_is_not_adopted(ready):
    ready.vehicle.arm()
    ready.wait(1)
    assert ready.state.control is Control.PILOT
    assert ready.state.readiness is not Readiness.READY
    ready.vehicle.disarm()
    ready.until(lambda: ready.state.readiness is Readiness.READY, 3)
    assert ready.state.control is Control.SWARM


def test_a_silent_planner_brings_the_vehicle_home(hovering):
    hovering.planner_alive = False
    hovering.wait(14)
    assert hovering.vehicle.mode is Mode.HOLD
    hovering.wait(2)
    assert (hovering.vehicle.mode, hovering.state.action) == (Mode.RETURN, Action.RETURN)
    assert not hovering.driver.is_down
    assert hovering.finish() is Progress.DONE
    assert hovering.driver.is_down
    assert hovering.verbs().count(Verb.RETURN) == 1
