"""Which simulators this machine has, and whether one of them can fly a mission."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from uav_deploy_ros.bringup.run import SIMULATORS, Options
from uav_deploy_ros.mission.file.schema import OUTSIDE_FAULTS
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError

PACKAGES = (Path("/opt/px4"), Path("/opt/px4-gazebo"))
PX4_FAULTS = ("crash", "link_loss", "low_battery", "gps_loss", "no_arm", "pilot", "bad_link")
OLDEST_GAZEBO = 8
VEHICLES_PER_CORE = {"sih": 7.0, "gazebo": 1.05}
"""How many one core flies cleanly at real time. Short of CPU, SIH's sensors time out, and
Gazebo, which does not wait for PX4, lets vehicles tumble."""
USUAL_SPEED = {"sih": 4.0, "gazebo": 1.0}
PX4_TOP_SPEED = 8.0

_GET_PX4 = (
    "install PX4's `{package}` package (https://github.com/PX4/PX4-Autopilot/releases), or set "
    "PX4_DIR to a PX4 source tree in which `make px4_sitl` has run"
)
_GET_GAZEBO = "install Gazebo Harmonic (https://gazebosim.org/docs/harmonic/install)"


@dataclass(frozen=True)
class Px4:
    """A PX4 SITL build."""

    root: Path
    """Holds `bin` and `etc`."""
    models: Path | None = None
    """PX4's Gazebo models, where Gazebo was asked for."""


def find_px4(simulator: str) -> Px4:
    """The build that `PX4_DIR` names, or else an official package, that can run a simulator."""
    gazebo = simulator == "gazebo"
    advice = _GET_PX4.format(package="px4-gazebo" if gazebo else "px4")
    named = os.environ.get("PX4_DIR")
    folders = [Path(named).expanduser().resolve()] if named else list(PACKAGES)
    problem = f"PX4_DIR is {named}, which holds no PX4 SITL build" if named else "PX4 was not found"
    for folder in folders:
        for root in (folder, *sorted(folder.glob("build/px4_sitl*"))):
            if not os.access(root / "bin/px4", os.X_OK) or not (root / "etc/init.d-posix").is_dir():
                continue
            models = _find_models(folder) if gazebo else None
            if not (root / "bin" / ("px4-gz_bridge" if gazebo else "px4-simulator_sih")).exists():
                problem = f"PX4 in {root} was built without {'Gazebo' if gazebo else 'SIH'}"
            elif gazebo and models is None:
                problem = f"PX4 in {folder} has no x500 model for Gazebo"
            else:
                return Px4(root, models)
    raise InputError(f"{problem}: {advice}")


def gazebo_version() -> str:
    """The version of the `gz sim` on the PATH, which must be one that PX4 flies in."""
    if shutil.which("gz") is None:
        raise InputError(f"`gz` is not on the PATH: {_GET_GAZEBO}")
    try:
        command = ["gz", "sim", "--versions"]
        words = subprocess.run(command, capture_output=True, text=True, timeout=30).stdout.split()
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"`gz sim --versions` failed ({error}): {_GET_GAZEBO}") from error
    major = words[0].split(".")[0] if words else ""
    if not major.isdecimal():
        raise InputError(f"`gz` has no `sim` command: {_GET_GAZEBO}")
    if int(major) < OLDEST_GAZEBO:
        raise InputError(f"Gazebo {words[0]} is too old for PX4: {_GET_GAZEBO}")
    return words[0]


def missing(simulator: str) -> str | None:
    """What a simulator lacks on this machine and how to get it; `None` if it can run."""
    try:
        if simulator in ("sih", "gazebo"):
            find_px4(simulator)
        if simulator == "gazebo":
            gazebo_version()
    except InputError as error:
        return str(error)
    return None


def choose_simulator() -> str:
    """The most faithful simulator that is installed."""
    return next(name for name in ("gazebo", "sih", "embedded") if missing(name) is None)


def require_simulator(name: str, scenario: Scenario) -> None:
    """Raise an `InputError` unless this simulator is installed and can fly this mission."""
    if name not in SIMULATORS:
        raise InputError(f"there is no simulator {name!r}: use one of {', '.join(SIMULATORS)}")
    if name not in ("sih", "gazebo"):
        return
    if name == "sih" and scenario.relief:
        raise InputError(
            "site.terrain: SIH's ground is flat: fly this mission with --sim gazebo or embedded"
        )
    for index, fault in enumerate(scenario.mission.faults):
        if fault.kind not in (*PX4_FAULTS, *OUTSIDE_FAULTS):
            raise InputError(
                f"faults[{index}].kind: PX4 cannot be given a {fault.kind!r} fault: rehearse it "
                f"with the embedded simulator, or use one of {', '.join(PX4_FAULTS)}"
            )
    if problem := missing(name):
        raise InputError(f"the {name} simulator cannot run: {problem}")


def px4_speed(options: Options, scenario: Scenario, cores: int) -> float:
    """The most mission seconds per wall second at which PX4 is let run."""
    holds = VEHICLES_PER_CORE[options.simulator] * cores / len(scenario.uavs)
    usual = 1.0 if options.wait_for_start else USUAL_SPEED[options.simulator]
    return min(PX4_TOP_SPEED, holds, options.speed or usual)


def _find_models(folder: Path) -> Path | None:
    places = [folder / "Tools/simulation/gz/models", folder / "../../Tools/simulation/gz/models"]
    places += [model.parent for model in folder.glob("share/**/x500")]
    return next((p.resolve() for p in places if (p / "x500/model.sdf").is_file()), None)
