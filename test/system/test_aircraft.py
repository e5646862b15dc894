"""A flight beside a real dump1090, which hears a helicopter hover over the base."""

from textwrap import dedent

import pytest
from support.adsb import dump1090, frames
from support.flight import Flight

from uav_deploy_ros.bringup.simulators import missing

pytestmark = pytest.mark.flight
MISSION = """
site: {rows: 3, columns: 3, base: {latitude: 47.4, longitude: 8.5, altitude_amsl_m: 488}}
fleet: {uavs: 2, height_m: 50}
clients: {count: 500}
planner: {name: epsilon-greedy}
"""
FEET_AT_990_HPA = (488 + 100 + 195) / 0.3048
"""The pressure altitude 100 m above the base."""


def heights_m(state):
    return [(uav["position_m"] or (0, 0, 0))[2] for uav in state["uavs"]]


def test_the_swarm_comes_below_it_and_the_page_warns_when_the_receiver_ends(tmp_path):
    def warns(state, words):
        return any(words in alert["text"] for alert in state["alerts"])

    def below(state):
        antenna.sendall(frames(47.4, 8.5, FEET_AT_990_HPA, 0))
        return warns(state, "Aircraft REGA1 is close") and max(heights_m(state)) < 33

    with dump1090(tmp_path) as (receiver, antenna, address):
        flags = ("--adsb", address, "--qnh", "990", "--speed", "8")
        with Flight(tmp_path, "embedded", MISSION, *flags) as flight:
            flight.until(lambda state: state["phase"] == "transit")
            (seen,) = flight.until(below)["aircraft"]
            assert (seen["height_m"], seen["height_error_m"]) == pytest.approx((100, 35), abs=5)
            receiver.kill()
            flight.until(lambda state: warns(state, "receiver has been silent"))
            flight.command("land")
            log = [event["text"] for event in flight.summary()["events"]]
    assert any("is silent (" in text for text in log)


@pytest.mark.px4
def test_px4_lands_in_the_field_and_takes_off_again_only_on_the_operators_word(tmp_path):
    if reason := missing("sih"):
        pytest.skip(reason)
    mission = """
    site: {rows: 3, columns: 3, floor_m: 20}
    fleet: {uavs: 1, height_m: 20}
    clients: {cells: {0: 60}, known: true, move_probability: 0}
    faults: [{at_s: 30, kind: aircraft, height_m: 40, speed_mps: 80, from_deg: 270}]
    """
    with Flight(tmp_path, "sih", dedent(mission), "--wait", "--speed", "4") as flight:
        flight.until(lambda state: state["phase"] == "ready" and state["time_s"] > 35)
        flight.command("start")
        down = flight.until(lambda state: "rejoin" in state["offers"])
        later = flight.until(lambda state: state["time_s"] > down["time_s"] + 20)
        assert [(uav["place"], uav["armed"]) for uav in later["uavs"]] == [("field", False)]
        flight.command("rejoin")
        summary = flight.summary()
    assert (summary["outcome"], summary["down_elsewhere"]) == ("complete", [])
    assert 30 <= next(e["time_s"] for e in summary["events"] if e["kind"] == "aircraft") < 45
