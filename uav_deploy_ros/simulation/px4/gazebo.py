"""The Gazebo world of a mission, and the server that runs it."""

import os
import shutil
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template
from xml.etree import ElementTree

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.resources import shared_file
from uav_deploy_ros.simulation.px4.ground_mesh import mesh_text
from uav_deploy_ros.simulation.tethered import Tethered

WORLD = "swarm"
WORLD_FILE, _MESH_FILE = "world.sdf", "ground.obj"
_CELL, _PAD, _BASE = "0.55 0.65 0.45 1", "0.9 0.9 0.9 1", "0.9 0.45 0.1 1"


def model_name(uav: int) -> str:
    return f"uav{uav}"


def world_files(scenario: Scenario, speed: float) -> dict[str, str]:
    """The text of `WORLD_FILE`, and of what it needs beside it, by name."""
    files = {WORLD_FILE: world_text(scenario, speed)}
    if relief := scenario.relief:
        files[_MESH_FILE] = mesh_text(scenario, relief)
    return files


def world_text(scenario: Scenario, speed: float) -> str:
    """The world at the mission's base, with its ground and wind, and an x500 on each pad."""
    site, world = scenario.site, scenario.world
    places_m = np.column_stack([scenario.pads_m, world.ground_m(scenario.pads_m)])
    pads_m = list(zip(scenario.uavs, places_m.tolist(), strict=True))
    marks = [_disc("base", (0.0, 0.0, float(world.ground_m((0, 0)))), 0.5, 4.0, _BASE)]
    marks += [_disc(f"pad{uav}", pad_m, 1.5, 0.04, _PAD) for uav, pad_m in pads_m]
    if scenario.relief:
        ground = f"<mesh><uri>{_MESH_FILE}</uri></mesh>"
    else:
        side_m = round(2 * np.abs(site.area.bounds).max() + 1000)
        ground = f"<plane><normal>0 0 1</normal><size>{side_m} {side_m}</size></plane>"
        marks += [
            _disc(f"cell{cell}", (x_m, y_m, 0.0), 0.47 * site.spacing_m, 0.02, _CELL)
            for cell, (x_m, y_m) in enumerate(site.centres_m.tolist())
        ]
    vehicles = [
        f"    <include><uri>model://x500</uri><name>{model_name(uav)}</name>"
        f"<pose>{east_m:.2f} {north_m:.2f} {up_m + 0.24:.2f} 0 0 0</pose></include>"
        for uav, (east_m, north_m, up_m) in pads_m
    ]
    wind = scenario.mission.site.wind
    return Template(shared_file("sitl", "world.sdf").read_text(encoding="utf-8")).substitute(
        speed=f"{speed:.4g}",
        latitude=site.frame.latitude,
        longitude=site.frame.longitude,
        altitude_amsl_m=site.frame.altitude_amsl_m,
        ground=ground,
        wind_mps="{:.2f} {:.2f}".format(*(wind.velocity_mps if wind else (0, 0))),
        marks="\n".join(marks),
        vehicles="\n".join(vehicles),
    )


class Gazebo:
    """One headless server in a partition of its own, and a window on it if that is asked for."""

    def __init__(self, folder: Path, models: Path, files: Mapping[str, str], display: bool) -> None:
        self._folder = folder
        if not display:
            models = _without_visuals(models, folder / "models")
        self.variables = {
            "GZ_IP": "127.0.0.1",
            "GZ_PARTITION": f"uav_deploy_{uuid.uuid4().hex[:12]}",
            "GZ_SIM_RESOURCE_PATH": str(models),
        }
        """What a program needs in its environment to reach this server."""
        self._programs: list[Tethered] = []
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        self.server = self._run("server", "sim", "-s", "-r", "-v", "2", str(folder / WORLD_FILE))
        if display:
            self._run("window", "sim", "-g")

    def remove(self, uav: int) -> None:
        """Take away a vehicle whose PX4 has died. Its motors would run on as they were."""
        self._run(
            "server", "service", "-s", f"/world/{WORLD}/remove", "--timeout", "5000",
            "--reqtype", "gz.msgs.Entity", "--reptype", "gz.msgs.Boolean",
            "--req", f'name: "{model_name(uav)}", type: MODEL',
        )  # fmt: skip

    def close(self) -> None:
        for program in self._programs:
            program.close()

    def _run(self, name: str, *arguments: str) -> Tethered:
        environment = {**os.environ, **self.variables}
        # PX4's server configuration would add cameras, and with them a renderer.
        environment.pop("GZ_SIM_SERVER_CONFIG_PATH", None)
        log = self._folder / f"gazebo-{name}.log"
        self._programs.append(Tethered(["gz", *arguments], environment, log))
        return self._programs[-1]


def _without_visuals(models: Path, folder: Path) -> Path:
    """A copy of the x500 that needs no meshes. Nothing of its physics or sensors changes."""
    for name in ("x500", "x500_base"):
        if (models / name).is_dir():
            (folder / name).mkdir(parents=True)
            shutil.copyfile(models / name / "model.config", folder / name / "model.config")
            model = ElementTree.parse(models / name / "model.sdf")
            for link in model.iterfind(".//link"):
                link[:] = [part for part in link if part.tag != "visual"]
            model.write(folder / name / "model.sdf")
    return folder


def _disc(name: str, foot_m: Sequence[float], radius_m: float, height_m: float, rgba: str) -> str:
    east_m, north_m, up_m = foot_m
    return (
        f'        <visual name="{name}">'
        f"<pose>{east_m:.2f} {north_m:.2f} {up_m + height_m / 2:.2f} 0 0 0</pose>"
        f"<geometry><cylinder><radius>{radius_m:.2f}</radius><length>{height_m}</length>"
        f"</cylinder></geometry>"
        f"<material><ambient>{rgba}</ambient><diffuse>{rgba}</diffuse></material></visual>"
    )
