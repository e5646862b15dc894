import math

import pytest
from support.flying import STEP_S
from support.lone_uav import FAR_M, SCENARIO, losing

from uav_deploy_ros.model.autopilot import Verb
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.vehicle import (
    Action,
    Control,
    Mode,
    Order,
    Progress,
)


@pytest.mark.parametrize("mode", [Mode.LAND, Mode.RETURN, Mode.TAKEOFF, Mode.MANUAL])
def test_takeoff_works_whatever_mode_the_vehicle_was_left_in(ready, mode):
    ready.vehicle.set_mode(mode)
    ready.do(Action.TAKEOFF)
    assert ready.finish() is Progress.DONE
    assert ready.state.position_m == pytest.approx((*SCENARIO.pads_m[1], 40), abs=1)
    assert ready.state.control is Control.SWARM


def test_a_vehicle_that_will_not_arm_fails_with_px4s_reason_and_stays_down(ready):
    ready.suffer("no_arm", 40)
    ready.order(Order(ready.now_s + 0.1, Action.TAKEOFF))
    assert ready.finish() is Progress.FAILED
    assert ready.said("will not arm (PX4: ") and ready.said("safety configuration")
    ready.wait(60)
    assert (ready.vehicle.armed, ready.vehicle.mode) == (False, Mode.HOLD)


def test_a_takeoff_that_never_starts_is_disarmed(ready):
    ready.vehicle.parameters["COM_DISARM_PRFLT"] = -1.0
    ready.lose = losing(Verb.TAKEOFF)
    ready.do(Action.TAKEOFF)
    assert ready.finish() is Progress.FAILED
    ready.wait(3)
    assert (ready.vehicle.armed, ready.vehicle.mode) == (False, Mode.HOLD)


@pytest.mark.parametrize("action", [Action.STOP, Action.LAND, Action.RETURN])
def test_an_order_just_after_arming_calls_the_takeoff_off(ready, action):
    ready.do(Action.TAKEOFF)
    ready.do(action)
    assert ready.finish() is Progress.DONE
    ready.wait(20)
    assert (ready.vehicle.armed, ready.vehicle.mode) == (False, Mode.HOLD)
    assert (ready.vehicle.position_m[2], ready.state.control) == (0, Control.SWARM)


@pytest.mark.parametrize("verb", [Verb.ARM, Verb.TAKEOFF, Verb.GOTO, Verb.BRAKE, Verb.RETURN])
def test_lost_commands_are_sent_again(ready, verb):
    ready.lose = losing(verb, 3)
    ready.do(Action.TAKEOFF)
    assert ready.finish() is Progress.DONE
    ready.go((60.0, 0.0, 40.0))
    assert ready.finish() is Progress.DONE
    for action in (Action.STOP, Action.RETURN):
        ready.do(action)
        assert ready.finish() is Progress.DONE
    assert ready.verbs().count(verb) == (5 if verb in (Verb.GOTO, Verb.BRAKE) else 4)


@pytest.mark.parametrize("seconds", [30, 60, 200])
def test_a_leg_is_flown_at_the_one_speed_that_arrives_on_time(hovering, seconds):
    distance_m = math.dist(hovering.state.position_m, FAR_M)
    start_s = hovering.go(FAR_M, seconds=seconds).stamp_s
    assert hovering.state.goal_m == FAR_M
    assert hovering.finish() is Progress.DONE
    (goto,) = (request for at_s, request in hovering.sent if at_s >= start_s)
    assert goto.speed_mps == pytest.approx(
        Performance().cruise_mps((0, 0, 0), (distance_m, 0, 0), seconds), rel=0.01
    )
    assert hovering.now_s - start_s == pytest.approx(seconds, abs=4)
    assert math.dist(hovering.vehicle.position_m, FAR_M) <= 2


def test_waypoints_are_flown_in_order_without_cutting_the_corner(hovering):
    corner_m, nearest_m = (100.0, 0.0, 40.0), math.inf
    hovering.go(corner_m, (100.0, 100.0, 40.0))
    while hovering.state.progress < Progress.DONE:
        hovering.wait(STEP_S)
        nearest_m = min(nearest_m, math.dist(hovering.vehicle.position_m, corner_m))
    assert nearest_m <= 2
    assert hovering.vehicle.position_m == pytest.approx((100, 100, 40), abs=2)


@pytest.mark.parametrize(
    ("places_m", "reason"),
    [
        ([], "no waypoints"),
        ([(math.nan, 0.0, 40.0)], "not a number"),
        ([(0.0, 0.0, math.inf)], "not a number"),
        ([FAR_M, (900.0, 0.0, 40.0)], "outside the flying area"),
        ([(0.0, 0.0, 1.0)], "height of 1 m"),
        ([(0.0, 0.0, 528.0)], "height of 528 m"),
    ],
)
def test_a_bad_target_is_refused_whole(hovering, places_m, reason):
    hovering.go(*places_m)
    assert hovering.state.progress is Progress.REFUSED
    assert hovering.said(reason)
    assert Verb.GOTO not in hovering.verbs()


def test_a_target_on_the_ground_or_in_takeoff_is_refused_and_the_climb_goes_on(ready):
    ready.go(FAR_M)
    assert ready.state.progress is Progress.REFUSED
    ready.do(Action.TAKEOFF)
    ready.wait(12)
    ready.go(FAR_M)
    ready.wait(30)
    assert (ready.state.action, ready.state.progress) == (Action.GOTO, Progress.REFUSED)
    assert ready.state.position_m == pytest.approx((*SCENARIO.pads_m[1], 40), abs=1)


def test_a_vehicle_that_never_arrives_fails_and_does_not_move_off_later(cruising):
    cruising.suffer("stuck", 40)
    assert cruising.finish() is Progress.FAILED
    stuck_m = cruising.vehicle.position_m
    cruising.wait(60)
    assert cruising.vehicle.position_m == pytest.approx(stuck_m, abs=1)


def test_a_stop_brakes_a_goto_and_is_done_once_still(cruising):
    start_m = cruising.vehicle.position_m
    cruising.stop(cruising.now_s)
    assert (cruising.state.action, cruising.state.progress) == (Action.STOP, Progress.SENT)
    assert cruising.finish() is Progress.DONE
    assert cruising.vehicle.body.speed_mps < 0.5
    assert math.dist(cruising.vehicle.position_m, start_m) < 25
    assert math.isnan(cruising.state.goal_m[0])


@pytest.mark.parametrize("after_s", [0.5, 1.5, 2.5, 3.5])
def test_a_stop_while_speeding_up_is_not_done_where_the_overshoot_turns(hovering, after_s):
    hovering.go(FAR_M)
    hovering.wait(after_s)
    hovering.stop(hovering.now_s)
    assert hovering.finish() is Progress.DONE
    done_m = hovering.vehicle.position_m
    hovering.wait(10)
    assert math.dist(hovering.vehicle.position_m, done_m) < 1


@pytest.mark.parametrize("action", [Action.TAKEOFF, Action.LAND, Action.RETURN])
def test_a_swarm_stop_lets_climbs_and_descents_go_on(request, action):
    uav = request.getfixturevalue("ready" if action is Action.TAKEOFF else "hovering")
    uav.do(action)
    uav.wait(10)
    uav.stop(uav.now_s)
    assert (uav.finish(), uav.state.action) == (Progress.DONE, action)
    assert uav.vehicle.armed is (action is Action.TAKEOFF)
    assert Verb.BRAKE not in uav.verbs()


def test_a_stop_order_does_end_a_landing(hovering):
    hovering.do(Action.LAND)
    hovering.wait(5)
    hovering.do(Action.STOP)
    assert hovering.finish() is Progress.DONE
    hovering.wait(60)
    assert (hovering.state.in_air, hovering.state.control) == (True, Control.SWARM)


def test_the_newest_stamp_counts_and_a_stop_wins_a_tie(hovering):
    target = hovering.go(FAR_M)
    hovering.wait(3)
    hovering.target(target)
    hovering.order(Order(target.stamp_s - 1, Action.LAND))
    hovering.stop(target.stamp_s - 1)
    assert hovering.verbs(target.stamp_s) == [Verb.GOTO]
    hovering.stop(target.stamp_s)
    hovering.target(target)
    assert hovering.verbs(target.stamp_s) == [Verb.GOTO, Verb.BRAKE]
    assert (hovering.state.action, hovering.state.action_stamp_s) == (Action.STOP, target.stamp_s)


@pytest.mark.parametrize("stamp_s", [1.8e9, math.nan])
def test_a_stamp_from_another_clock_does_not_lock_out_later_stops(cruising, stamp_s):
    cruising.order(Order(stamp_s, Action.LAND))
    cruising.stop(cruising.now_s)
    assert (cruising.state.action, cruising.finish()) == (Action.STOP, Progress.DONE)


def test_a_return_is_flown_at_the_vehicles_own_height_to_its_pad(cruising):
    cruising.do(Action.RETURN)
    cruising.until(lambda: cruising.vehicle.position_m[2] > SCENARIO.return_height_m(2) - 1)
    assert cruising.finish() is Progress.DONE
    assert not cruising.vehicle.armed
    assert cruising.vehicle.position_m == pytest.approx((*SCENARIO.pads_m[1], 0), abs=2)


def test_a_landed_vehicle_takes_off_again(hovering):
    for action in (Action.LAND, Action.TAKEOFF):
        hovering.do(action)
        assert hovering.finish() is Progress.DONE
    assert (hovering.state.in_air, hovering.state.control) == (True, Control.SWARM)
