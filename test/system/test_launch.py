import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.flight import Flight
from support.waiting import eventually

LAUNCH = Path(__file__).resolve().parents[2] / "launch"
SMALL = "{site: {rows: 3, columns: 3}, fleet: {uavs: 2}, clients: {count: 9}}"
needs_ros2 = pytest.mark.skipif(not shutil.which("ros2"), reason="needs `ros2` on the PATH")
pytestmark = pytest.mark.flight

OUTER = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace

def generate_launch_description():
    given = {"mission": "m.yaml", "sim": "embedded", "ui": "false"}
    ours = IncludeLaunchDescription(%r, launch_arguments=given.items())
    wait = "until [ -e run/report.html ]; do sleep 0.2; done; sleep 2; touch outlived"
    return LaunchDescription(
        [GroupAction([PushRosNamespace("team"), ours]), ExecuteProcess(cmd=["sh", "-c", wait])]
    )
"""


def launch(folder, file, *arguments, **variables):
    command = ["ros2", "launch", LAUNCH / file, "out:=run", *arguments]
    return subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=600
    )


def test_the_nodes_have_names_and_parameters_and_a_recall_exits_with_1(tmp_path):
    def ros2(*words):
        command = ["ros2", *words, "--no-daemon", "--spin-time", "2"]
        domain = json.loads((flight.out / "state/run.json").read_text())["domain_id"]
        variables = os.environ | {"ROS_DOMAIN_ID": str(domain)}
        return subprocess.run(command, env=variables, capture_output=True, text=True).stdout

    arguments = ("sim:=embedded", "wait:=true", "seed:=7")
    with Flight(
        tmp_path, "embedded", SMALL, *arguments, launch_file="sitl_swarm.launch.py"
    ) as flight:
        flight.until(lambda state: state["phase"] == "ready")
        names = (
            "aggregator clients ground monitor planner recorder simulator uav1/bridge uav2/bridge"
        )
        eventually(lambda: ros2("node", "list").split() == [f"/{n}" for n in names.split()], 60)
        shown = eventually(lambda: ros2("param", "dump", "/uav2/bridge"), 60)
        assert all(line in shown for line in ("use_sim_time: true", "uav: 2", "seed: 7"))
        flight.command("return")
        assert flight.summary()["outcome"] == "recalled"
    assert flight.process.returncode == 1


@needs_ros2
def test_included_in_another_file_it_flies_to_the_end_and_stops_nothing_else(tmp_path):
    (tmp_path / "m.yaml").write_text(SMALL)
    (tmp_path / "outer.launch.py").write_text(OUTER % str(LAUNCH / "sitl_swarm.launch.py"))
    ended = launch(tmp_path, tmp_path / "outer.launch.py")
    assert ended.returncode == 0, ended.stdout
    assert json.loads((tmp_path / "run/summary.json").read_text())["outcome"] == "complete"
    assert (tmp_path / "outlived").exists()


@needs_ros2
def test_it_resumes_a_run_on_that_runs_simulator(tmp_path):
    with Flight(tmp_path, "embedded", SMALL.replace("9", "60"), "--speed=10") as first:
        first.until(lambda state: state["clients_served"])
        first.command("return")
        assert first.summary()["clients_served"] < 60
    ended = launch(tmp_path, "sitl_swarm.launch.py", f"resume:={first.out}", "ui:=false")
    assert ended.returncode == 0 and f"Resuming {first.out}" in ended.stdout, ended.stdout
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["simulator"], summary["outcome"]) == ("embedded", "complete")


@needs_ros2
@pytest.mark.parametrize(
    ("file", "argument", "words"),
    [
        ("sitl_swarm.launch.py", "seed:=x", "whole number"),
        ("sitl_swarm.launch.py", "tiles:=nowhere.mbtiles", "nowhere.mbtiles"),
        ("field.launch.py", "seed:=1", "mission"),
    ],
)
def test_a_bad_or_missing_argument_is_named(tmp_path, file, argument, words):
    ended = launch(tmp_path, file, argument)
    assert ended.returncode != 0
    assert words in ended.stdout + ended.stderr


@needs_ros2
def test_a_start_in_which_no_node_hears_another_ends_and_names_the_setting(tmp_path):
    (tmp_path / "m.yaml").write_text(SMALL)
    arguments = "mission:=m.yaml", "sim:=embedded", "ui:=false"
    nobody = {"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}
    ended = launch(tmp_path, "sitl_swarm.launch.py", *arguments, **nobody)
    assert ended.returncode == 1
    assert "have not heard each other" in ended.stdout and "ROS_DISCOVERY_SERVER" in ended.stdout


def test_the_launch_side_needs_no_library_that_ros_does_not_bring():
    code = """
import sys
from unittest.mock import MagicMock
for name in "launch launch.actions launch.event_handlers launch_ros.actions".split():
    sys.modules[name] = MagicMock()
import numpy
before = set(sys.modules)
import uav_deploy_ros.bringup.launching, uav_deploy_ros.cli.launcher
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(loaded) - {"numpy"} == {"uav_deploy_ros"}
