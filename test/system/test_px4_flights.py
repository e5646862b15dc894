"""Whole missions on real PX4, scored from their bags. They take most of an hour on 2 cores."""

import math
import re

import numpy as np
import pytest
from support.flight import Flight
from support.waiting import eventually

from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.resources import shared_file

pytestmark = pytest.mark.px4

DEFAULT = shared_file("config", "default.yaml").read_text()
"""Its links reach 150 m, so that one can break."""
SEPARATION_M = 10
UNHURRIED = "--speed", "6"
"""At top speed the nodes lag by up to a second, which slows routes with little play."""


def small(uavs=3, clients=12, side=3, more=""):
    """Low and close together, since a simulated second can take three."""
    return f"""
site: {{rows: {side}, columns: {side}, cell_spacing_m: 60, floor_m: 15}}
fleet: {{uavs: {uavs}, height_m: 15, link_range_m: 100, min_separation_m: {SEPARATION_M}}}
clients: {{count: {clients}}}
{more}
"""


def fly(folder, simulator, mission, *arguments):
    with Flight(folder, simulator, mission, "--no-ui", *arguments) as flight:
        return flight.summary()


def assert_safe(summary, lost=0):
    assert summary["outcome"] == "complete"
    assert summary["min_separation_m"] >= SEPARATION_M
    assert summary["max_tilt_deg"] < 45
    assert summary["uavs_landed"] == summary["uavs"] - lost


def assert_clean(summary):
    assert_safe(summary)
    assert summary["link_uptime"] >= 0.999
    assert all(uav["distance_m"] > 25 and not uav["released"] for uav in summary["per_uav"])


def moving(state):
    return state["phase"] in ("transit", "serving") and any(
        (u["speed_mps"] or 0) > 4 for u in state["uavs"]
    )


def test_seven_uavs_fly_the_default_mission_on_sih_in_the_embedded_simulators_time(tmp_path):
    sih = fly(tmp_path, "sih", DEFAULT)
    assert_clean(sih)
    assert len(list(tmp_path.glob("sih/px4/uav*/log/*/*.ulg"))) == 7
    embedded = fly(tmp_path, "embedded", DEFAULT, *UNHURRIED)
    # How long the last few clients take to find is chance, so this goes by the time of a slot.
    slot_s = [
        np.diff([end["time_s"] for end in each["per_slot"]]).mean() for each in (sih, embedded)
    ]
    assert slot_s[0] == pytest.approx(slot_s[1], rel=0.1)


def test_three_x500s_fly_tours_in_gazebo_in_the_embedded_simulators_time(tmp_path):
    mission = small(clients=30, side=5).replace(
        "{count", "{move_probability: 0, known: true, count"
    )
    airborne_s = {"gazebo": [], "embedded": []}
    # A second more or less can change the tours, and with them the time by a tenth.
    for seed in "123":
        (folder := tmp_path / seed).mkdir()
        for simulator, pace in (("gazebo", ()), ("embedded", UNHURRIED)):
            summary = fly(folder, simulator, mission, "--seed", seed, *pace)
            assert_clean(summary)
            assert summary["planner"] == "tours"
            airborne_s[simulator].append(summary["airborne_s"])
    print(airborne_s)
    assert sum(airborne_s["gazebo"]) == pytest.approx(sum(airborne_s["embedded"]), rel=0.1)


def test_eleven_uavs_fly_on_sih(tmp_path):
    summary = fly(tmp_path, "sih", small(uavs=11, clients=20, side=4))
    assert_clean(summary)
    assert summary["slots"] >= 1


@pytest.mark.parametrize("planner", ["belief", "ga", "ilp"])
def test_three_x500s_complete_a_mission_in_gazebo(tmp_path, planner):
    assert_clean(fly(tmp_path, "gazebo", small(), "--planner", planner))


def test_seven_x500s_complete_a_mission_in_gazebo(tmp_path):
    assert_clean(fly(tmp_path, "gazebo", small(uavs=7)))


def test_a_low_battery_on_sih_comes_home_before_px4s_failsafe(tmp_path):
    drill = "faults: [{at_s: 45, uav: 2, kind: low_battery}]"
    summary = fly(tmp_path, "sih", small(clients=40, more=drill))
    assert_safe(summary)
    assert summary["per_uav"][0]["battery_swaps"] == 0
    assert 0.2 <= summary["per_uav"][1]["lowest_battery"] <= 0.25
    assert not summary["per_uav"][1]["released"]


def test_a_mission_on_sih_outlasts_its_batteries(tmp_path):
    mission = small(clients=250, more="planner: {serve_s: 25}")
    mission = mission.replace("fleet: {", "fleet: {battery_wh: 20, spare_batteries: 9, ")
    summary = fly(tmp_path, "sih", mission)
    assert_clean(summary)
    assert summary["energy_wh"] > 3 * 20
    assert all(uav["battery_swaps"] >= 1 for uav in summary["per_uav"])
    assert all(uav["lowest_battery"] >= 0.2 for uav in summary["per_uav"])


def test_the_rest_finish_when_one_px4_is_killed(tmp_path):
    with Flight(tmp_path, "sih", small(clients=30)) as flight:
        flight.until(moving)
        flight.kill(lambda words: words[0].endswith("bin/px4") and words[5].endswith("uav2"))
        summary = flight.summary()
    assert_safe(summary, lost=1)
    assert summary["per_uav"][1]["end"] == "lost"


def test_a_killed_bridge_is_started_again_and_its_vehicle_lands_with_the_rest(tmp_path):
    with Flight(tmp_path, "sih", small(clients=30)) as flight:
        flight.until(moving)
        flight.kill(lambda words: "bridge" in words and words[-2:] == ["--uavs", "2"])
        assert_safe(flight.summary())


def test_a_hold_stops_a_moving_swarm_on_sih(tmp_path):
    with Flight(tmp_path, "sih", small(clients=30), "--speed", "2") as flight:
        before = flight.until(moving)
        flight.command("hold")

        def is_at_rest(state):
            """One that was still speeding up swings back, and is slow for a moment before that."""
            still = all(uav["speed_mps"] < 1 for uav in state["uavs"])
            return still and state["time_s"] > before["time_s"] + 8

        stopped = flight.until(is_at_rest)
        assert stopped["time_s"] < before["time_s"] + STOP_S
        later = flight.until(lambda state: state["time_s"] > stopped["time_s"] + 10)
        for start, stop, end in zip(before["uavs"], stopped["uavs"], later["uavs"], strict=True):
            braked_m = math.dist(start["position_m"], stop["position_m"])
            print(f"UAV {start['uav']}: from {start['speed_mps']} m/s in {braked_m:.1f} m")
            assert math.dist(stop["position_m"], end["position_m"]) < 2
            if start["speed_mps"] > 4:
                assert math.dist(start["goal_m"], end["position_m"]) > 5
        flight.command("resume")
        assert_clean(flight.summary())


@pytest.mark.parametrize("victim", ["fly", "px4"])
@pytest.mark.parametrize("simulator", ["sih", "gazebo"])
def test_no_px4_or_gz_outlives_a_kill(tmp_path, simulator, victim):
    with Flight(tmp_path, simulator, small(uavs=2)) as flight:
        flight.until(lambda state: state["time_s"] > 0)
        flight.kill(lambda words: words[3:4] == [victim])
        eventually(lambda: not flight.programs(), 60)


def test_a_dead_gazebo_server_ends_the_run_and_no_px4_outlives_it(tmp_path):
    with Flight(tmp_path, "gazebo", small(uavs=2)) as flight:
        flight.until(lambda state: state["time_s"] > 0)
        flight.kill(lambda words: re.search(r"\bgz sim -s", " ".join(words[:4])))
        assert flight.process.wait(120) == 1
        eventually(lambda: not flight.programs(), 60)
    assert "the Gazebo server ended" in (tmp_path / "gazebo.log").read_text()


def test_px4_on_a_bad_link_is_taken_back_after_a_gps_loss_and_from_a_pilot(tmp_path):
    """Run it with `PX4_DIR` at each release that is to be flown."""
    drills = """faults:
- {at_s: 0, kind: bad_link, loss: 0.3, delay_s: 0.2}
- {at_s: 130, uav: 1, kind: gps_loss, duration_s: 10}
- {at_s: 175, uav: 2, kind: pilot, duration_s: 15}"""
    mission = small(clients=300, more=drills).replace("_m: 15", "_m: 30")
    summary = fly(tmp_path, "sih", mission)
    assert_safe(summary)
    texts = [event["text"] for event in summary["events"]]
    for words in ("UAV 1 is back with the swarm", "UAV 2 was left hovering", "UAV 2 is back with"):
        assert any(words in text for text in texts), words
