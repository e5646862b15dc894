"""`uav-deploy fly` as a user runs it: separate processes over DDS, MAVSDK and loopback UDP."""

import json
import os
import signal
import socket
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.flight import Flight
from support.waiting import eventually

from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.cli.main import main

pytestmark = pytest.mark.flight

SMALL = """
site:
  base: {latitude: -16.5, longitude: 179.9996, altitude_amsl_m: 3600}
  rows: 3
  columns: 3
  cell_spacing_m: 100
fleet: {uavs: 3, height_m: 40, min_separation_m: 10, link_range_m: 150}
clients: {count: 30}
planner: {name: belief}
"""
ENDLESS = "{site: {rows: 3, columns: 3}, fleet: {uavs: 2}, clients: {count: 5000}}"


def node(kind):
    return lambda command: kind in command


def in_the_air(state):
    return state["slot"] >= 1


def read_bag(bag):
    messages = defaultdict(list)
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            messages[connection.topic].append(reader.deserialize(data, connection.msgtype))
    return messages


def tracks(messages, uavs):
    """Shape (times, UAVs, 3), on a common clock."""
    rows = [
        np.array(
            [
                (m.header.stamp.sec + m.header.stamp.nanosec / 1e9, p.x, p.y, p.z)
                for m in messages[f"/uav{uav}/odom"]
                for p in [m.pose.pose.position]
            ]
        )
        for uav in range(1, uavs + 1)
    ]
    times = np.arange(max(r[0, 0] for r in rows), min(r[-1, 0] for r in rows), 0.1)
    return np.array([[np.interp(times, r[:, 0], r[:, i]) for r in rows] for i in (1, 2, 3)]).T


def test_two_runs_at_once_each_complete_and_score_well_from_their_own_bags(tmp_path):
    folders = [tmp_path / name for name in ("first", "second")]
    for folder in folders:
        folder.mkdir()
    other = SMALL.replace("uavs: 3", "uavs: 2").replace("count: 30", "count: 12")
    with (
        Flight(folders[0], "embedded", SMALL, "--no-ui") as first,
        Flight(folders[1], "embedded", other, "--no-ui") as second,
    ):
        summary, other_summary = first.summary(), second.summary()
    assert (first.process.returncode, second.process.returncode) == (0, 0)
    assert (summary["outcome"], summary["clients_served"]) == ("complete", 30)
    assert (other_summary["outcome"], other_summary["clients_served"]) == ("complete", 12)
    assert (first.out / "report.html").is_file()

    messages = read_bag(first.out / "bag")
    assert len(messages["/swarm/mission"]) == 1
    assert {"/uav3/target", "/uav1/clients", "/swarm/cells", "/diagnostics"} <= messages.keys()
    places = tracks(messages, 3)
    assert places[..., 2].max() == pytest.approx(40, abs=1)
    assert abs(places[-1, :, 2]).max() < 1
    nodes = np.pad(places, ((0, 0), (1, 0), (0, 0)))
    gaps = np.linalg.norm(nodes[:, :, None] - nodes[:, None], axis=-1)
    closest = gaps[:, 1:, 1:][:, ~np.eye(3, dtype=bool)].min()
    assert closest >= 10
    assert summary["min_separation_m"] == pytest.approx(closest, abs=0.5)
    assert np.linalg.matrix_power(gaps <= 150, 3)[:, 0].all()
    assert summary["link_uptime"] == 1


def test_killed_nodes_are_restarted_and_a_ctrl_c_brings_the_swarm_home(tmp_path):
    with Flight(tmp_path, "embedded", ENDLESS, "--speed", "20") as flight:
        flight.until(in_the_air)
        for victim in (node("planner"), lambda command: command[-2:] == ["--uavs", "1"]):
            slot = flight.until(in_the_air)["slot"]
            flight.kill(victim)
            flight.until(lambda state, slot=slot: state["slot"] >= slot + 3)
        flight.process.send_signal(signal.SIGINT)
        summary = flight.summary()
    assert flight.process.returncode == 1
    assert (summary["outcome"], summary["uavs_landed"]) == ("recalled", 2)
    log = (tmp_path / "embedded.log").read_text()
    assert "the planner node was killed by SIGKILL; starting it again" in log
    assert "the bridge1 node was killed" in log


def test_a_hold_goes_out_from_a_strange_terminal_and_a_second_ctrl_c_leaves_at_once(tmp_path):
    (tmp_path / "file").touch()
    left_over = {
        "HOME": str(tmp_path / "file" / "home"),
        "RMW_IMPLEMENTATION": "rmw_absent_cpp",
        "ROS_DISCOVERY_SERVER": "127.0.0.1:11811",
    }
    with Flight(tmp_path, "embedded", ENDLESS, "--speed", "8") as flight:
        flight.until(in_the_air)
        command = [sys.executable, "-m", "uav_deploy_ros", "command", "hold", "--json", "--run"]
        answer = subprocess.check_output([*command, flight.out], env=os.environ | left_over)
        assert json.loads(answer)["accepted"]
        flight.process.send_signal(signal.SIGINT)
        eventually(lambda: "Returning to land" in (tmp_path / "embedded.log").read_text(), 30)
        flight.process.send_signal(signal.SIGINT)
        summary = flight.summary()
    assert (summary["outcome"], summary["uavs_landed"]) == ("unfinished", 0)


@pytest.mark.parametrize("victim", ["fly", "simulator"])
def test_no_process_outlives_a_killed_parent_or_simulator(tmp_path, victim):
    with Flight(tmp_path, "embedded", ENDLESS, "--wait") as flight:
        flight.until(lambda state: state["phase"] == "ready")
        flight.kill(node(victim))
        assert flight.process.wait(60) != 0
        eventually(lambda: not flight.programs(), 30)
    named = "error: the simulator node was killed" in (tmp_path / "embedded.log").read_text()
    assert named == (victim == "simulator")


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["fly", *map(str, arguments)])
    assert ended.value.code == 2
    return capsys.readouterr().err


def test_an_existing_out_is_left_as_it_is(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    assert "never overwritten" in refusal(capsys, "--out", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_busy_port_is_named(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"port {port}" in refusal(capsys, "--ui-port", port, "--out", tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--planner", "gaa"], "gaa"),
        (["--sim", "gazbo"], "embedded, sih, gazebo"),
        (["--speed", "0"], "above 0"),
        (["--tiles", "absent.mbtiles"], "absent.mbtiles"),
        (["absent.yaml"], "absent.yaml"),
    ],
)
def test_bad_arguments_are_refused_before_anything_starts(tmp_path, capsys, arguments, words):
    assert words in refusal(capsys, *arguments, "--out", tmp_path / "run")
    assert not (tmp_path / "run").exists()


PLAYER = """
import sys, time, rclpy
from pathlib import Path
from uav_deploy_ros.nodes.host import qos_of, ros_type
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics

rclpy.init()
node, bag = rclpy.create_node("player"), open_bag(Path(sys.argv[1]))
kinds = {name: topics.identify(name)[0] for name in bag.topics if topics.identify(name)}
outs = {name: node.create_publisher(ros_type(t), name, qos_of(t)) for name, t in kinds.items()}
while not all(outs[f"/uav{uav}/clients"].get_subscription_count() for uav in (1, 2)):
    time.sleep(0.05)
for name, _, data in bag.messages(outs):
    outs[name].publish(bytes(data))
    time.sleep(0.001)
"""


def test_an_old_bag_played_into_a_waiting_run_arms_nothing_and_the_run_still_flies(tmp_path):
    old = Path(__file__).parents[1] / "fixtures/format-1/bag"
    mission = ENDLESS.replace("5000", "5")
    with Flight(tmp_path, "embedded", mission, "--wait", "--speed", "20") as flight:
        flight.until(lambda state: state["phase"] == "ready")
        domain = {"ROS_DOMAIN_ID": str(Run.load(flight.out).domain_id)}
        play = [sys.executable, "-c", PLAYER, old]
        subprocess.run(play, env=os.environ | domain, check=True, timeout=120)
        played_s = flight.until(lambda state: True)["time_s"]
        state = flight.until(lambda state: state["time_s"] > played_s + 3)
        assert state["phase"] == "ready"
        assert not any(uav["armed"] for uav in state["uavs"])
        assert flight.command("start")["accepted"]
        flight.summary()
    assert "The job is done" in (tmp_path / "embedded.log").read_text().split("press Start")[-1]


def test_a_swarm_on_bad_links_takes_off_within_90_s_and_names_the_uav_that_it_loses(tmp_path):
    drills = """faults:
- {at_s: 0, kind: bad_link, loss: 0.3, delay_s: 0.2}
- {at_s: 0, kind: gps_warning}
- {at_s: 125, uav: 2, kind: crash}"""
    mission = SMALL.replace("count: 30", "count: 70") + drills
    with Flight(tmp_path, "embedded", mission, "--no-ui") as flight:
        summary = flight.summary()
    times_s = {event["text"]: event["time_s"] for event in summary["events"]}
    assert times_s["start: the swarm takes off"] < 90
    assert (summary["outcome"], summary["separation_breaches"]) == ("complete", 0)
    assert [row["uav"] for row in summary["unaccounted"]] == [2]
    assert (
        (tmp_path / "embedded.log")
        .read_text()
        .splitlines()[-1]
        .startswith("UAV 2 is unaccounted for: last seen at 2:0")
    )
