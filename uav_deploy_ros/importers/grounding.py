"""The ground under a mission, from its elevation files."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.account import in_yaml
from uav_deploy_ros.importers.siting import keys_for, path_of
from uav_deploy_ros.importers.terrain.elevation import FOOT_M, Heights, read_heights
from uav_deploy_ros.mission.file.problems import KeyProblem, under_key
from uav_deploy_ros.mission.file.schema import Base, Mission, ReliefKeys, SiteKeys
from uav_deploy_ros.mission.file.text import Guess
from uav_deploy_ros.mission.site.stored_relief import restored, stored
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.relief import Relief

_BEYOND_AREA_M = 150.0
_FINEST_STEP_M = 5.0
_MOST_POSTS = 250_000
_MOST_IN_LINE = 4000
_BASE_TOLERANCE_M = 15.0
_LOWEST_POLDER_M = -10.0
"""Land behind a dyke lies no lower. Only basins far from the sea do."""
_FEET_SHOW_M = 30.0
_GEOID_M = 110.0
"""Sea level is nowhere further from the ellipsoid."""


def terrain_files(keys: SiteKeys) -> list[str]:
    terrain = keys.terrain
    return [terrain] if isinstance(terrain, str) else terrain if isinstance(terrain, list) else []


def ground_site(mission: Mission, area: BaseGeometry, folder: Path, notes: list[str]) -> SiteKeys:
    """The site with the ground around `area` in place of its files, and the base's altitude."""
    keys, base = mission.site, mission.site.base
    terrain, heights = (
        (keys.terrain, None)
        if isinstance(keys.terrain, ReliefKeys)
        else read_ground(mission, area, folder)
    )
    if terrain.origin and np.hypot(*base.frame.project(*terrain.origin)[0]) > 1:
        raise KeyProblem(
            "site.terrain", "was read for another base. Name the elevation file again."
        )
    amsl = restored(terrain, 0.0)
    refuse_unknown_ground(amsl, area, base.frame, heights)
    if (water_m := _water_m(keys, amsl, area, notes)) > np.nanmin(amsl.up_m):
        amsl = replace(amsl, up_m=np.maximum(amsl.up_m, water_m))
        terrain = stored(amsl, 0.0).with_keys(origin=terrain.origin)
    ground_m = round(float(amsl.at((0.0, 0.0))), 1)
    if base.states("altitude_amsl_m"):
        _refuse_other_altitude(base, ground_m, terrain_files(keys))
    if np.nanmax(amsl.up_m) > 9000:
        raise KeyProblem(
            "site.terrain",
            f"has ground {np.nanmax(amsl.up_m):,.0f} m high, above any on Earth. If its heights "
            "are feet or decimetres, set site.terrain_unit: ft or dm.",
        )
    if not base.states("altitude_amsl_m"):
        base = base.with_keys(altitude_amsl_m=ground_m)
    if heights and heights.unit_guessed:
        what = f"site.terrain: does not state its unit, and in metres puts the base {ground_m:g} m "
        what += "above sea level. Confirm that with site.terrain_unit"
        # Feet show in the base's altitude, which vehicles check too, unless that is low.
        if abs(ground_m) < _FEET_SHOW_M < np.nanmax(amsl.up_m) - ground_m:
            notes.append(Guess(f"{what}."))
        elif not keys.base.states("altitude_amsl_m"):
            notes.append(f"{what} or site.base.altitude_amsl_m.")
    return keys.with_keys(terrain=terrain, terrain_unit=None, base=base)


def _water_m(keys: SiteKeys, amsl: Relief, area: BaseGeometry, notes: list[str]) -> float:
    """The level from which heights count where the ground is lower. Many models have sea floor."""
    if keys.water_amsl_m is not None:
        return keys.water_amsl_m
    base_m = float(amsl.at((0.0, 0.0)))
    if np.nanmin(amsl.up_m) >= 0:
        return -math.inf
    flown = shapely.intersects_xy(area, *amsl.posts_m().transpose(2, 0, 1))
    lowest_m = np.nanmin(amsl.up_m[flown], initial=base_m)
    settle = "Give the water's level as site.water_amsl_m, or -500 if all is dry land."
    if base_m < _LOWEST_POLDER_M:
        if lowest_m < base_m + _LOWEST_POLDER_M:
            what = (
                f"ground {-lowest_m:.0f} m below sea level is taken for dry land, as the base's is"
            )
            notes.append(Guess(f"site.terrain: {what}. {settle}"))
        return -math.inf
    if lowest_m < _LOWEST_POLDER_M:
        what = f"ground down to {-lowest_m:.0f} m below sea level is taken for the sea floor"
        notes.append(Guess(f"site.terrain: {what}, so heights count from 0 m there. {settle}"))
    return 0.0 if base_m >= 0 or lowest_m < _LOWEST_POLDER_M else -math.inf


def refuse_unknown_ground(
    relief: Relief, area: BaseGeometry, frame: MapFrame, read: Heights | None = None
) -> None:
    """Refuse a hole or an edge in the area. What was `read` for each post tells which."""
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
    post = np.flatnonzero(unknown)[nearest]
    if read and read.filled[post]:
        fault = (
            f"has a block of zeros with no shore at {place}, which is likely nodata. Add a tile "
        )
        fault += "that fills it, or a no-fly zone. If it is the sea, set site.water_amsl_m: 0."
    elif read is None or read.covered[post]:
        fault = f"has a hole in the area at {place}: nodata, or depths past 500 m. Put a no-fly "
        fault += f"zone over it, with {math.ceil(relief.post_m + 2 * relief.step_m)} m to spare, "
        fault += "or add a tile that fills it."
    elif read.covered.any():
        fault = f"ends inside the area, short of {place}. Add the next tile, or keep the area "
        fault += "off that part with a no-fly zone."
    else:
        fault = f"does not reach {place}. Check site.base, and that this is the site's tile."
    raise KeyProblem("site.terrain", fault)


def read_ground(mission: Mission, area: BaseGeometry, folder: Path) -> tuple[ReliefKeys, Heights]:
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
        heights = read_heights(
            tiles, frame.unproject(posts_m), keys.terrain_unit, keys.water_amsl_m is not None
        )
    # Of a finer model, what lies between our own posts is lost.
    post_m = round(max(heights.post_m, step_m), 1)
    amsl = Relief(west_m, south_m, step_m, heights.amsl_m.reshape(rows, columns), post_m)
    terrain = stored(amsl, 0.0).with_keys(origin=(frame.latitude, frame.longitude))
    return terrain, heights


def _refuse_other_altitude(base: Base, ground_m: float, files: list[str]) -> None:
    stated_m = base.altitude_amsl_m
    off_m = abs(stated_m - ground_m)
    if off_m <= _BASE_TOLERANCE_M:
        return
    causes, file = [], in_yaml(files[0] if files else "NAME")
    for unit, factor, cause in (
        ("ft", FOOT_M, "the model is in feet"),
        ("dm", 0.1, "the model is in decimetres, ten times too high"),
        ("cm", 0.01, "the model is in centimetres, a hundred times too high"),
        ("m", 1 / FOOT_M, "the model is labelled as feet and holds metres"),
    ):
        if abs(stated_m - ground_m * factor) <= _BASE_TOLERANCE_M:
            causes.append(f"{cause} (set `files: {{{file}: {{units: {{height: {unit}}}}}}}`)")
    if ground_m == 0:
        causes.append("the model has zeros in place of nodata")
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
