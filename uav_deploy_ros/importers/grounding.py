"""The ground under a mission, from its elevation files."""

import math
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.elevation import FOOT_M, read_heights
from uav_deploy_ros.importers.siting import keys_for, path_of
from uav_deploy_ros.mission.file.problems import KeyProblem, under_key
from uav_deploy_ros.mission.file.schema import Base, Mission, ReliefKeys, SiteKeys
from uav_deploy_ros.mission.site.stored_relief import restored, stored
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.geodesy import MapFrame
from uav_deploy_ros.model.relief import Relief

_BEYOND_AREA_M = 150.0
_FINEST_STEP_M = 5.0
_MOST_POSTS = 250_000
_MOST_IN_LINE = 4000
_BASE_TOLERANCE_M = 15.0
_GEOID_M = 110.0
"""Sea level is nowhere further from the ellipsoid."""


def terrain_files(keys: SiteKeys) -> list[str]:
    terrain = keys.terrain
    return [terrain] if isinstance(terrain, str) else terrain if isinstance(terrain, list) else []


def without_terrain(mission: Mission) -> Mission:
    """For finding the area, which says how much of the ground to read."""
    return mission.with_keys(site=mission.site.with_keys(terrain=None))


def ground_site(mission: Mission, area: BaseGeometry, folder: Path, notes: list[str]) -> SiteKeys:
    """The site with the ground around `area` in place of its files, and the base's altitude."""
    keys, base = mission.site, mission.site.base
    covered, guessed = None, False
    if isinstance(keys.terrain, ReliefKeys):
        terrain = keys.terrain
    else:
        terrain, covered, guessed = _read(mission, area, folder, notes)
    if terrain.origin and np.hypot(*base.frame.project(*terrain.origin)[0]) > 1:
        raise KeyProblem(
            "site.terrain", "was read for another base. Name the elevation file again."
        )
    amsl = restored(terrain, 0.0)
    refuse_unknown_ground(amsl, area, base.frame, covered)
    ground_m = round(float(amsl.at((0.0, 0.0))), 1)
    if np.nanmax(amsl.up_m) > 9000:
        raise KeyProblem(
            "site.terrain",
            f"has ground {np.nanmax(amsl.up_m):,.0f} m high, above any on Earth. If its heights "
            "are feet, set site.terrain_unit: ft.",
        )
    if base.states("altitude_amsl_m"):
        _refuse_other_altitude(base, ground_m)
    elif guessed:
        notes.append(
            f"site.terrain: does not state its unit, and in metres puts the base {ground_m:g} m "
            "above sea level. Confirm that with site.terrain_unit or site.base.altitude_amsl_m."
        )
    if not base.states("altitude_amsl_m"):
        base = base.with_keys(altitude_amsl_m=ground_m)
    return keys.with_keys(terrain=terrain, terrain_unit=None, base=base)


def refuse_unknown_ground(
    relief: Relief, area: BaseGeometry, frame: MapFrame, covered: Bools | None = None
) -> None:
    """Refuse a hole or an edge in the area. `covered` tells the two apart, for each post."""
    needed = shapely.union(area, shapely.Point(0, 0).buffer(0.1))
    held = shapely.box(relief.west_m, relief.south_m, relief.east_m, relief.north_m)
    if not held.covers(needed):
        outside_m = shapely.get_coordinates(needed.difference(held).representative_point())[0]
        raise KeyProblem(
            "site.terrain",
            f"ends inside the area, short of {_place(outside_m, frame)}. "
            "Name the elevation file again.",
        )
    unknown = np.isnan(relief.up_m)
    # A post counts in the four squares around it.
    reach = needed.buffer(relief.step_m * 1.42)
    shapely.prepare(reach)
    unknown[unknown] = shapely.intersects_xy(reach, *relief.posts_m()[unknown].T)
    if not unknown.any():
        return
    places_m = relief.posts_m()[unknown]
    nearest = np.hypot(*places_m.T).argmin()
    place = _place(places_m[nearest], frame)
    if covered is None or covered[unknown][nearest]:
        fault = f"has a hole in the area at {place}. Put a no-fly zone over it, with "
        fault += f"{math.ceil(relief.post_m + 2 * relief.step_m)} m to spare, "
        fault += "or add a tile that fills it."
    elif covered.any():
        fault = f"ends inside the area, short of {place}. Add the next tile, or keep the area "
        fault += "off that part with a no-fly zone."
    else:
        fault = f"does not reach {place}. Check site.base, and that this is the site's tile."
    raise KeyProblem("site.terrain", fault)


def _read(
    mission: Mission, area: BaseGeometry, folder: Path, notes: list[str]
) -> tuple[ReliefKeys, Bools, bool]:
    """The ground, the posts that the files cover, and whether their unit is a guess."""
    keys, frame = mission.site, mission.site.base.frame
    if not terrain_files(keys):
        raise KeyProblem("site.terrain", "is an empty list. Name a file, or remove the key.")
    low_m = np.minimum(area.bounds[:2], 0) - _BEYOND_AREA_M
    high_m = np.maximum(area.bounds[2:], 0) + _BEYOND_AREA_M
    size_m = high_m - low_m
    step_m = max(math.sqrt(size_m.prod() / _MOST_POSTS), size_m.max() / _MOST_IN_LINE)
    step_m = max(_FINEST_STEP_M, float(math.ceil(step_m)))
    first, last = np.floor(low_m / step_m), np.ceil(high_m / step_m)  # One post is at the base.
    columns, rows = (last - first + 1).astype(int).tolist()
    west_m, south_m = (first * step_m).tolist()
    posts_m = Relief(west_m, south_m, step_m, np.empty((rows, columns)), step_m).posts_m()
    with under_key("site.terrain"):
        tiles = {path_of(folder, name): keys_for(mission, name) for name in terrain_files(keys)}
        heights = read_heights(tiles, frame.unproject(posts_m), keys.terrain_unit, notes)
    # Of a finer model, what lies between our own posts is lost.
    post_m = round(max(heights.post_m, step_m), 1)
    amsl = Relief(west_m, south_m, step_m, heights.amsl_m.reshape(rows, columns), post_m)
    terrain = stored(amsl, 0.0).with_keys(origin=(frame.latitude, frame.longitude))
    return terrain, heights.covered.reshape(rows, columns), heights.unit_guessed


def _refuse_other_altitude(base: Base, ground_m: float) -> None:
    stated_m = base.altitude_amsl_m
    off_m = abs(stated_m - ground_m)
    if off_m <= _BASE_TOLERANCE_M:
        return
    causes = []
    if abs(stated_m - ground_m * FOOT_M) <= _BASE_TOLERANCE_M:
        causes.append("the model is in feet (set site.terrain_unit: ft)")
    if abs(stated_m * FOOT_M - ground_m) <= _BASE_TOLERANCE_M:
        causes.append(f"this altitude is in feet (write {stated_m * FOOT_M:.0f})")
    if off_m <= _GEOID_M:
        causes.append("one is a height over the ellipsoid, as a GPS gives it (use sea level)")
    raise KeyProblem(
        "site.base.altitude_amsl_m",
        f"is {stated_m:g} m, and the elevation model has the ground there at {ground_m:g} m. "
        f"Most likely {', or '.join(causes) or 'the base is at another place'}. "
        "Left out, the altitude is the model's.",
    )


def _place(point_m: Floats, frame: MapFrame) -> str:
    latitude, longitude = frame.unproject(point_m)[0]
    range_m = np.hypot(*point_m)
    return f"latitude {latitude:.5f}, longitude {longitude:.5f} ({range_m:,.0f} m from the base)"
