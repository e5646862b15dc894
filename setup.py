"""Packaging for both pip and colcon. The metadata is in setup.cfg."""

from pathlib import Path

from setuptools import setup

NAME = "uav_deploy_ros"


def shared(folder):
    files = [path for path in sorted(Path(folder).rglob("*")) if path.is_file()]
    return [(f"share/{NAME}/{path.parent}", [str(path)]) for path in files if path.suffix != ".pyc"]


setup(
    name=NAME,
    python_requires=">=3.10",  # colcon cannot read this one from setup.cfg.
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"lib/{NAME}", ["scripts/bridge"]),  # Where `ros2 run` looks.
        *shared("launch"),
        *shared("companion"),
        *shared("config"),
        *shared("sitl"),
    ],
)
