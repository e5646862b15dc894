"""What a mission says to `place` and `hover`: its base, radio, fleet and airspace."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.grounding import ground_site
from uav_deploy_ros.importers.siting import place_site
from uav_deploy_ros.kinds.planned.kind import cell_spacing_m
from uav_deploy_ros.mission.fence import with_zones_that_fit
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.document import parse_yaml
from uav_deploy_ros.mission.file.problems import KeyProblem, located, validate
from uav_deploy_ros.mission.file.schema import ClientKeys, Mission
from uav_deploy_ros.mission.file.text import decode, read_bytes
from uav_deploy_ros.mission.scenario import resolve
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M
from uav_deploy_ros.model.links import radio
from uav_deploy_ros.model.world import World


@dataclass(frozen=True, eq=False)
class Setting:
    """With no arguments, the defaults of a mission file."""

    mission: Mission = field(default_factory=lambda: Mission.model_validate({}))
    room: BaseGeometry | None = None
    """Where UAVs may hover, in metres from the base, if the mission has an area."""

    @property
    def highest_m(self) -> float:
        """Under the ceiling by enough for a UAV to return above the others."""
        site = self.mission.site
        lowest_m = min(site.floor_m, site.ceiling_m)
        return max(lowest_m, site.ceiling_m - self.mission.fleet.min_separation_m - 2)

    @property
    def world(self) -> World:
        return derive.world(self.mission)

    def coverage(self, height_m: float | None) -> radio.Coverage:
        """The widest disc by the radio model: from the best height, unless one is given."""
        keys, height_m = self.mission.radio, height_m or self.mission.fleet.height_m
        return radio.best_coverage(
            keys.client_budget_db,
            keys.frequency_hz,
            radio.ENVIRONMENTS[keys.environment],
            height_m or min(self.mission.site.floor_m, self.highest_m),
            height_m or self.highest_m,
        )

    def height_for_m(self, radius_m: float, link_m: float) -> float:
        """For a given radius: the height of the best elevation, up to half the link range."""
        if self.mission.fleet.height_m:
            return self.mission.fleet.height_m
        keys = self.mission.radio
        free = radio.best_coverage(
            keys.client_budget_db, keys.frequency_hz, radio.ENVIRONMENTS[keys.environment]
        )
        best_m = min(radius_m * math.tan(math.radians(free.elevation_deg)), link_m / 2)
        return min(max(best_m, self.mission.site.floor_m), self.highest_m)


def read_setting(path: Path, warn: Callable[[str], None]) -> Setting:
    """The setting in a mission file. Its plan and clients are not read, and need not exist yet."""
    document = parse_yaml(decode(read_bytes(path, limits.MISSION_BYTES), path), str(path))
    mission = validate(document).with_keys(plan=None, clients=ClientKeys.model_validate({}))
    with located(document):
        site = mission.site.with_keys(cell_spacing_m=cell_spacing_m(mission))
        notes: list[str] = []
        site, _ = place_site(mission.with_keys(site=site), path.parent, notes)
        site, _ = with_zones_that_fit(site, notes)
        for note in notes:
            warn(note)
        bounded = site.states("area", "rows", "columns")
        area = resolve(mission.with_keys(site=site)).site.area if bounded else None
        mission = mission.with_keys(site=site.with_keys(terrain=mission.site.terrain))
        return Setting(mission, None if area is None else area.buffer(-EDGE_CLEARANCE_M))


def with_ground(
    setting: Setting, path: Path, users_m: Floats, warn: Callable[[str], None]
) -> Setting:
    """The setting with the terrain that the mission at `path` names: of its area, or else from
    its base to the users."""
    mission, area = setting.mission, setting.room
    if mission.site.terrain is None:
        return setting
    if not mission.site.base.states("latitude"):
        raise InputError(f"{path}: site.terrain needs site.base, to know where the ground is.")
    if area is None:
        area = shapely.multipoints([(0, 0), *users_m]).convex_hull
    notes: list[str] = []
    try:
        site = ground_site(mission, area.buffer(EDGE_CLEARANCE_M), path.parent, notes)
    except KeyProblem as problem:
        raise InputError(f"{path}: {problem}") from None
    for note in notes:
        warn(note)
    return replace(setting, mission=mission.with_keys(site=site))
