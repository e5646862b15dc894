"""Ferries, on embedded autopilots whose links go wherever the simulator's world says so."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.autopilot import own_return
from uav_deploy_ros.forecast.assessment import assess
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.model.autopilot import OwnReturn, StoreReturn
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Duty, Level, Outcome
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.swarm.forecast import forecast

FAR, ALSO_FAR, NEAR = 0, 9, 41


def far_off(cells=(FAR,), uavs=1, command="mesh", **fleet):
    return scenario_of(
        9,
        uavs,
        fleet={"ferry": True} | fleet,
        radio={"command": command},
        planner={"name": "tours"},
        clients={"cells": dict.fromkeys(cells, 3), "count": 3 * len(cells)}
        | {"known": True, "move_probability": 0},
    )


def out_of_contact(swarm):
    return swarm.until(lambda: not swarm.vehicles[0].reachable).wait(5)


def errors(swarm):
    return [event.text for event in swarm.events if event.level is Level.ERROR]


def test_two_uavs_bring_all_the_words_of_the_valley_home(shared):
    path = shared / "valley" / "phones.yaml"
    scenario = load_text(path.read_text().replace("uavs: 5", "uavs: 2, ferry: true"), path)
    swarm = Swarm(scenario).finish()
    batteries = len(scenario.uavs) + len(swarm.said("has a fresh battery"))
    print(f"{swarm.now_s} s, {batteries} batteries")
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 36)
    assert not swarm.judge.findings and not errors(swarm)


def test_chains_go_first_and_then_ferries_fly_side_by_side_and_leave_nothing_behind():
    swarm = Swarm(scenario := far_off((FAR, ALSO_FAR, NEAR), uavs=2))
    swarm.until(lambda: swarm.duties == [Duty.FERRY] * 2)
    swarm.until(lambda: all(vehicle.mode is Mode.RETURN for vehicle in swarm.vehicles))
    assert swarm.status.clients_served == 3, "nothing counts until it is brought home"
    assert not any(vehicle.reachable for vehicle in swarm.vehicles)
    swarm.finish()
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 9)
    assert swarm.closest_level_m > 14 and not errors(swarm)
    assert forecast(scenario, 600).duration_s == pytest.approx(swarm.now_s, rel=0.05)
    for vehicle in swarm.wait(2).vehicles:
        names = "RTL_TYPE", "COM_DLL_EXCEPT", "COM_RCL_EXCEPT"
        assert [vehicle.parameters[name] for name in names] == [0, 0, 0]
        assert not vehicle.mission.places_m


def test_a_trip_keeps_the_crews_other_exceptions():
    way = OwnReturn(10, 50.0, ((47.1, 8.0, 40.0), (47.0, 8.0, 40.0), (47.0, 8.0, 0.0)), 60.0)
    steps = dict(own_return.writes(StoreReturn(way, OwnReturn(10, 50.0))))
    assert steps["COM_RCL_EXCEPT"].of(0b110) == 0b111
    assert [item.command for item in steps[own_return.MISSION]] == [16, 19, 20]


def test_commands_and_aircraft_say_that_they_cannot_reach_it():
    swarm = out_of_contact(Swarm(far_off()))
    assert swarm.command("land", 1) == (
        False,
        "it cannot reach UAV 1, which is out of contact as a ferry",
    )
    assert all("cannot reach UAV 1" in swarm.command(name)[1] for name in ("hold", "return"))
    swarm.suffer(None, "aircraft", height_m=70, speed_mps=50, from_deg=225).finish()
    assert swarm.said("no order can reach it") and swarm.status.clients_served == 3
    assert math.dist(swarm.vehicles[0].position_m[:2], swarm.scenario.pads_m[0]) < 3


@pytest.mark.parametrize("mode", [Mode.MISSION, Mode.RETURN])
def test_a_hold_stops_one_that_it_reaches_and_a_lost_link_then_brings_it_home(mode):
    swarm = Swarm(far_off(command="direct"))
    (vehicle,) = swarm.vehicles
    swarm.until(lambda: vehicle.mode is mode and 200 < math.hypot(*vehicle.position_m[:2]) < 300)
    assert "cannot" not in swarm.command("hold")[1]
    swarm.until(lambda: vehicle.mode is Mode.HOLD, 2).suffer(1, "link_loss")
    assert vehicle.mission.stay_s, "it still holds its trip"
    away_m = []
    swarm.until(lambda: away_m.append(math.hypot(*vehicle.position_m[:2])) or not vehicle.armed)
    assert max(away_m) < 650 and np.diff(away_m[60:]).max() < 5


def test_a_trip_that_was_broken_off_is_flown_again():
    swarm = Swarm(far_off(command="direct"))
    swarm.until(lambda: swarm.vehicles[0].mode is Mode.MISSION).wait(20)
    swarm.avoid(shapely.Point(swarm.scenario.site.centres_m[FAR] / 2).buffer(60))
    swarm.finish()
    assert len(swarm.said("sets out as a ferry")) == 2 and swarm.said("has broken off")
    assert swarm.status.outcome is Outcome.COMPLETE and not swarm.judge.findings


def test_a_call_after_it_has_set_out_brings_a_further_trip():
    swarm = out_of_contact(Swarm(far_off((FAR, 80))))
    cell = swarm.coordinator.roster[1].trip.cell
    swarm.coordinator.mark_urgent(cell)
    swarm.finish()
    cells = [int(event.text.split("cell ")[1].split(",")[0]) for event in swarm.said("sets out")]
    assert cells == [cell, 80 - cell, cell] and swarm.said(f"Urgent cell {cell} has been served")


@pytest.mark.parametrize("what", ["planner", "bridge", "laptop"])
def test_a_trip_outlives_a_restart(what):
    swarm = out_of_contact(Swarm(far_off()))
    restart = {
        "planner": swarm.restart_planner,
        "bridge": swarm.uavs[1].restart_bridge,
        "laptop": lambda: swarm.crash_laptop(20),
    }
    restart[what]()
    swarm.finish()
    assert swarm.status.outcome is Outcome.COMPLETE and not errors(swarm)
    assert len(swarm.said("sets out")) == 1


def test_one_that_never_comes_back_is_late_and_then_named():
    swarm = out_of_contact(Swarm(far_off())).suffer(1, "crash").finish()
    assert swarm.said("was due back from its trip") and swarm.said("UAV 1 is unaccounted for")
    assert swarm.status.clients_served == 0


def test_a_long_silence_that_began_in_a_climb_does_not_spoil_the_gauge():
    swarm = Swarm(far_off(battery_wh=30))
    (vehicle,), uav = swarm.vehicles, swarm.uavs[1]
    swarm.until(lambda: vehicle.in_air and vehicle.velocity_mps[2] > 2)
    gauge, climbing = swarm.coordinator.roster[1].gauge, uav.state
    assert climbing.battery_fraction > 0.95
    for silent_s in range(1, 401):
        stamp_s = climbing.stamp_s + silent_s
        gauge.hear(replace(climbing, stamp_s=stamp_s, age_s=silent_s, silence_s=silent_s))
    assert gauge.fraction < 0.5
    gauge.hear(replace(climbing, stamp_s=stamp_s + 1, battery_fraction=0.6))
    assert gauge.fraction == pytest.approx(0.6, abs=0.02)


def test_with_no_battery_for_a_trip_the_mission_ends_and_says_so():
    swarm = Swarm(far_off((FAR, 80), battery_wh=21, spare_batteries=0)).finish()
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.BATTERIES_SPENT, 3)


def test_check_suggests_a_ferry_only_where_one_would_reach():
    without = assess(far_off(ferry=False), 0).result
    assert without["clients_beyond_reach"] == 3 and "fleet.ferry" in without["shortfalls"][0]
    assert "ferry" not in assess(far_off(ferry=False, battery_wh=12), 0).answer
    assert assess(far_off(), 0).result["clients_beyond_reach"] == 0


def test_firmware_that_would_turn_back_is_refused_before_takeoff():
    swarm = Swarm(far_off(firmware="v1.15")).finish()
    assert swarm.status.outcome is Outcome.PREFLIGHT_FAILED and swarm.said("cannot ferry")


@pytest.mark.parametrize(
    ("more", "why"),
    [("planner: {name: belief}", "is for planner tours"), ("", "people who stay at listed places")],
)
def test_a_mission_that_no_ferry_could_serve_is_refused(tmp_path, more, why):
    with pytest.raises(InputError, match=f"fleet.ferry.*{why}"):
        load_text(f"fleet: {{ferry: true}}\n{more}", tmp_path / "mission.yaml")
