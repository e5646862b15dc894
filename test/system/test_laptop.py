"""A terminal that is not as the flight's was."""

import json
import os
import subprocess
import sys

import pytest
from support.flight import Flight

pytestmark = pytest.mark.flight

ENDLESS = "{site: {rows: 3, columns: 3}, fleet: {uavs: 1}, clients: {count: 5000}}"


def test_a_hold_goes_out_with_no_home_and_with_settings_of_other_work(tmp_path):
    (tmp_path / "file").touch()
    left_over = {
        "HOME": str(tmp_path / "file" / "home"),
        "RMW_IMPLEMENTATION": "rmw_absent_cpp",
        "ROS_DISCOVERY_SERVER": "127.0.0.1:11811",
    }
    with Flight(tmp_path, "embedded", ENDLESS, "--speed", "8") as flight:
        flight.until(lambda state: state["slot"] >= 1)
        command = [sys.executable, "-m", "uav_deploy_ros", "command", "hold", "--json", "--run"]
        answer = subprocess.check_output([*command, flight.out], env=os.environ | left_over)
        assert json.loads(answer)["accepted"]
