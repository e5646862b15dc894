import math

import pytest
from support.swarm import Swarm, both_planners, scenario_of

from uav_deploy_ros.model.swarm import Duty, Event, Outcome, Phase
from uav_deploy_ros.model.vehicle import Readiness

FAR = {"cells": {0: 5, 4: 5}, "move_probability": 0, "known": True}


def busy(**sections):
    return Swarm(scenario_of(side=5, uavs=4, clients=FAR, **sections))


def assert_all_down(swarm):
    assert not any(vehicle.armed for vehicle in swarm.vehicles)
    assert swarm.closest_m >= 10


@pytest.mark.parametrize(
    "planner",
    [{"name": "ga"}, {"name": "epsilon-greedy"}, {"name": "ilp", "stacking": True}, {}],
    ids=str,
)
def test_a_mission_serves_everyone_apart_and_linked_and_lands_on_the_pads(planner):
    swarm = Swarm(scenario_of(count=40, planner=planner)).finish()
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 40)
    assert swarm.closest_m >= 10
    assert swarm.unlinked_s == swarm.outside_s == 0
    assert not swarm.said("must stop")
    for pad_m in swarm.scenario.pads_m:
        assert min(math.dist(pad_m, vehicle.position_m[:2]) for vehicle in swarm.vehicles) < 3


def test_the_planner_sees_only_cells_in_view_and_is_told_what_was_served():
    swarm = Swarm(scenario_of(side=5, count=60))
    swarm.until(lambda: len(swarm.decisions) == 2)
    grid, (first, second) = swarm.scenario.site.grid, (d.observation for d in swarm.decisions)
    assert first.positions == (grid.base,) * 3
    assert set(first.counts) == grid.in_view([grid.base])
    assert set(second.counts) == grid.in_view([grid.base, *second.positions])
    assert sum(second.served.values()) == swarm.status.clients_served > 0


def test_with_real_vehicles_nothing_arms_until_the_operator_starts():
    swarm = Swarm(scenario_of(), simulated=False)
    assert swarm.command("start") == (False, "preflight has not passed")
    swarm.until(lambda: swarm.status.phase is Phase.READY).wait(20)
    assert not swarm.commands
    assert swarm.command("start")[0]
    swarm.until(lambda: swarm.duties == [Duty.FLYING] * 3, 60)


def test_pads_that_are_too_close_block_the_start_until_one_uav_is_left_out():
    scenario = scenario_of()
    scenario.pads_m[1] = scenario.pads_m[0] + [6, 0]
    swarm = Swarm(scenario, wait_for_start=True).wait(10)
    blocked = [check for check in swarm.checks if check.readiness is Readiness.BLOCKED]
    assert [(check.uav, check.name) for check in blocked] == [(1, "pad"), (2, "pad")]
    assert "6.0 m from UAV 2" in blocked[0].text
    swarm.command("land", 2)
    swarm.until(lambda: swarm.status.phase is Phase.READY, 5)


def test_a_missing_recorder_fails_an_unattended_preflight():
    swarm = Swarm(scenario_of(uavs=1))
    swarm.dead.add("recorder")
    assert swarm.finish().status.outcome is Outcome.PREFLIGHT_FAILED
    assert swarm.said("recorder: not heard yet")
    assert not swarm.commands


@pytest.mark.parametrize("by_service", [True, False])
@both_planners
def test_a_hold_stops_a_moving_swarm_until_it_is_resumed(by_service):
    swarm = busy().until_moving()
    if by_service:
        swarm.command("hold")
    else:
        swarm.coordinator.hear_stop(Event(swarm.now_s, "stop", "from the ground page"))
    places_m = [vehicle.position_m for vehicle in swarm.wait(15).vehicles]
    swarm.wait(90)
    assert swarm.status.phase is Phase.HOLDING
    assert max(map(math.dist, places_m, (v.position_m for v in swarm.vehicles))) < 1
    assert swarm.command("resume")[0]
    assert swarm.finish().status.outcome is Outcome.COMPLETE
    assert swarm.unlinked_s == 0


@pytest.mark.parametrize(("command", "near_base"), [("return", True), ("land", False)])
@both_planners
def test_the_operator_ends_the_mission_at_the_pads_or_in_place(command, near_base):
    swarm = busy().until_moving()
    swarm.command(command)
    assert swarm.finish().status.outcome is Outcome.RECALLED
    assert_all_down(swarm)
    assert all(math.hypot(*v.position_m) < 40 for v in swarm.vehicles) == near_base
    assert swarm.command("hold") == (False, "the flight is over")


@both_planners
def test_one_uav_is_called_home_without_cutting_the_chain():
    swarm = busy()
    swarm.until_serving()
    relay = min(swarm.uavs, key=lambda n: math.hypot(*swarm.uavs[n].vehicle.position_m))
    swarm.command("return", relay)
    swarm.until(lambda: swarm.duties[relay - 1] is Duty.LANDED)
    assert swarm.duties.count(Duty.FLYING) == 3
    assert swarm.unlinked_s == 0
    assert math.dist(swarm.uavs[relay].vehicle.position_m[:2], swarm.scenario.pads_m[relay - 1]) < 3


@both_planners
def test_an_urgent_cell_is_served_next():
    swarm = busy()
    swarm.coordinator.mark_urgent(20)
    swarm.coordinator.mark_urgent(99)
    swarm.until(lambda: swarm.said("Urgent cell 20 has been served"), 200)
    assert 20 in swarm.scenario.site.cells_at([v.position_m[:2] for v in swarm.vehicles])
    assert swarm.status.clients_served == 0
    assert swarm.said("urgent 99: refused")


@pytest.mark.parametrize(
    ("sections", "outcome"),
    [
        ({"end": {"time_limit_s": 60}, "count": 900}, Outcome.TIME_LIMIT),
        ({"end": {"quiet_slots": 2}, "clients": {"source": "radio"}, "count": 5}, Outcome.QUIET),
        ({"side": 5, "clients": FAR | {"cells": {0: 2, 13: 2}}, "uavs": 1}, Outcome.UNREACHABLE),
    ],
)
@both_planners
def test_a_mission_that_cannot_finish_ends_with_the_reason(sections, outcome):
    swarm = Swarm(scenario_of(**sections)).finish()
    assert swarm.status.outcome is outcome
    assert swarm.status.clients_served > 0
    assert_all_down(swarm)


@both_planners
def test_a_short_link_range_still_flies_apart():
    swarm = Swarm(scenario_of(side=5, count=10, fleet={"link_range_m": 112})).finish()
    assert swarm.status.outcome is Outcome.COMPLETE
    assert_all_down(swarm)


@pytest.mark.parametrize(
    ("plan", "words"), [(lambda _: (0, 0, 0), "breaks a rule"), (lambda _: 1 / 0, "by zero")]
)
def test_a_planner_that_breaks_the_rules_or_crashes_is_not_flown(plan, words):
    class Broken:
        def plan(self, seen):
            return plan(seen) if seen.slot else (3, 5, 1)

    swarm = Swarm(scenario_of(count=200), planner=Broken()).finish()
    assert swarm.status.outcome is Outcome.FAILED
    assert swarm.said(words)
    assert_all_down(swarm)
