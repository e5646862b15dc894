"""`uav-deploy doctor`."""

import json
import os
import platform
import shutil
import subprocess
import sys
from dataclasses import asdict, dataclass
from importlib import metadata
from typing import Annotated

import typer

from uav_deploy_ros.bringup import leftovers, simulators
from uav_deploy_ros.simulation.px4 import install

_GET_ROS = "source a ROS 2 installation (Jazzy or later)"


@dataclass(frozen=True)
class Finding:
    """One thing that the project can use."""

    name: str
    found: bool
    detail: str
    """Its version or place; if it is not found, what is wrong and how to get it."""
    needed_for: str
    required: bool = False


def doctor(
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Say what is installed, what is missing, and how to get it."""
    findings = [
        Finding("python", True, platform.python_version(), "everything", required=True),
        _library("rclpy", "import rclpy, std_srvs.srv", "ros-rclpy", _GET_ROS),
        _library("mavsdk", "from mavsdk import Mavsdk", "mavsdk", "pip install 'mavsdk>=4.1,<5'"),
        _library("pymavlink", "import pymavlink", "pymavlink", "pip install pymavlink"),
        _program("ros2", "ros2 launch", _GET_ROS),
        _program("colcon", "building for ros2 launch", "pip install colcon-common-extensions"),
        _simulator("sih"),
        _simulator("gazebo"),
    ]
    can_fly = all(finding.found for finding in findings if finding.required)
    choice = simulators.choose_simulator()
    if as_json:
        checks = [asdict(finding) for finding in findings]
        print(json.dumps({"can_fly": can_fly, "launch_simulator": choice, "checks": checks}))
    else:
        for finding in findings:
            note = "" if finding.found else f" (needed for {finding.needed_for})"
            print(
                f"{'ok' if finding.found else 'missing':8}{finding.name:10}{finding.detail}{note}"
            )
        if can_fly:
            print(f"\n`uav-deploy fly` can fly. The launch file takes the {choice} simulator.")
        else:
            print("\nNothing can fly yet. Planning, placement and reports work without flying.")
    raise typer.Exit(0 if can_fly else 1)


def _library(name: str, statement: str, distribution: str, advice: str) -> Finding:
    """Import it in a process of its own, since a native library can be there and fail to load."""
    result = subprocess.run([sys.executable, "-c", statement], capture_output=True, text=True)
    if result.returncode != 0:
        reason = result.stderr.strip().rpartition("\n")[2] or "it crashes on import"
        if name == "rclpy" and "ModuleNotFoundError" not in reason:
            advice = leftovers.suspects() or advice
        return Finding(name, False, f"{reason}: {advice}", "flying", required=True)
    try:
        version = metadata.version(distribution)
    except metadata.PackageNotFoundError:
        version = os.environ.get("ROS_DISTRO", "installed") if name == "rclpy" else "installed"
    return Finding(name, True, version, "flying", required=True)


def _program(name: str, needed_for: str, advice: str) -> Finding:
    path = shutil.which(name)
    return Finding(name, path is not None, path or f"not on the PATH: {advice}", needed_for)


def _simulator(name: str) -> Finding:
    if problem := simulators.missing(name):
        return Finding(name, False, problem, f"--sim {name}")
    detail = f"PX4 in {install.find_px4(name).root}"
    if name == "gazebo":
        detail = f"gz-sim {install.gazebo_version()}, {detail}"
    return Finding(name, True, detail, f"--sim {name}")
