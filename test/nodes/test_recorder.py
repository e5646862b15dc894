import contextlib
import subprocess
import sys
import time

import psutil
import pytest

from uav_deploy_ros.analysis.report.files import write_report
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics

pytest.importorskip("rclpy")

MISSION = """
site: {rows: 3, columns: 3, cell_spacing_m: 100}
fleet: {uavs: 2, height_m: 40, link_range_m: 150}
clients: {count: 200}
planner: {name: epsilon-greedy}
"""


def wait_for_a_climb(file, flight, until_s=0):
    """The stamp of UAV 1's last fix on the disk, once it is in the air and past `until_s`."""
    deadline = time.monotonic() + 120
    while flight.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(InputError):
            for _, _, data in list(open_bag(file).messages(["/uav1/odom"]))[-1:]:
                fix = topics.ODOM.decode(data)
                if fix.position_m[2] > 10 and fix.stamp_s > until_s:
                    return fix.stamp_s
        time.sleep(0.2)
    pytest.fail(f"{file} never showed a flight")


@pytest.mark.flight
def test_a_flight_whose_recorder_dies_and_which_is_then_killed_outright_gives_a_report(tmp_path):
    (tmp_path / "mission.yaml").write_text(MISSION)
    bag = tmp_path / "run" / "bag"
    command = ["fly", "mission.yaml", "--out", "run", "--no-ui", "--speed", "10"]
    flight = subprocess.Popen([sys.executable, "-m", "uav_deploy_ros", *command], cwd=tmp_path)
    parent = psutil.Process(flight.pid)
    try:
        first_s = wait_for_a_climb(bag / "bag_0.mcap", flight)
        next(node for node in parent.children() if "recorder" in node.cmdline()).kill()
        last_s = wait_for_a_climb(bag / "bag_1.mcap", flight, first_s + 30)
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent.suspend()
            for node in parent.children():
                node.kill()
        flight.kill()
        flight.wait()

    summary = write_report(bag, tmp_path)
    assert (summary["outcome"], summary["simulator"]) == ("unfinished", "embedded")
    assert summary["start_s"] + summary["duration_s"] >= last_s - 1e-3
    assert [uav["end"] for uav in summary["per_uav"]] == ["airborne", "airborne"]
    assert [event["kind"] for event in summary["events"]].count("command") == 1
    assert "bag_1.mcap: the file is cut off" in summary["notes"][0]
    recorded = open_bag(bag)
    assert recorded.topics["/swarm/mission"].count == 1
    assert recorded.topics["/uav1/order"].count >= 1
