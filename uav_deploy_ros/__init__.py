"""Relay swarms on ROS 2 and PX4. The names below are the public Python interface.

They are imported when first used, since a companion computer has the relay's libraries alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from uav_deploy_ros.model.errors import InputError

__all__ = ["HexGrid", "InputError", "Observation", "Rules", "make_planner"]
_HOMES = {
    "HexGrid": "model.geo.hexgrid",
    "Observation": "model.rules",
    "Rules": "model.rules",
    "make_planner": "planning",
}

if TYPE_CHECKING:
    from uav_deploy_ros.model.geo.hexgrid import HexGrid
    from uav_deploy_ros.model.rules import Observation, Rules
    from uav_deploy_ros.planning import make_planner
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
