"""The way home of a whole swarm, in one process. The judge checks every promise at every step."""

import math

import pytest
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.vehicle import Action

FAR_CORNER = {"count": 5, "cells": {48: 5}, "known": True, "move_probability": 0}


def chain_at_its_end(planner="tours", **more):
    swarm = Swarm(scenario_of(7, 6, clients=FAR_CORNER, planner={"name": planner}, **more))
    return swarm.until(lambda: swarm.status.outcome is Outcome.COMPLETE)


def ways_m(swarm):
    return [math.dist(u.state.position_m[:2], u.pad_m[:2]) for u in swarm.coordinator.roster.uavs]


@pytest.mark.parametrize("planner", ["tours", "belief"])
def test_a_chain_is_down_almost_as_soon_as_its_farthest_uav_could_be_alone(planner):
    swarm = chain_at_its_end(planner)
    flying, began_s, farthest_m = swarm.scenario.performance, swarm.now_s, max(ways_m(swarm))
    assert farthest_m > 300
    swarm.finish()
    assert swarm.now_s - began_s < flying.level_leg_s(farthest_m) + flying.landing_s(40) + 15
    assert swarm.unlinked_s == 0
    assert max(ways_m(swarm)) < 2


def test_inner_uavs_land_while_outer_ones_still_need_a_relay():
    swarm = chain_at_its_end()
    swarm.until(lambda: Duty.LANDING in swarm.duties)
    assert max(ways_m(swarm)) > 170


@pytest.mark.parametrize("rank", [0, 3, 5])
def test_a_uav_that_sticks_on_the_way_home_keeps_its_link(rank):
    swarm = chain_at_its_end().wait(6)
    lengths_m = ways_m(swarm)
    swarm.suffer(1 + lengths_m.index(sorted(lengths_m)[rank]), "stuck", 25).finish()
    assert swarm.unlinked_s == 0
    assert max(ways_m(swarm)) < 2


def test_a_hold_stops_the_way_home_and_it_goes_on_linked():
    swarm = chain_at_its_end().wait(12)
    swarm.coordinator.command("hold")
    before_m = ways_m(swarm.wait(15))
    assert swarm.status.phase is Phase.HOLDING
    assert ways_m(swarm.wait(10)) == pytest.approx(before_m, abs=1)
    swarm.coordinator.command("resume")
    assert swarm.finish().unlinked_s == 0


def test_a_uav_that_flies_homeward_as_the_job_ends_is_not_stopped():
    clients = {"count": 200, "known": True, "move_probability": 0}
    fleet, planner = {"link_range_m": 994}, {"name": "tours"}
    swarm = Swarm(scenario_of(7, 7, clients=clients, planner=planner, fleet=fleet))
    swarm.until(lambda: swarm.status.outcome is Outcome.COMPLETE)
    fast = [uav.number for uav in swarm.coordinator.roster.uavs if uav.speed_mps > 7]
    swarm.finish()
    stopped = {uav for uav, order in swarm.commands if getattr(order, "action", 0) is Action.STOP}
    assert len(set(fast) - stopped) >= 4
