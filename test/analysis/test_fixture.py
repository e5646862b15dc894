"""A flight of the embedded simulator as this release recorded it, with the summary that it left.

Later releases must open it. Do not record it again: add a folder for a new format.
"""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from uav_deploy_ros.analysis.power_fit import fit_power
from uav_deploy_ros.analysis.replanning import confirm
from uav_deploy_ros.analysis.report.files import write_report
from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.analysis.score.summary import summarise
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics

RUN = Path(__file__).parents[1] / "fixtures" / "format-1"
THEN = json.loads((RUN / "summary.json").read_text())


@pytest.fixture(scope="module")
def flight():
    return load_flight(RUN)


def test_every_message_still_decodes():
    bag = open_bag(RUN)
    decoded = [topics.identify(name)[0].decode(data) for name, _, data in bag.messages()]
    assert len(decoded) == sum(topic.count for topic in bag.topics.values()) > 1000


def test_it_still_gives_the_figures_that_it_gave(flight):
    now = summarise(flight)
    assert (now["outcome"], now["simulator"], now["notes"]) == ("complete", "embedded", [])
    for key, then in THEN.items():
        if not isinstance(then, list):
            assert now[key] == (approx(then, rel=1e-4) if isinstance(then, float) else then), key
    assert now["per_slot"] == THEN["per_slot"]


def test_its_decisions_are_made_again_and_its_batteries_give_back_its_power_model(flight):
    result = confirm(flight)
    assert result.same == result.decisions == THEN["slots"]
    fitted, flown = fit_power([flight]).model, flight.fleet.power
    for speed_mps in (0, 4, 8):
        assert fitted.power_w(speed_mps) == approx(flown.power_w(speed_mps), rel=0.02)


def test_converted_to_sqlite_it_gives_the_same_figures(flight, tmp_path):
    command = ["--src", RUN / "bag", "--dst", tmp_path / "bag", "--dst-storage", "sqlite3"]
    subprocess.run([sys.executable, "-m", "rosbags.convert", *command], check=True)
    assert (tmp_path / "bag" / "bag.db3").is_file()
    assert summarise(load_flight(tmp_path / "bag")) == {**summarise(flight), "simulator": None}


def test_cut_at_100_places_it_gives_a_report_of_what_survived_or_a_clear_message(tmp_path):
    whole = (RUN / "bag" / "bag_0.mcap").read_bytes()
    cut, durations_s, generator = tmp_path / "cut.mcap", [], random.Random(8)
    # Squaring puts more of the cuts near the start, where the least survives.
    for size in sorted(int(len(whole) * generator.random() ** 2) for _ in range(100)):
        cut.write_bytes(whole[:size])
        try:
            summary = write_report(cut, tmp_path)
        except InputError as error:
            assert not durations_s, "more of the bag gave less"
            assert "cut off" in str(error)
            continue
        assert "cut off" in summary["notes"][0]
        assert (summary["clients_served"] or 0) <= THEN["clients_served"]
        assert (summary["outages"], summary["uavs_lost"]) == ([], 0)
        durations_s.append(summary["duration_s"])
    assert durations_s == sorted(durations_s)
    assert len(durations_s) > 70
    assert durations_s[-1] > 0.9 * THEN["duration_s"]


def test_a_report_needs_neither_ros_nor_the_heavy_libraries(tmp_path):
    script = (
        "import sys, pathlib; from uav_deploy_ros.analysis.report.files import write_report;"
        "write_report(*map(pathlib.Path, sys.argv[1:]));"
        "assert not {'rclpy', 'mavsdk', 'matplotlib', 'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, RUN, tmp_path], check=True)
    assert (tmp_path / "report.html").is_file()
