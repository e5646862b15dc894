import math
from dataclasses import replace

import numpy as np
import pytest
from analysis import handmade
from pytest import approx

from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.analysis.score.summary import summarise
from uav_deploy_ros.analysis.score.unaccounted import whereabouts
from uav_deploy_ros.model.swarm import UNACCOUNTED_KIND, Duty, Event, Level, Member, Phase, Table
from uav_deploy_ros.model.vehicle import Battery
from uav_deploy_ros.wire import topics

HOVER_W, CRUISE_W = 168.49, 126.03
TELEMETRY = (topics.ODOM, topics.STATE, topics.BATTERY)
FLIGHT = handmade.flight()


@pytest.fixture
def score(tmp_path):
    return lambda messages, **how: summarise(
        load_flight(handmade.write(tmp_path / "bag", messages, **how))
    )


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return summarise(load_flight(handmade.write(tmp_path_factory.mktemp("known") / "bag", FLIGHT)))


def without(start_s, end_s, uavs=(1, 2, 3), kinds=TELEMETRY, messages=FLIGHT):
    return [m for m in messages if not (start_s < m[0] < end_s and m[2] in uavs and m[1] in kinds)]


def changed(topic, uav, change, messages=FLIGHT):
    return [(*m[:3], change(m[3])) if m[1:3] == (topic, uav) else m for m in messages]


def close(expected):
    """The two powers above are rounded to five digits."""
    return {k: approx(v, rel=1e-4) if type(v) in (int, float) else v for k, v in expected.items()}


def roster(time_s, *duties):
    members = tuple(Member(uav, duty) for uav, duty in enumerate(duties, 1))
    return time_s, topics.ROSTER, 0, Table(time_s, members)


def test_the_headline_figures_are_those_worked_out_on_paper(known):
    hover_wh, flight_wh = (540 - 35) * HOVER_W / 3600, 35 * CRUISE_W / 3600
    assert {key: value for key, value in known.items() if not isinstance(value, list)} == close(
        {
            "format_version": 1,
            "outcome": "complete",
            "planner": "ga",
            "seed": 5,
            "simulator": None,
            "clients_simulated": True,
            "clients_left_out": 0,
            "clients_total": 40,
            "clients_served": 40,
            "searched_fraction": 0,
            "slots": 4,
            "slots_to_95": 3,
            "time_to_95_s": 130,
            "start_s": 0,
            "duration_s": 198,
            "airborne_s": 180,
            "min_separation_m": 5,
            "separation_breaches": 1,
            "link_uptime": 160 / 180,
            "energy_wh": hover_wh + flight_wh,
            "hover_wh": hover_wh,
            "flight_wh": flight_wh,
            "battery_used_wh": 60,
            "max_tilt_deg": 12,
            "min_height_m": 40,
            "max_height_m": 44,
            "uavs": 3,
            "uavs_landed": 3,
            "uavs_lost": 0,
            "planning_median_s": 0.2,
            "planning_max_s": 0.4,
        }
    )


def test_the_tables_are_those_worked_out_on_paper(known):
    assert known["notes"] == known["unreached_cells"] == []
    assert known["outages"] == [
        {"start_s": 45, "duration_s": 20, "out_of_range": [2], "silent": []}
    ]
    assert [tuple(one.values()) for one in known["closest_passes"]] == [
        (109.75, 1, 3, 5, 100, 1.5, 42),
        approx((190, 2, 3, math.hypot(47.5, 3), 176.25, 1.5, 0)),
        (10, 1, 2, 100, 150, 0, 0),
    ]
    assert [tuple(slot.values()) for slot in known["per_slot"]] == [
        (1, 30, 10, 0.4),
        (2, 80, 30, 0.1),
        (3, 130, 38, 0.2),
        (4, 170, 40, None),
    ]
    assert known["served_over_time"] == [[0, 0], [30, 10], [80, 30], [130, 38], [170, 40]]
    assert [tuple(event.values()) for event in known["events"]] == [
        (8, "command", "info", None, "start"),
        (44, "fault", "warning", 2, "=link_loss <script>"),
    ]
    assert known["per_uav"][1] == close(
        {
            "uav": 2,
            "end": "landed",
            "min_height_m": 40,
            "max_height_m": 40,
            "released": False,
            "energy_wh": (160 * HOVER_W + 20 * CRUISE_W) / 3600,
            "hover_s": 160,
            "flight_s": 20,
            "hover_wh": 160 * HOVER_W / 3600,
            "flight_wh": 20 * CRUISE_W / 3600,
            "distance_m": 200,
            "battery_used_wh": 20,
            "lowest_battery": 0.8,
            "landing_battery": 0.8,
            "battery_swaps": 0,
            "max_tilt_deg": 12,
            "unlinked_s": 20,
            "silent_s": 0,
            "unlinked_spans_s": [[45, 65]],
        }
    )


def test_a_count_that_arrives_after_its_round_still_belongs_to_it(score, known):
    def late(status):
        if status.stamp_s == 130:
            return replace(status, phase=Phase.LISTENING, clients_served=30)
        return replace(status, phase=Phase.TRANSIT) if 130 < status.stamp_s < 160 else status

    assert score(changed(topics.STATUS, 0, late))["per_slot"] == known["per_slot"]


def test_a_simulation_recorded_from_preflight_lasts_from_its_zero(score):
    messages = [m for m in FLIGHT if m[0] >= 3]
    messages = changed(
        topics.STATUS, 0, lambda s: s if s.stamp_s > 8 else replace(s, phase=Phase.READY), messages
    )
    assert score(messages)["duration_s"] == 198


def test_a_real_flight_counts_time_from_its_start(score, known):
    real = score(handmade.flight(epoch_s=1_800_000_000))
    assert real["outages"][0]["start_s"] == approx(45, abs=1e-3)
    for key in ("duration_s", "link_uptime", "energy_wh", "min_separation_m", "time_to_95_s"):
        assert real[key] == approx(known[key], rel=1e-5)


def test_the_public_topics_alone_with_wall_clock_log_times_give_all_but_slots(score, known):
    public = [m for m in FLIGHT if m[1] in handmade.PUBLIC]
    summary = score(public, log_s=lambda time_s: 1.8e9 + time_s / 8)
    assert (summary["outcome"], summary["slots"], summary["duration_s"]) == ("complete", None, 200)
    for key in ("clients_total", "clients_served", "min_separation_m", "outages", "uavs_landed"):
        assert summary[key] == known[key]
    assert summary["airborne_s"] == 179  # The first and the last metre count as on the ground.
    assert summary["energy_wh"] == approx(known["energy_wh"] - 3 * HOVER_W / 3600)


def test_odometry_with_zero_stamps_goes_by_log_time(score, known):
    messages = changed(topics.ODOM, 2, lambda fix: replace(fix, stamp_s=0))
    assert score(messages, log_s=lambda time_s: 1.8e9 + time_s) == known


def test_one_zero_stamp_a_nan_position_and_a_broken_message_are_left_out(score, known):
    fix = next(m[3] for m in FLIGHT if m[1:3] == (topics.ODOM, 1))
    odd = [
        replace(fix, stamp_s=0, position_m=(2.5, 3, 40)),
        replace(fix, stamp_s=90.1, position_m=(math.nan, 0, 0)),
        b"\0\1\0\0junk",
    ]
    summary = score([*FLIGHT, *((90.1, topics.ODOM, 1, value) for value in odd)])
    assert summary == {**known, "notes": ["/uav1/odom: 1 messages cannot be decoded"]}


def test_reported_speed_is_preferred_to_differences_of_positions(score):
    messages = changed(topics.ODOM, 1, lambda fix: replace(fix, velocity_mps=(6, 8, 3)))
    assert score(messages)["per_uav"][0]["flight_wh"] == approx(180 * CRUISE_W / 3600, rel=1e-4)


def test_nothing_is_interpolated_across_a_silence_and_it_counts_as_unlinked(score):
    summary = score(without(100, 120, uavs=[3]))
    assert summary["min_separation_m"] > 40
    assert summary["outages"][1] == {
        "start_s": 100,
        "duration_s": 20,
        "out_of_range": [],
        "silent": [3],
    }
    assert summary["per_uav"][2]["energy_wh"] == approx(160 * HOVER_W / 3600)


def test_a_ferrys_silence_is_no_outage_and_costs_what_a_hover_does(score, known):
    away, back = (
        roster(at_s, Duty.FLYING, Duty.FLYING, d)
        for at_s, d in ((99, Duty.FERRY), (121, Duty.FLYING))
    )
    summary = score([*without(100, 120, uavs=[3]), away, back])
    assert summary["outages"] == known["outages"]
    assert summary["per_uav"][2]["energy_wh"] == approx(180 * HOVER_W / 3600)


def test_a_silent_uav_relays_for_nobody(score):
    outage = score(without(80, 90, uavs=[1]))["outages"][1]
    assert (outage["out_of_range"], outage["silent"]) == ([2], [1])


def test_a_uav_on_the_ground_does_not_relay_but_is_passed(score):
    messages = changed(topics.ODOM, 1, lambda fix: replace(fix, position_m=(100, 0, 0)))
    summary = score(changed(topics.STATE, 1, lambda s: replace(s, in_air=False), messages))
    assert summary["outages"][0]["start_s"] == 10
    assert {(one["uav_a"], one["uav_b"]) for one in summary["closest_passes"]} == {
        (1, 2),
        (1, 3),
        (2, 3),
    }
    assert (summary["per_uav"][0]["end"], summary["uavs_landed"]) == ("grounded", 2)
    assert summary["unaccounted"] == []


def test_a_uav_that_was_last_heard_in_the_air_is_unaccounted_for(score):
    (row,) = score(without(80, 1000, uavs=[1]))["unaccounted"]
    assert (row["uav"], row["time_s"]) == (1, pytest.approx(80, abs=1))
    assert whereabouts(row).startswith("UAV 1 is unaccounted for: last seen at 1:20, at 47.")


def test_a_uav_that_is_named_and_has_no_track_is_unaccounted_for_too(score):
    named = 160, topics.EVENTS, 0, Event(160, UNACCOUNTED_KIND, "named", uav=3)
    flight = sorted([*without(-1, 1000, uavs=[3]), named], key=lambda message: message[0])
    (row,) = score(flight)["unaccounted"]
    assert (row["uav"], row["latitude"]) == (3, None)
    assert "an earlier run left it in the air" in whereabouts(row)


@pytest.mark.parametrize("rosters", [[], [roster(165, Duty.FLYING, Duty.FLYING, Duty.LOST)]])
def test_a_uav_that_is_never_heard_again_is_unlinked_for_the_link_loss_time(score, rosters):
    summary = score([*without(140, 999, uavs=[3]), *rosters])
    assert (summary["uavs_landed"], summary["uavs_lost"]) == (2, 1)
    assert summary["per_uav"][2]["landing_battery"] is None
    assert summary["link_uptime"] == approx(1 - (20 + 10) / 180, abs=1e-6)


def test_a_released_uav_is_scored_like_any_other(score, known):
    summary = score([*FLIGHT, roster(41, Duty.FLYING, Duty.RELEASED, Duty.FLYING)])
    assert summary["per_uav"][1] == {**known["per_uav"][1], "released": True}


def test_a_hole_in_the_recording_is_noted_and_is_no_outage(score):
    summary = score(without(139, 161, uavs=[1], messages=without(140, 160)))
    assert len(summary["outages"]) == 1
    assert summary["airborne_s"] == approx(158)
    assert "no telemetry from 2:20 to 2:40" in summary["notes"][0]


def test_a_bag_that_ends_in_flight_is_unfinished_with_nobody_lost(score):
    summary = score([m for m in FLIGHT if m[0] <= (89 if m[2] == 1 else 90)])
    assert (summary["outcome"], summary["clients_served"]) == ("unfinished", 30)
    assert [uav["end"] for uav in summary["per_uav"]] == ["airborne"] * 3
    assert len(summary["outages"]) == 1


def test_a_simulated_battery_that_refills_after_landing_was_still_used(score):
    def refilled(battery):
        return Battery(battery.stamp_s, min(1, 0.5 + abs(battery.stamp_s - 100) / 200))

    uav = score(changed(topics.BATTERY, 1, refilled))["per_uav"][0]
    assert uav["battery_used_wh"] == approx(50)


def test_battery_use_adds_up_over_a_swap(score):
    def swapped(battery):
        return Battery(battery.stamp_s, 1 - battery.stamp_s % 101 / 200)

    uav = score(changed(topics.BATTERY, 1, swapped))["per_uav"][0]
    assert (uav["battery_swaps"], uav["lowest_battery"]) == (1, 0.5)
    assert uav["battery_used_wh"] == approx(50 + 49.5)


@pytest.mark.parametrize(("then", "swaps", "used_wh"), [(1.0, 0, 50), (0.95, 1, 55)])
def test_px4s_refill_in_steps_is_one_swap_at_most_and_none_if_unused(score, then, swaps, used_wh):
    def refilled(battery):
        charge = np.interp(battery.stamp_s, [0, 100, 103, 110, 120], [1, 0.5, 0.92, 1, then])
        return Battery(battery.stamp_s, round(charge, 2))

    uav = score(changed(topics.BATTERY, 1, refilled))["per_uav"][0]
    assert (uav["battery_swaps"], uav["battery_used_wh"]) == (swaps, approx(used_wh))


@pytest.mark.parametrize("mission", [[], [(0, topics.MISSION, 0, "fleet: [")]])
def test_without_a_mission_links_are_unknown_and_the_rest_stands(score, known, mission):
    summary = score([*mission, *(m for m in FLIGHT if m[1] is not topics.MISSION)])
    assert (summary["link_uptime"], summary["planner"]) == (None, None)
    assert (summary["min_separation_m"], summary["energy_wh"]) == (5, known["energy_wh"])
    assert "links are not scored" in summary["notes"][0]


def test_unreached_cells_come_from_the_planners_events(score):
    event = Event(170, "unreachable", "Some are out of reach", Level.WARNING, cells=(3, 6, 48))
    assert score([*FLIGHT, (170, topics.EVENTS, 0, event)])["unreached_cells"] == [3, 6, 48]
