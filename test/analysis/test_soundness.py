from dataclasses import replace

import pytest
from analysis import handmade

from uav_deploy_ros.analysis.report.files import write_report
from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.wire import topics

FLIGHT = handmade.flight()


def notes(folder, messages):
    return load_flight(handmade.write(folder / "bag", messages)).notes


def only(messages, *kept):
    return [message for message in messages if message[1] in kept]


ODOMETRY = only(FLIGHT, topics.ODOM)
ELSEWHERE = [
    (at_s + 0.25, topic, uav, replace(fix, stamp_s=at_s + 0.25, position_m=(0, 500 * uav, 40)))
    for at_s, topic, uav, fix in ODOMETRY
]


@pytest.mark.parametrize(
    ("messages", "sign"),
    [
        ([*FLIGHT, (1, topics.MISSION, 0, "seed: 2\nfleet: {uavs: 3}")], "more than one mission"),
        (FLIGHT + handmade.flight(300), "goes on after its end"),
    ],
    ids=range(2),
)
def test_two_flights_in_one_bag_are_refused(tmp_path, messages, sign):
    with pytest.raises(InputError, match=f"holds two flights.*{sign}"):
        notes(tmp_path, messages)


@pytest.mark.parametrize(
    ("other", "sign"),
    [
        ([(at_s + 300, *rest) for at_s, *rest in ODOMETRY], "clock starts again"),
        (ELSEWHERE, "two places at once"),
    ],
    ids=range(2),
)
def test_telemetry_of_two_flights_gives_no_figure(tmp_path, other, sign):
    summary = write_report(handmade.write(tmp_path / "bag", FLIGHT + other), tmp_path)
    assert sign in summary["notes"][0] and summary["outcome"] == "complete"
    unknown = ("min_separation_m", "separation_breaches", "link_uptime", "energy_wh", "uavs_lost")
    assert [summary[key] for key in unknown] == [None] * 5


@pytest.mark.parametrize(
    ("from_s", "said"),
    [
        (0, ["UAV 2 has no odometry, so separation, links and energy leave it out"]),
        (
            100,
            ["UAV 2 has no odometry for 90 s of its flight, which separation and energy leave out"],
        ),
        (191, []),
    ],
)
def test_a_uav_without_odometry_is_named(tmp_path, from_s, said):
    kept = [m for m in FLIGHT if m[1:3] != (topics.ODOM, 2) or m[0] < from_s]
    assert list(notes(tmp_path, kept)) == said


def test_a_complete_flight_names_the_clients_that_it_left_out(tmp_path):
    others = [message for message in FLIGHT if message[1] is not topics.MISSION]
    mission = (0, topics.MISSION, 0, "{fleet: {uavs: 3}, clients: {count: 40, left_out: 7}}")
    summary = write_report(handmade.write(tmp_path / "bag", [mission, *others]), tmp_path)
    assert (summary["outcome"], summary["clients_left_out"]) == ("complete", 7)
    assert "7 clients were in no cell" in summary["notes"][0]
