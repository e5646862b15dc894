from dataclasses import replace

import pytest
from support.swarm import scenario_of

from uav_deploy_ros.flight.monitor import Monitor
from uav_deploy_ros.model.swarm import STOP_KIND
from uav_deploy_ros.model.vehicle import NOWHERE, Action, Control, VehicleState


def flying(east_m, east_mps=0.0, goal_m=NOWHERE, up_m=40.0, stamp_s=0.0):
    place, velocity = (east_m, 0.0, up_m), (east_mps, 0.0, 0.0)
    return VehicleState(stamp_s, place, velocity, 0.0, in_air=True, goal_m=goal_m)


def watching(*states):
    monitor = Monitor(scenario_of())
    for uav, state in enumerate(states, 1):
        monitor.hear(uav, state)
    return monitor


def stops(monitor, now_s=0.0):
    return [event.text for event in monitor.look(now_s).events if event.kind == STOP_KIND]


def test_links_follow_the_chain_and_a_gap_cuts_off_all_beyond_it():
    rows = watching(flying(100), flying(260), flying(335)).look(0.0).links.rows
    assert [(row.parent, row.linked) for row in rows] == [(0, True), (1, False), (2, False)]
    assert rows[2].margin_db == pytest.approx(6.02, abs=0.01)
    assert rows[2].nearest_m == 75


def test_a_closing_pair_stops_the_swarm_unless_the_goal_comes_first():
    assert "UAV 1 is set to pass" in stops(watching(flying(50, 8), flying(85)))[0]
    assert not stops(watching(flying(50, 8, goal_m=(65.0, 0.0, 40.0)), flying(85)))
    assert not stops(watching(flying(50, 8), flying(85, up_m=60.0)))


def test_a_uav_that_turns_for_its_goal_is_not_taken_to_fly_straight_on():
    turning = replace(flying(50, 8, goal_m=(90.0, 70.0, 40.0)), action=Action.GOTO)
    assert not stops(watching(turning, flying(85)))
    assert stops(watching(turning, flying(76)))
    assert stops(watching(replace(turning, goal_m=(150.0, 10.0, 40.0)), flying(85)))


def test_a_pair_that_is_parting_or_that_we_cannot_stop_does_not():
    assert not stops(watching(flying(50, -2), flying(57)))
    assert not stops(watching(replace(flying(50, 8), control=Control.PILOT), flying(85)))


def test_stale_telemetry_stops_the_swarm_once():
    monitor = watching(flying(100))
    assert [stops(monitor, now_s) for now_s in (3.0, 3.5, 4.0)] == [
        [],
        ["UAV 1's telemetry is stale"],
        [],
    ]


def test_energy_follows_the_power_model():
    monitor = watching(flying(100))
    monitor.hear(1, flying(100, stamp_s=3600.0))
    assert monitor.look(3600.0).links.rows[0].energy_wh == pytest.approx(168.49)
