import math

import pytest
from support.swarm import Swarm, both_planners, scenario_of

from uav_deploy_ros.model.autopilot import Verb
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.vehicle import Action

FAR = {"cells": {0: 5, 14: 5}, "move_probability": 0, "known": True}


def under_way(clients=FAR):
    """Four UAVs at speed, and the one nearest the base, on which the others depend."""
    swarm = Swarm(scenario_of(side=5, uavs=4, clients=clients)).until_moving()
    return swarm, min(swarm.uavs.values(), key=lambda uav: math.hypot(*uav.vehicle.position_m))


def suffer(swarm, uav, kind, duration_s=None):
    swarm.suffer(uav.uav, kind, duration_s)


def assert_ends(swarm, outcome=Outcome.COMPLETE):
    assert swarm.finish().status.outcome is outcome
    assert_down_and_apart(swarm)


def assert_down_and_apart(swarm):
    assert not any(vehicle.in_air for vehicle in swarm.vehicles)
    assert swarm.closest_m >= 10


@pytest.mark.parametrize(
    ("kind", "words", "duty"),
    [
        ("crash", "has gone silent", Duty.LOST),
        ("link_loss", "has gone silent", Duty.LOST),
        ("gps_loss", "is down", Duty.LANDED),
        ("stuck", "never arrives", Duty.LANDED),
        ("pilot", "taken over by its pilot", Duty.LANDED),
    ],
)
@both_planners
def test_the_rest_reconnect_and_finish_when_the_first_relay_fails(kind, words, duty):
    swarm, relay = under_way()
    suffer(swarm, relay, kind)
    assert_ends(swarm)
    assert [event.uav for event in swarm.said(words)] == [relay.uav]
    assert swarm.duties[relay.uav - 1] is duty
    assert swarm.said("must stop")


@both_planners
def test_a_uav_that_has_lost_its_link_comes_home_above_the_swarm():
    swarm, relay = under_way()
    suffer(swarm, relay, "link_loss")
    own_m = swarm.scenario.return_height_m(relay.uav)
    swarm.until(lambda: abs(relay.vehicle.position_m[2] - own_m) < 1, 60)
    swarm.until(lambda: not relay.vehicle.armed)
    assert math.dist(relay.vehicle.position_m[:2], swarm.scenario.pads_m[relay.uav - 1]) < 3


@pytest.mark.parametrize("takeover", ["pilot", "failsafe"])
@both_planners
def test_nothing_is_sent_over_a_pilot_or_a_failsafe_even_when_the_operator_asks(takeover):
    swarm, relay = under_way()
    if takeover == "pilot":
        suffer(swarm, relay, "pilot")
    else:
        relay.vehicle.battery_fraction = 0.06
    swarm.until(lambda: swarm.duties[relay.uav - 1] is Duty.RELEASED, 30)
    taken_s = swarm.now_s
    assert not swarm.command("land", relay.uav)[0]
    swarm.command("hold")
    swarm.wait(5).command("return")
    assert_ends(swarm, Outcome.RECALLED)
    sent = {getattr(request, "verb", None) for at_s, request in relay.sent if at_s >= taken_s}
    assert not sent & {Verb.GOTO, Verb.BRAKE, Verb.LAND, Verb.RETURN, Verb.TAKEOFF, Verb.ARM}


@both_planners
def test_a_uav_that_will_not_arm_is_left_out():
    swarm = Swarm(scenario_of(faults=[{"at_s": 0, "uav": 2, "kind": "no_arm"}]))
    assert_ends(swarm)
    assert [event.uav for event in swarm.said("left out")] == [2]


@both_planners
def test_a_landed_uav_that_its_pilot_takes_up_again_is_kept_clear_of_and_waited_for():
    swarm, relay = under_way(FAR | {"cells": {0: 60, 14: 60}})
    swarm.command("return", relay.uav)
    swarm.until(lambda: swarm.duties[relay.uav - 1] is Duty.LANDED).wait(6)
    assert relay.vehicle.arm() and relay.vehicle.takeoff(20.0)
    swarm.until(lambda: swarm.duties[relay.uav - 1] is Duty.RELEASED, 20).wait(20)
    assert swarm.duties[relay.uav - 1] is Duty.RELEASED
    relay.vehicle.land()
    assert_ends(swarm)
    assert swarm.duties == [Duty.LANDED] * 4


@both_planners
def test_nobody_flies_out_of_reach_of_a_relay_that_has_stuck():
    swarm, relay = under_way()
    suffer(swarm, relay, "stuck")
    swarm.until(lambda: swarm.said("never arrives"), 120)
    assert swarm.unlinked_s == 0


@both_planners
def test_a_uav_that_was_stuck_for_a_while_shows_that_it_moves_and_flies_on():
    swarm, relay = under_way()
    suffer(swarm, relay, "stuck", 30)
    assert_ends(swarm)
    assert swarm.said("must stop") and not swarm.said("never arrives")
    assert swarm.unlinked_s == 0


@both_planners
def test_a_lost_uav_is_not_blamed_again_at_each_later_stop():
    swarm, relay = under_way()
    suffer(swarm, relay, "crash")
    for name in ("hold", "resume", "hold"):
        swarm.wait(20).command(name)
    assert len(swarm.wait(20).said("did not accept the stop")) == 1


@both_planners
def test_a_short_silence_stops_the_swarm_and_the_uav_rejoins():
    swarm, relay = under_way()
    suffer(swarm, relay, "link_loss", 6)
    swarm.until(lambda: swarm.said("is back in touch"), 15)
    assert swarm.duties == [Duty.FLYING] * 4
    assert_ends(swarm)


@both_planners
def test_with_three_of_seven_lost_at_different_times_the_rest_serve_everyone():
    losses = [(70, 1, "crash"), (140, 4, "link_loss"), (230, 6, "crash")]
    faults = [{"at_s": at_s, "uav": uav, "kind": kind} for at_s, uav, kind in losses]
    swarm = Swarm(scenario_of(side=5, uavs=7, count=150, faults=faults))
    assert_ends(swarm)
    assert swarm.status.clients_served == 150
    assert (swarm.duties.count(Duty.LOST), swarm.duties.count(Duty.LANDED)) == (3, 4)


@both_planners
def test_cells_that_the_remaining_uavs_cannot_reach_are_reported():
    clients = FAR | {"cells": {0: 50, 13: 5}}
    faults = [{"at_s": 40, "uav": uav, "kind": "crash"} for uav in (1, 2)]
    swarm = Swarm(scenario_of(side=5, uavs=3, clients=clients, faults=faults))
    assert_ends(swarm, Outcome.UNREACHABLE)
    assert 0 in swarm.said("cannot reach cells 0")[-1].cells


@both_planners
def test_a_restarted_bridge_picks_up_the_flight():
    swarm, relay = under_way()
    relay.kill_bridge()
    swarm.wait(5)
    relay.restart_bridge()
    swarm.until(lambda: swarm.duties == [Duty.FLYING] * 4, 10)
    assert_ends(swarm)


@pytest.mark.parametrize("phase", [Phase.TAKEOFF, Phase.TRANSIT, Phase.SERVING, Phase.LANDING])
@both_planners
def test_a_restarted_planner_picks_up_the_flight(phase):
    swarm = Swarm(scenario_of())
    if phase is Phase.TRANSIT:
        swarm.until_moving(0)  # Tours serve as they fly, so they show no phase for it.
    else:
        swarm.until(lambda: swarm.status.phase is phase).wait(3)
    swarm.dead.add("planner")
    swarm.wait(6).restart_planner()
    assert_ends(swarm)
    assert swarm.status.clients_served == 30
    assert not swarm.said("sent home")


@both_planners
def test_a_restarted_planner_first_stops_the_swarm():
    swarm, _ = under_way()
    swarm.restart_planner()
    swarm.wait(3)
    assert {uav.state.action for uav in swarm.uavs.values()} == {Action.STOP}


@both_planners
def test_a_planner_that_was_frozen_does_not_take_the_swarm_for_silent():
    swarm, _ = under_way()
    swarm.coordinator.tick(swarm.now_s + 5)
    assert swarm.duties == [Duty.FLYING] * 4


@pytest.mark.parametrize("bridges_too", [False, True], ids=["planner", "laptop"])
@both_planners
def test_the_vehicles_come_home_when_the_planner_or_the_laptop_dies(bridges_too):
    swarm, _ = under_way()
    swarm.dead.add("planner")
    for uav in swarm.uavs.values() if bridges_too else ():
        uav.kill_bridge()
    swarm.until(lambda: not any(vehicle.armed for vehicle in swarm.vehicles), 400)
    assert_down_and_apart(swarm)
    for vehicle, pad_m in zip(swarm.vehicles, swarm.scenario.pads_m, strict=True):
        assert math.dist(vehicle.position_m[:2], pad_m) < 3


@pytest.mark.parametrize("node", ["monitor", "aggregator"])
@both_planners
def test_the_swarm_comes_home_without_its_monitor_or_aggregator(node):
    swarm, _ = under_way()
    swarm.dead.add(node)
    assert_ends(swarm, Outcome.FAILED)
    assert swarm.said(f"the {node} node is silent")
