"""A Return, a swap or a fault stops only the UAVs whose way or link depends on it."""

import pytest
from support.plans import run
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.vehicle import Action


def at_work():
    clients, fleet = {"known": True, "move_probability": 0}, {"link_range_m": 994}
    swarm = Swarm(scenario_of(7, 5, 600, fleet=fleet, clients=clients, planner={"name": "tours"}))
    return swarm.until(lambda: swarm.status.slot == 4)


@pytest.mark.parametrize("why", ["return", "battery"])
def test_with_long_links_the_others_work_on_while_one_goes_home(why):
    undisturbed, swarm = at_work(), at_work()
    served, began_s = swarm.status.clients_served, swarm.now_s
    if why == "return":
        swarm.command("return", 2)
    else:
        swarm.vehicles[1].battery_fraction = 0.25
    swarm.until(lambda: swarm.duties[1] in (Duty.LANDED, Duty.AWAITING_BATTERY))
    undisturbed.wait(swarm.now_s - began_s)
    assert swarm.status.clients_served - served > 0.7 * (undisturbed.status.clients_served - served)
    stopped = {uav for uav, order in swarm.commands if getattr(order, "action", 0) is Action.STOP}
    assert stopped <= {2}


def test_a_hold_outlasts_a_restart_of_the_planner():
    swarm = at_work()
    swarm.command("hold")
    swarm.wait(10).dead.add("planner")
    swarm.wait(4).restart_planner()
    assert swarm.wait(20).status.phase is Phase.HOLDING
    assert max(vehicle.body.speed_mps for vehicle in swarm.vehicles) < 0.5
    assert swarm.command("resume")[0]


def over_the_ridge(tmp_path):
    assert run("init", "--phones", "--out", tmp_path / "m.yaml") == 0
    swarm = Swarm(load_scenario(tmp_path / "m.yaml"))
    swarm.until(lambda: swarm.status.clients_served > 0)
    return swarm, min(swarm.uavs, key=lambda uav: swarm.vehicles[uav - 1].position_m[0])


def test_a_relay_that_is_called_home_is_stood_in_for_and_no_link_drops(tmp_path):
    swarm, relay = over_the_ridge(tmp_path)
    swarm.command("return", relay)
    assert (swarm.finish().status.outcome, swarm.unlinked_s) == (Outcome.COMPLETE, 0)
    assert swarm.status.clients_served == 12


def test_the_chain_forms_anew_when_its_relay_crashes(tmp_path):
    swarm, relay = over_the_ridge(tmp_path)
    swarm.suffer(relay, "crash")
    assert (swarm.finish().status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 12)


def test_a_search_for_real_clients_listens_everywhere_before_it_calls_the_site_quiet():
    clients = {"source": "radio", "cells": {24: 1}, "move_probability": 0}
    keys = {"fleet": {"link_range_m": 994}, "planner": {"name": "tours"}}
    swarm = Swarm(scenario_of(7, 2, 1, clients=clients, **keys)).finish()
    assert swarm.status.outcome is Outcome.QUIET
    assert len(swarm.aggregator.cells(swarm.now_s).rows) == 49
