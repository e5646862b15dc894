import math
from dataclasses import replace

import pytest
from pytest import approx
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.flight.executive.weather import Weather, weakest_wind
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.state import MissionState, UavRecord
from uav_deploy_ros.mission.checks import refuse_contradictions, refuse_impossible
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.vehicle import Mode, Progress, VehicleState
from uav_deploy_ros.model.wind import CALM


def wind(speed_mps, from_deg, at_s=0):
    return {"at_s": at_s, "kind": "wind", "speed_mps": speed_mps, "from_deg": from_deg}


def eastwards(faults, uavs=1, planner="belief", **fleet):
    """Clients 400 m and 600 m east of the base."""
    return scenario_of(
        uavs=uavs,
        site={"rows": 1, "columns": 4, "cell_spacing_m": 200},
        clients={"count": 60, "cells": {2: 30, 3: 30}, "move_probability": 0, "known": True},
        planner={"name": planner, "serve_s": 100},
        fleet={"spare_batteries": 9, "link_range_m": 2000, **fleet},
        faults=faults,
    )


def believed_mps(swarm):
    return math.hypot(*swarm.coordinator.performance.air.wind_mps)


@pytest.mark.parametrize(("reports", "from_deg"), [(False, 270), (False, 60), (True, 270)])
@pytest.mark.parametrize("planner", ["belief", "tours"])
def test_every_uav_lands_with_its_reserve_in_a_wind_that_nobody_forecast(
    planner, reports, from_deg
):
    """From 270° the way out is downwind, and gives no sign of what the way home will take."""
    scenario = eastwards([wind(10, from_deg)], 2, planner, battery_wh=36, reports_wind=reports)
    swarm = Swarm(scenario).finish()
    assert swarm.status.clients_served == 60
    assert len(swarm.landing_charges) >= 4 and min(swarm.landing_charges) >= 0.2
    assert not swarm.said("out of step") and not swarm.said("did not arrive")
    assert 9 <= believed_mps(swarm) <= 10.1 and scenario.performance.air.wind_mps == CALM
    assert swarm.coordinator.performance.level_leg_s(500) > 1.2 * scenario.performance.level_leg_s(
        500
    )


@pytest.mark.parametrize("reports", [False, True])
def test_a_wind_past_the_limit_brings_the_swarm_home(reports):
    swarm = Swarm(eastwards([wind(13, 90, at_s=45)], reports_wind=reports)).finish(300)
    assert swarm.said("over the limit of 12 m/s") and swarm.status.outcome is Outcome.FAILED
    assert not any(vehicle.armed for vehicle in swarm.vehicles)


def test_preflight_refuses_a_forecast_past_the_limit():
    swarm = Swarm(scenario_of(site={"wind": {"speed_mps": 13, "from_deg": 270}})).finish()
    assert swarm.status.outcome is Outcome.PREFLIGHT_FAILED and not swarm.commands
    assert swarm.said("13.0 m/s from 270°, over the limit of 12 m/s")


def test_a_restarted_planner_remembers_the_wind():
    swarm = Swarm(eastwards([wind(10, 90)]))
    learnt_mps = believed_mps(swarm.until(lambda: believed_mps(swarm), 300).wait(1))
    swarm.restart_planner()
    swarm.until(lambda: swarm.status.phase is Phase.RECOVERING).wait(3)
    assert believed_mps(swarm) == approx(learnt_mps)


def test_a_stuck_uav_is_not_taken_for_wind():
    swarm = Swarm(eastwards([])).until_moving(0).suffer(1, "stuck").wait(30)
    assert believed_mps(swarm) == 0


def wind_after_mps(speed_mps, asked, made_good=1):
    """Of a UAV that flies east at this speed, and is told each of `asked` for a second."""
    scenario = scenario_of(uavs=1)
    roster = Roster(scenario, print, MissionState([UavRecord(1)], spares=0))
    weather, roster[1].duty = Weather(scenario, roster), Duty.FLYING
    flying = {"mode": Mode.HOLD, "progress": Progress.UNDER_WAY, "goal_m": (300, 0, 40)}
    for roster.now_s, asked_mps in enumerate(asked):
        moving = (made_good * speed_mps * roster.now_s, 0, 40), (speed_mps, 0, 0)
        state = VehicleState(roster.now_s, *moving, 0, True, silence_s=0, **flying)
        roster.hear(1, replace(state, cruise_mps=asked_mps))
        weather.watch()
    return -scenario.performance.air.wind_mps[0]


@pytest.mark.parametrize(("first_mps", "wind_mps"), [(8, 11), (4, 0)])
def test_a_uav_that_flies_an_earlier_goto_is_not_taken_for_wind(first_mps, wind_mps):
    assert wind_after_mps(4, [first_mps, 8, 8, 8, 8]) == approx(wind_mps)


@pytest.mark.parametrize(
    ("speed_mps", "asked_mps", "time_s", "wind_mps"),
    [(7.35, 8, 20, 0), (1.7, 2, 20, 0), (6.8, 8, 4, 0), (6.8, 8, 7, 8.2)],
)
def test_the_lag_of_a_real_px4_is_not_taken_for_wind(speed_mps, asked_mps, time_s, wind_mps):
    assert wind_after_mps(speed_mps, [asked_mps] * time_s) == approx(wind_mps)


def test_a_uav_that_brakes_and_speeds_up_between_two_looks_is_not_taken_for_wind():
    assert wind_after_mps(4, [8] * 5, made_good=0.85) == 0


def test_speeds_on_two_bearings_give_the_wind_between_them():
    assert weakest_wind([(0, 5)], 15) == approx((0, -10), abs=0.01)
    reached_mps = -5 + math.sqrt(15**2 - 75)
    either_side = [(side * reached_mps * 0.75**0.5, reached_mps / 2) for side in (1, -1)]
    assert weakest_wind(either_side, 15) == approx((0, -10), abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"faults": [wind(5, 0) | {"uav": 1}]}, "every UAV"),
        ({"faults": [{"at_s": 0, "kind": "wind", "speed_mps": 5}]}, "needs it"),
        ({"fleet": {"max_airspeed_mps": 10}}, "at most 8"),
    ],
)
def test_keys_that_make_no_sense_are_refused(keys, words):
    scenario = scenario_of(**keys)
    with pytest.raises(KeyProblem, match=words):
        refuse_contradictions(scenario.mission)
        refuse_impossible(scenario)
