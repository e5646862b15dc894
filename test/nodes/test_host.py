import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

FAILING = """
import sys
from contextlib import ExitStack
from pathlib import Path
from uav_deploy_ros.bringup.prepare import prepare
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.nodes.host import Host

scenario = scenario_from_text("planner: {name: random}")
run = prepare(scenario, Options(ui=False), Path(sys.argv[1]), held := ExitStack())
host = Host(run, "failing", None, [])
host.node()
host.soon(lambda: 1 / 0)
try:
    host.spin()
except ZeroDivisionError:
    print("raised from spin", flush=True)
host.close()
"""


def test_an_exception_in_a_task_is_raised_from_spin_and_crashes_nothing(tmp_path):
    command = [sys.executable, "-c", FAILING, tmp_path]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ended.stdout.strip() == "raised from spin"
