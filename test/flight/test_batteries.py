from dataclasses import replace

import pytest
from support.swarm import Swarm, both_planners, scenario_of

from uav_deploy_ros.flight.fleet.gauge import Gauge
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.vehicle import VehicleState

LONG = {"count": 400, "planner": {"serve_s": 15}}


@both_planners
def test_a_mission_outlasts_its_batteries_and_no_uav_lands_below_its_reserve():
    swarm = Swarm(scenario_of(fleet={"battery_wh": 25, "spare_batteries": 30}, **LONG)).finish()
    assert swarm.status.outcome is Outcome.COMPLETE
    assert swarm.airborne_s > 25 * 3600 / 168.49
    assert min(swarm.landing_charges) >= 0.2
    assert swarm.unlinked_s == 0
    assert swarm.status.spare_batteries == 30 - len(swarm.said("has a fresh battery")) < 30


@both_planners
def test_without_spares_the_mission_ends_honestly_above_the_reserve():
    swarm = Swarm(scenario_of(fleet={"battery_wh": 25, "spare_batteries": 0}, **LONG)).finish()
    assert swarm.status.outcome is Outcome.BATTERIES_SPENT
    assert min(swarm.landing_charges) >= 0.2


def low_relay(**mode):
    clients = {"cells": {0: 300}, "move_probability": 0, "known": True}
    swarm = Swarm(scenario_of(side=5, uavs=4, clients=clients), **mode)
    swarm.until(lambda: swarm.status.phase is not Phase.PREFLIGHT).command("start")
    swarm.until_serving()
    (relay,) = (u.number for u in swarm.coordinator.roster.uavs if u.cell == 6)
    swarm.uavs[relay].vehicle.battery_fraction = 0.26
    return swarm, relay - 1


@both_planners
def test_a_low_relay_is_replaced_in_the_chain_swapped_and_rejoins():
    swarm, relay = low_relay()
    swarm.until(lambda: swarm.duties[relay] is Duty.AWAITING_BATTERY)
    assert swarm.duties.count(Duty.FLYING) == 3
    swarm.until(lambda: len(swarm.decisions[-1].cells) == 3)
    swarm.until(lambda: len(swarm.decisions[-1].cells) == 4)
    assert (swarm.unlinked_s, len(swarm.landing_charges)) == (0, 1)
    assert swarm.landing_charges[0] >= 0.2
    assert swarm.closest_level_m >= 10


@both_planners
def test_a_real_uav_stays_disarmed_until_the_crew_says_that_the_battery_is_swapped():
    swarm, relay = low_relay(simulated=False)
    assert not swarm.command("battery_swapped", relay + 1)[0]
    swarm.until(lambda: swarm.duties[relay] is Duty.AWAITING_BATTERY).wait(90)
    assert not swarm.vehicles[relay].armed
    assert swarm.command("battery_swapped", relay + 1)[0]
    swarm.until(lambda: swarm.duties[relay] is Duty.FLYING, 120)


@both_planners
def test_a_long_hold_does_not_use_up_the_reserve():
    swarm = Swarm(scenario_of(fleet={"battery_wh": 25}, **LONG))
    swarm.until(lambda: swarm.status.slot == 1).command("hold")
    swarm.until(lambda: len(swarm.landing_charges) == 3).wait(90)
    assert min(swarm.landing_charges) >= 0.2
    assert not any(vehicle.armed for vehicle in swarm.vehicles)


@pytest.mark.parametrize(
    ("reported", "fraction", "minutes"),
    [(1.0, 0.81, 32.2), (float("nan"), 0.81, 32.2), (0.626, 0.626, 11.1)],
    ids=["stuck report", "no report", "twice as thirsty"],
)
def test_the_gauge_believes_the_worse_of_the_model_and_the_report(reported, fraction, minutes):
    gauge = Gauge(scenario_of().battery)
    full = VehicleState(0.0, armed=True, battery_fraction=1.0 + 0 * reported)
    gauge.hear(full)
    gauge.hear(replace(full, stamp_s=600.0, battery_fraction=reported))
    assert gauge.fraction == pytest.approx(fraction, abs=0.005)
    assert gauge.time_left_s / 60 == pytest.approx(minutes, abs=0.1)
