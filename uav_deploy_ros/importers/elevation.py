"""Heights above sea level at given places, from elevation files in any coordinate system."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from uav_deploy_ros.importers.account import to_settle
from uav_deploy_ros.importers.rasters import rasters_in
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.errors import InputError

FOOT_M = 0.3048
_UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), FOOT_M),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
}
_ON_EARTH_M = (-500, 30_000)
"""Any other height marks a hole, declared or not. The top allows for feet read as metres."""
_POSTS_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Heights:
    amsl_m: Floats
    """NaN in a hole, and beyond the edge."""
    covered: Bools
    """Within the edge."""
    post_m: float
    """The widest spacing of posts in the tiles that were used."""
    unit_guessed: bool


def read_heights(
    tiles: Mapping[Path, FileKeys], degrees: Floats, unit: str | None, notes: list[str]
) -> Heights:
    """Bilinear heights at each latitude and longitude. Where tiles overlap, the first counts."""
    amsl_m, covered = np.full(len(degrees), np.nan), np.zeros(len(degrees), bool)
    # A place on a seam has some of its four posts in each tile.
    seam_m, seam_share, seam_tiles = np.zeros((3, len(degrees)))
    post_m, guessed = 0.0, False
    for path, keys in tiles.items():
        with rasters_in(path) as rasters:
            for raster in rasters:
                crs = _crs(raster, path, keys)
                to_file = _transformer(crs, path, notes)
                columns, rows = _among_posts(raster, crs, to_file, degrees)
                near = (columns > -1) & (columns < raster.width)
                near &= (rows > -1) & (rows < raster.height) & np.isnan(amsl_m)
                if not near.any():
                    continue
                unit_m = _unit_m(raster, crs, path, unit, notes)
                guessed |= unit_m is None
                places = np.flatnonzero(near)
                part_m, share = _sample(raster, columns[near], rows[near], unit_m or 1.0)
                whole = share > 1 - 1e-9
                amsl_m[places[whole]], covered[places[whole]] = part_m[whole], True
                seam_m[places] += part_m
                seam_share[places] += share
                seam_tiles[places] += 1
                post_m = max(post_m, _post_m(raster, to_file, columns[places[0]], rows[places[0]]))
    seam = ~covered & (seam_tiles > 1) & (seam_share > 0.5)
    amsl_m[seam] = seam_m[seam] / seam_share[seam]
    return Heights(amsl_m, covered | seam, post_m, guessed)


def _crs(raster: Any, path: Path, keys: FileKeys) -> CRS:
    if raster.count > 2 or raster.dtypes[0] == "uint8" or "complex" in raster.dtypes[0]:
        raise InputError(f"{path}: is a picture, not heights. Use the elevation model itself.")
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(f"{path}: does not say where it lies. Export it as a GeoTIFF.")
    if not (keys.crs or raster.crs):
        raise InputError(
            f"{path}: names no coordinate system. Put its .prj file beside it. "
            + to_settle(path, "crs: EPSG:...")
        )
    try:
        crs = CRS.from_user_input(keys.crs or raster.crs.to_wkt(version="WKT2_2019"))
    except ProjError as error:
        raise InputError(f"{path}: its coordinate system is not known. Check the code.") from error
    if any(axis.name.lower() == "ellipsoidal height" for axis in crs.axis_info):
        raise InputError(
            f"{path}: has heights over the ellipsoid, and vehicles fly by sea level. Convert it."
        )
    return crs


def _transformer(crs: CRS, path: Path, notes: list[str]) -> Transformer:
    for roughly in (False, True):
        try:
            found = Transformer.from_crs(4326, crs.to_2d(), always_xy=True, allow_ballpark=roughly)
        except ProjError:
            continue
        if roughly:
            notes.append(
                f"{path}: its datum is not known and is taken as WGS 84, so the ground may lie "
                f"hundreds of metres to one side. {to_settle(path, 'crs: EPSG:...')}"
            )
        return found
    raise InputError(
        f"{path}: its coordinate system is at no place on Earth. {to_settle(path, 'crs: EPSG:...')}"
    )


def _among_posts(
    raster: Any, crs: CRS, to_file: Transformer, degrees: Floats
) -> tuple[Floats, Floats]:
    """Column and row of each place, whole at a post."""
    x, y = np.nan_to_num(to_file.transform(*degrees.T[::-1]), posinf=np.nan, neginf=np.nan)
    if crs.is_geographic:  # A file may count from 0 to 360, or cross the date line.
        middle = (raster.bounds.left + raster.bounds.right) / 2
        x = x - 360 * np.round((x - middle) / 360)
    columns, rows = _mapped(~raster.transform, x, y)
    return columns - 0.5, rows - 0.5


def _mapped(affine: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The releases of `affine` share no operator for this."""
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _post_m(raster: Any, to_file: Transformer, column: float, row: float) -> float:
    x, y = _mapped(raster.transform, column + np.array([1, 0, 0]), row + np.array([0, 0, 1]))
    longitudes, latitudes = to_file.transform(x, y, direction="INVERSE")
    return float(max(Geod(ellps="WGS84").line_lengths(longitudes, latitudes)))


def _unit_m(raster: Any, crs: CRS, path: Path, unit: str | None, notes: list[str]) -> float | None:
    """Metres in one of the file's heights, if the file or the mission says."""
    stated_m, word = _UNITS_M.get(unit or ""), (raster.units[0] or "").strip().lower()
    upward_m = (axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up")
    own_m = _UNITS_M.get(word) or next(upward_m, None)
    if word and not (own_m or stated_m):
        raise InputError(f"{path}: has heights in {quoted(word)}. Set site.terrain_unit: m or ft.")
    if own_m and stated_m and abs(own_m - stated_m) > 1e-3:
        notes.append(f"site.terrain_unit: is not used for {path}, which states another unit.")
    return own_m or stated_m


def _sample(raster: Any, columns: Floats, rows: Floats, unit_m: float) -> tuple[Floats, Floats]:
    """The weighted heights of each place's posts in this raster, and the sum of their weights.

    The window is read in bands, so that a fine model takes no more memory than a coarse one.
    """
    lefts, tops = np.floor(columns).astype(int), np.floor(rows).astype(int)
    across = max(0, int(lefts.min())), min(raster.width, int(lefts.max()) + 2)
    bands = (tops - tops.min()) // max(1, _POSTS_AT_ONCE // (across[1] - across[0]))
    part_m, share = np.zeros((2, len(rows)))
    for band in np.unique(bands):
        here = np.flatnonzero(bands == band)
        down = max(0, int(tops[here].min())), min(raster.height, int(tops[here].max()) + 2)
        posts = raster.read(1, window=(down, across), masked=True)
        for right, below in ((0, 0), (0, 1), (1, 0), (1, 1)):
            column, row = lefts[here] + right, tops[here] + below
            within = (column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height)
            at, column, row = here[within], column[within], row[within]
            raw = posts[row - down[0], column - across[0]].astype(float).filled(np.nan)
            height_m = (raw * raster.scales[0] + raster.offsets[0]) * unit_m
            height_m[(height_m < _ON_EARTH_M[0]) | (height_m > _ON_EARTH_M[1])] = np.nan
            weight = (1 - abs(columns[at] - column)) * (1 - abs(rows[at] - row))
            part_m[at] += weight * height_m
            share[at] += weight
    return part_m, share
