"""The kinds of mission by name. A mission with no plan is `grid`, and a plan names its own."""

from functools import cache
from importlib import import_module
from typing import Any, cast

from uav_deploy_ros.kinds.kind import Kind
from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.model.errors import InputError

KINDS = {
    "grid": "uav_deploy_ros.kinds.grid.kind:GridKind",
    "cover": "uav_deploy_ros.kinds.cover.kind:CoverKind",
    "hover": "uav_deploy_ros.kinds.hover.kind:HoverKind",
}
PLAN_VERSION = 1


def kind_of(mission: Mission, source: str = "the plan") -> Kind:
    """The kind of a mission whose plan, if any, has been read. Errors begin with `source`."""
    return _load(KINDS["grid"]) if mission.plan is None else kind_of_plan(mission.plan, source)


def kind_of_plan(content: Any, source: str) -> Kind:
    """The kind that flies a plan, given as parsed JSON."""
    keys = content if isinstance(content, dict) else {}
    version, name = keys.get("format_version"), str(keys.get("kind"))
    if isinstance(version, int) and version > PLAN_VERSION:
        raise InputError(
            f"{source}: format_version {version} is newer than this release, which reads version "
            f"{PLAN_VERSION}. Upgrade uav_deploy_ros."
        )
    if version != PLAN_VERSION or name not in KINDS.keys() - {"grid"}:
        raise InputError(
            f"{source}: this is not a plan. Name the .json file that `uav-deploy place` or "
            "`uav-deploy hover` saved."
        )
    return _load(KINDS[name])


@cache
def _load(entry: str) -> Kind:
    module, name = entry.split(":")
    return cast(Kind, getattr(import_module(module), name)())
