"""Finding the PX4 and Gazebo that are installed on this machine."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from uav_deploy_ros.model.errors import InputError

PACKAGES = (Path("/opt/px4"), Path("/opt/px4-gazebo"))
OLDEST_GAZEBO = 8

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


def _find_models(folder: Path) -> Path | None:
    places = [folder / "Tools/simulation/gz/models", folder / "../../Tools/simulation/gz/models"]
    places += [model.parent for model in folder.glob("share/**/x500")]
    return next((p.resolve() for p in places if (p / "x500/model.sdf").is_file()), None)
