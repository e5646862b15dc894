import math

import pytest
from support.lone_uav import FAR_M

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


@pytest.mark.parametrize(
    ("kind", "control"),
    [("pilot", Control.PILOT), ("gps_loss", Control.FAILSAFE), ("link_loss", Control.FAILSAFE)],
)
@pytest.mark.parametrize("restart", [False, True])
def test_nothing_is_sent_over_a_pilot_or_a_failsafe_even_back_in_hold(
    cruising, kind, control, restart
):
    cruising.suffer(kind, 18)
    cruising.until(lambda: cruising.state.control is control, 20)
    since_s = cruising.now_s
    cruising.wait(22 if kind != "link_loss" else 1)
    if restart:
        cruising.restart_bridge()
    cruising.planner_alive = False
    cruising.go(FAR_M)
    assert cruising.state.progress is Progress.REFUSED
    for action in (Action.STOP, Action.LAND, Action.RETURN, Action.TAKEOFF):
        cruising.do(action)
        assert cruising.state.progress is Progress.REFUSED
    cruising.stop(cruising.now_s + 0.1)
    cruising.wait(16)
    assert cruising.state.control is control
    assert cruising.verbs(since_s) == []


def test_a_vehicle_that_its_pilot_landed_may_fly_with_the_swarm_again(hovering):
    hovering.suffer("pilot")
    hovering.until(lambda: not hovering.state.armed)
    assert hovering.state.control is Control.SWARM
    hovering.do(Action.TAKEOFF)
    assert hovering.finish() is Progress.DONE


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


def test_a_failsafe_that_began_while_the_bridge_was_dead_is_left_alone(cruising):
    cruising.kill_bridge()
    cruising.wait(20)
    cruising.restart_bridge()
    cruising.wait(1)
    assert (cruising.state.mode, cruising.state.control) == (Mode.RETURN, Control.FAILSAFE)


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
    assert not hovering.helm.is_down
    assert hovering.finish() is Progress.DONE
    assert hovering.helm.is_down
    assert hovering.verbs().count(Verb.RETURN) == 1
