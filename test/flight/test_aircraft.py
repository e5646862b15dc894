"""A crewed aircraft crosses the base. The judge holds every UAV 30 m below it."""

import math
from dataclasses import replace

import pytest
from support.swarm import Swarm, both_planners, scenario_of

from uav_deploy_ros.flight.executive import give_way
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.model.aircraft import Aircraft
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase, Table

QUICK = {"clients": {"known": True}}


def crossed(height_m, before=lambda swarm: swarm.until_moving(0)):
    fleet = {"height_m": 50, "link_range_m": 160}
    count = 400 if height_m > 100 else 160  # Enough work to last until it has passed.
    swarm = before(Swarm(scenario_of(side=3, count=count, fleet=fleet, **QUICK)))
    return swarm.suffer(None, "aircraft", height_m=height_m, speed_mps=40, from_deg=250)


def heights_m(swarm):
    return [vehicle.position_m[2] for vehicle in swarm.vehicles]


def all_home(swarm):
    places = zip(swarm.vehicles, swarm.scenario.pads_m, strict=True)
    return all(math.dist(vehicle.position_m, (*pad_m, 0)) < 3 for vehicle, pad_m in places)


@pytest.mark.parametrize(("height_m", "kept_m"), [(65, 20), (85, 40), (45, 0), (150, 50)])
@both_planners
def test_the_swarm_comes_lower_or_lands_as_far_as_it_must_and_completes(height_m, kept_m):
    swarm = crossed(height_m).wait(100)
    assert heights_m(swarm) == pytest.approx([kept_m] * 3, abs=1)
    assert swarm.finish().status.outcome is Outcome.COMPLETE
    assert all_home(swarm) and not swarm.said("fallen")
    assert bool(swarm.said("Aircraft DRILL1")) == (kept_m != 50)


@both_planners
def test_the_judge_sees_a_swarm_that_does_not_give_way(monkeypatch):
    monkeypatch.setattr(give_way.GiveWay, "watch", lambda *_: "")
    with pytest.raises(AssertionError, match="under an aircraft"):
        crossed(65).wait(120)


@pytest.mark.parametrize("height_m", [65, 45])
@pytest.mark.parametrize("then", ["return", "hold", "restart"])
@both_planners
def test_a_command_or_a_restart_meanwhile_takes_no_uav_up(height_m, then):
    swarm = crossed(height_m).wait(80)
    if then == "restart":
        swarm.restart_planner()
    else:
        assert swarm.command(then)[0]
    if then == "hold":
        assert max(heights_m(swarm.wait(90))) < 22
        swarm.command("resume")
    outcome = Outcome.RECALLED if then == "return" else Outcome.COMPLETE
    assert swarm.finish().status.outcome is outcome
    assert all_home(swarm)


@both_planners
def test_after_the_operators_land_no_uav_takes_off_again():
    swarm = crossed(45).wait(90)
    swarm.command("land")
    sent = len(swarm.commands)
    assert swarm.finish().duties == [Duty.LANDED] * 3
    assert len(swarm.commands) == sent


@both_planners
def test_a_takeoff_is_broken_off_and_made_after_the_pass():
    swarm = crossed(65, lambda swarm: swarm.until(lambda: Duty.LAUNCHING in swarm.duties))
    assert heights_m(swarm.wait(100)) == [0, 0, 0]
    assert swarm.finish().status.outcome is Outcome.COMPLETE


def stay(swarm, aircraft, climb_mps=0.0):
    began_s = swarm.now_s
    while swarm.status.phase is not Phase.DONE:
        assert swarm.now_s < began_s + 900
        east_m, north_m, up_m = aircraft.position_m
        up_m = max(60, up_m + climb_mps * (swarm.now_s - began_s)) if climb_mps else up_m
        heard = replace(aircraft, position_m=(east_m, north_m, up_m))
        swarm.coordinator.lookout.hear(Table(swarm.now_s, (heard,)))
        swarm.step()
        if swarm.now_s > began_s + 60:
            assert max(heights_m(swarm)) <= max(0, up_m - 30)


@pytest.mark.parametrize(("up_m", "climb_mps"), [(70, 0.0), (30, 0.0), (130, -0.5)])
@both_planners
def test_under_a_helicopter_that_stays_the_flight_ends_with_the_reserve(
    monkeypatch, up_m, climb_mps
):
    monkeypatch.setattr(limits, "AIRCRAFT_S", 500.0)
    swarm = Swarm(scenario_of(uavs=2, count=100, fleet={"battery_wh": 30}, **QUICK))
    stay(swarm.until_moving(0), Aircraft((100, 0, up_m), 1, (0, 0, climb_mps)), climb_mps)
    assert swarm.said("aircraft have kept") and min(swarm.landing_charges) > 0.2
