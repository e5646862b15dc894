"""A bridge that is started by itself joins a flight of real vehicles, here an embedded one."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.flight import Flight

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.simulation.autopilot.fleet import Fleet
from uav_deploy_ros.simulation.mavlink.link import VehicleEnd
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import TYPESTORE

pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

BRIDGE = [sys.executable, Path(__file__).parents[2] / "scripts/bridge", "--ros-args"]
MISSION = "{site: {rows: 3, columns: 3}, fleet: {uavs: 1}, clients: {count: 3}, rehearsal: true}"


@pytest.fixture
def vehicle():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    scenario, over = scenario_from_text(MISSION), threading.Event()
    fleet = Fleet(scenario)
    link = VehicleEnd(fleet.vehicles[1], scenario.site.frame, 9, port)

    def live():
        start_s = time.monotonic()
        while not over.wait(0.02):
            if time.monotonic() - start_s > fleet.time_s:
                fleet.step(0.25)
            link.serve(time.monotonic())

    (thread := threading.Thread(target=live)).start()
    yield port
    over.set()
    thread.join()
    link.close()


def test_a_bridge_with_no_files_joins_flies_its_uav_and_ends_with_the_flight(tmp_path, vehicle):
    with Flight(tmp_path, "none", MISSION, "--companions", "1") as flight, ExitStack() as held:
        flight.until(lambda state: state["phase"] == "preflight")
        assert not any("bridge" in program.info["cmdline"] for program in flight.programs())
        domain = json.loads((flight.out / "state/run.json").read_text())["domain_id"]
        variables = os.environ | {"ROS_DOMAIN_ID": str(domain), "ROS_HOME": str(tmp_path / "uav")}
        wishes = ["-p", f"address:=udpin://127.0.0.1:{vehicle}", "-p", "system_id:=9"]
        bridge = subprocess.Popen([*BRIDGE, *wishes], env=variables)
        held.callback(bridge.kill)
        flight.until(lambda state: state["phase"] == "ready")
        flight.command("start")
        flight.until(lambda state: state["uavs"][0]["in_air"])
        flight.command("land")
        assert flight.summary()["uavs_landed"] == 1
        assert bridge.wait(30) == 0

    bag = open_bag(flight.out)
    transforms = [topics.TF.to_message(data, 0) for _, _, data in bag.messages(["/tf"])]
    fixes = [
        TYPESTORE.deserialize_cdr(data, topics.ODOM.msgtype)
        for _, _, data in bag.messages(["/uav1/odom"])
    ]
    assert [t.transforms[0].transform.translation.z for t in transforms] == [
        fix.pose.pose.position.z for fix in fixes
    ]
    assert len(fixes) > 10


@pytest.mark.parametrize(("wish", "words"), [("uav:=0", "from 1"), ("uav:=two", "INTEGER")])
def test_a_bad_parameter_is_named(wish, words):
    ended = subprocess.run([*BRIDGE, "-p", wish], capture_output=True, text=True, timeout=60)
    assert (ended.returncode, words in ended.stderr) == (2, True)
