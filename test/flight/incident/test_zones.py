"""Zones and places that the operator sends in flight."""

import math
from dataclasses import replace

import pytest
import shapely
from support.incident import Quick, listed
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.model.swarm import Duty, Outcome, Phase

EAST, WEST = 27, 21


def inside(swarm, zone):
    flying = (uav.vehicle for uav in swarm.uavs.values() if uav.vehicle.in_air)
    return any(shapely.contains_xy(zone, *vehicle.position_m[:2]) for vehicle in flying)


def eastmost(swarm):
    return max(swarm.vehicles, key=lambda vehicle: vehicle.position_m[0])


def emptied_s(swarm, zone):
    """Flies to the end. Gives the time from now until the last UAV was in the zone."""
    sent_s = last_s = swarm.now_s
    while swarm.status.phase is not Phase.DONE:
        swarm.wait(0.5)
        assert swarm.now_s < sent_s + 1500, swarm.log()
        last_s = swarm.now_s if inside(swarm, zone) else last_s
    return last_s - sent_s


def test_a_uav_leaves_a_zone_at_once_and_goes_round_it_out_and_home_after_a_restart():
    swarm = Swarm(listed({EAST: 30, WEST: 5}))
    swarm.until(lambda: eastmost(swarm).position_m[0] > 130)
    zone = shapely.box(80, -90, 220, 120)
    ruling = swarm.avoid(zone)
    assert ruling.accepted and "will be out in about" in ruling.text and inside(swarm, zone)
    swarm.wait(3).restart_planner()
    assert 3 < emptied_s(swarm, zone) < 30
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 35)


def test_a_hex_planner_keeps_out_of_a_zone_and_serves_the_rest():
    clients = {"cells": {14: 40, 10: 10}, "known": True, "move_probability": 0}
    swarm = Swarm(scenario_of(5, 2, fleet={"link_range_m": 500}, clients=clients))
    swarm.until(lambda: eastmost(swarm).position_m[0] > 170)
    zone = shapely.Point(200, 0).buffer(60)
    assert swarm.avoid(zone).accepted
    assert emptied_s(swarm, zone) < 30
    served = {row.cell: row.served for row in swarm.aggregator.cells(0).rows}
    assert (swarm.status.outcome, served[10]) == (Outcome.UNREACHABLE, 10)


def test_a_zone_over_the_pads_moves_them_and_keeps_the_parked_down():
    swarm = Swarm(listed({EAST: 20}, source="phones", end={"time_limit_s": 70}))
    swarm.until(lambda: eastmost(swarm).position_m[0] > 150)
    zone = shapely.Point(0, 0).buffer(60)
    text = swarm.avoid(zone).text
    assert "will land on other ground" in text and "will stay on the ground" in text
    assert swarm.add_place("Mill", 2, -300, 0).accepted
    assert emptied_s(swarm, zone) == 0
    assert 68 < math.hypot(*eastmost(swarm).position_m[:2]) < 90
    assert len(swarm.landing_charges) == 1 and not swarm.said("is down, at")


@pytest.mark.parametrize("lifted", [False, True])
def test_a_uav_that_is_cut_off_lands_in_the_field_unless_the_zone_is_lifted(lifted):
    swarm = Swarm(listed({EAST: 60}, uavs=1))
    swarm.until(lambda: eastmost(swarm).position_m[0] > 280)
    wall = shapely.box(100, -1000, 160, 1000)
    ruling = swarm.avoid(wall)
    assert "UAV 1 will have no way home" in ruling.text
    swarm.wait(30)
    if lifted:
        assert swarm.lift(ruling.number).accepted
        assert math.hypot(*swarm.finish().vehicles[0].position_m[:2]) < 40
    else:
        assert emptied_s(swarm, wall) == 0
        assert swarm.vehicles[0].position_m[0] > 160 and swarm.duties == [Duty.LANDED]


def test_a_change_that_cannot_be_meant_is_refused_with_its_cause_and_one_sent_twice_counts_once():
    swarm = Quick(listed({EAST: 5}))
    changes = swarm.coordinator.changes
    assert "nowhere to fly" in swarm.avoid(shapely.Point(0, 0).buffer(900)).text
    assert "no zone 4" in swarm.lift(4).text
    assert "outside the flying area" in swarm.add_place("Far", 1, 5000, 0).text
    assert not (changes.corners or swarm.coordinator.roster.state.places)
    swarm.avoid(shapely.box(100, 100, 150, 150))
    sent = [replace(corner, zone=2**21) for corner in changes.corners]
    assert changes.avoid(sent).number == changes.avoid(sent).number == 2


@pytest.mark.parametrize("source", ["simulated", "phones"])
def test_a_place_that_is_added_is_served_before_the_mission_ends(source):
    swarm = Quick(listed({EAST: 5}, source=source))
    swarm.fly(until=lambda: swarm.now_s > 45)
    assert "goes there next" in swarm.add_place("Mill", 4, -300, 10).text
    swarm.step()
    swarm.restart_planner()
    swarm.fly()
    assert (swarm.status.outcome, swarm.status.clients_total) == (Outcome.COMPLETE, 9)
    assert swarm.cells[WEST].served == 4
