"""Room for relays around an area that was made from a list of places."""

from pathlib import Path

import numpy as np
import shapely

from uav_deploy_ros.importers.grounding import read_ground
from uav_deploy_ros.mission.file.schema import Mission, Outline
from uav_deploy_ros.mission.site import airspace, derive
from uav_deploy_ros.mission.terrain_checks import heights_needed_m

_ROOMS_M = (300.0, 200.0, 100.0)
_KNOWN_BEYOND_M = 60.0


def with_room_for_relays(mission: Mission, outline: Outline, folder: Path) -> Outline:
    """Among hills, the best place for a relay may be well off the line between two places.

    So an outline that one link does not span is widened, as far as the ground there is known, dry
    and gentle enough to fly over.
    """
    keys, frame = mission.site, mission.site.base.frame
    hull = airspace.merged(outline.include, frame)
    range_m = derive.world(mission.with_keys(site=keys.with_keys(terrain=None))).clear_range_m
    if np.hypot(*shapely.get_coordinates(hull).T).max() <= range_m:
        return outline
    terrain, _ = read_ground(mission, hull.buffer(_ROOMS_M[0]), folder)
    sea_level = keys.base.with_keys(altitude_amsl_m=0.0)
    mission = mission.with_keys(site=keys.with_keys(terrain=terrain, base=sea_level))
    relief = derive.relief(mission)
    assert relief is not None
    posts_m = relief.posts_m()
    if not (known := relief.up_m > 0).any():
        return outline
    unfit = ~known | (heights_needed_m(derive.world(mission), posts_m) > keys.ceiling_m)
    for room_m in _ROOMS_M:
        wide = hull.buffer(room_m, quad_segs=2).simplify(room_m / 20)
        if not shapely.contains_xy(wide.buffer(_KNOWN_BEYOND_M), *posts_m[unfit].T).any():
            return outline.with_keys(include=[airspace.as_ring(wide.exterior, frame)])
    return outline
