"""`--sim none`, as on hardware: stock PX4 instances that the flight did not start."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest
from support.flight import Flight
from support.waiting import eventually

from uav_deploy_ros.bringup.simulators import missing
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.simulation.px4.install import find_px4
from uav_deploy_ros.simulation.tethered import Tethered

pytestmark = [pytest.mark.px4, pytest.mark.xdist_group("fixed-ports")]

# Instance N has system id N + 1. It sends to port 14540 + N, and from the tenth on to 14549.
INSTANCES = (4, 20, 21)
MISSION = """
rehearsal: true
site:
  base: {latitude: 47.397742, longitude: 8.545594, altitude_amsl_m: 488}
  rows: 3
  columns: 3
  cell_spacing_m: 60
  floor_m: 15
fleet:
  uavs: 3
  height_m: 15
  link_range_m: 100
  vehicles:
    - {address: "udpin://127.0.0.1:14544", system_id: 5}
    - {address: "udpin://127.0.0.1:14549", system_id: 21}
    - {address: "udpin://127.0.0.1:14549", system_id: 22}
clients: {count: 12}
"""


@pytest.fixture
def vehicles(tmp_path):
    """Each PX4's console log. They stand where a crew put them, not on the advised pads."""
    if reason := missing("sih"):
        pytest.skip(reason)
    root, frame = find_px4("sih").root, scenario_from_text(MISSION).site.frame
    logs = []
    with ExitStack() as held:
        for number, pad_m in zip(INSTANCES, ((-22, -15), (3, -20), (28, -12)), strict=True):
            latitude, longitude, altitude_m = frame.to_global((*pad_m, 0.0))
            (folder := tmp_path / f"px4-{number}").mkdir()
            variables = {
                "PX4_SIM_MODEL": "sihsim_quadx",
                "PX4_SIMULATOR": "sihsim",
                "PX4_HOME_LAT": f"{latitude:.8f}",
                "PX4_HOME_LON": f"{longitude:.8f}",
                "PX4_HOME_ALT": f"{altitude_m:.1f}",
                "PX4_PARAM_SIM_BAT_DRAIN": "3000",
                "PX4_PARAM_SIH_KDV": "0.3",
                "PX4_PARAM_MBE_ENABLE": "0",
                "PX4_PARAM_IMU_GYRO_CAL_EN": "0",
            }
            command = [root / "bin/px4", "-i", number, "-d", "-w", folder, root / "etc"]
            logs.append(folder / "console.log")
            held.callback(Tethered(list(map(str, command)), os.environ | variables, logs[-1]).close)
        yield logs


@pytest.mark.parametrize("launch_file", [None, "field.launch.py"])
def test_nothing_arms_until_the_operator_starts_and_then_the_mission_completes(
    tmp_path, vehicles, launch_file
):
    with Flight(tmp_path, "none", MISSION, launch_file=launch_file) as flight:
        ready = flight.until(lambda state: state["phase"] == "ready")
        later = flight.until(lambda state: state["time_s"] > ready["time_s"] + 15)
        assert later["phase"] == "ready"
        assert not any("Armed" in log.read_text() for log in vehicles)

        start = ["command", "start", "--yes", "--json", "--run", flight.out]
        answer = subprocess.check_output([sys.executable, "-m", "uav_deploy_ros", *start])
        assert json.loads(answer)["accepted"]
        summary = flight.summary()

    print({key: value for key, value in summary.items() if not isinstance(value, list | dict)})
    assert (flight.process.returncode, summary["outcome"]) == (0, "complete")
    assert summary["uavs_landed"] == 3
    assert summary["min_separation_m"] >= 10 and summary["link_uptime"] >= 0.999
    for log in vehicles:
        assert log.read_text().count("Armed by external command") == 1
        assert "Disarmed by landing" in log.read_text()


def test_fly_is_killed_in_cruise_and_a_resumed_run_takes_its_vehicles_back(tmp_path, vehicles):
    mission = MISSION.replace("rows: 3\n  columns: 3", "rows: 5\n  columns: 9")
    mission = mission.replace("link_range_m: 100", "link_range_m: 900")
    mission = mission.replace("cell_spacing_m: 60", "cell_spacing_m: 100")
    far = "{cells: {0: 10, 8: 10, 44: 10}, known: true, move_probability: 0}"
    mission = mission.replace("{count: 12}", far)

    def far_out(state):
        return all(abs(complex(*(uav["position_m"] or (0, 0))[:2])) > 300 for uav in state["uavs"])

    with Flight(tmp_path, "none", mission) as first:
        first.until(lambda state: state["phase"] == "ready")
        first.command("start")
        first.until(far_out)
        for program in first.programs():
            program.kill()
    eventually(lambda: any("RTL" in log.read_text() for log in vehicles), 240)

    (tmp_path / "again").mkdir()
    with Flight(tmp_path / "again", "none", mission, "--resume", first.out) as second:
        ready = second.until(lambda state: state["phase"] == "ready")
        assert all(uav["in_air"] for uav in ready["uavs"])
        assert "return" in {uav["mode"] for uav in ready["uavs"]}
        assert "takes over UAVs 1, 2, 3" in second.command("start")["message"]
        summary = second.summary()

    assert (summary["outcome"], summary["clients_served"], summary["uavs_landed"]) == (
        "complete",
        30,
        3,
    )
    taken = [row["uav"] for row in summary["events"] if "is taken over" in row["text"]]
    assert sorted(taken) == [1, 2, 3] and summary["min_separation_m"] >= 10
    assert [log.read_text().count("Armed by external command") for log in vehicles] == [1] * 3
