"""Heights above sea level at given places, from elevation files in any coordinate system."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from uav_deploy_ros.importers.account import to_settle
from uav_deploy_ros.importers.tables.entries import known_unit
from uav_deploy_ros.importers.terrain.rasters import rasters_in
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.errors import InputError

FOOT_M = 0.3048
_UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), FOOT_M),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
}
_ON_EARTH_M = (-500, 32_000)
"""Any other height marks a hole, declared or not. The top allows for a wrong unit."""
_POSTS_AT_ONCE = 2**21
_SHORE_POSTS = 500
_SHORE_M = 8.0
"""A quay or a bank may stand this high over the sea."""


@dataclass(frozen=True, eq=False)
class Heights:
    amsl_m: Floats
    """NaN in a hole, and beyond the edge."""
    covered: Bools
    """Within the edge."""
    post_m: float
    """The widest spacing of posts in the tiles that were used."""
    unit_guessed: bool
    filled: Bools
    """In a block of zeros that is taken for a hole."""


class _Mosaic:
    """Bilinear heights. A place on a seam has some of its four posts in each tile."""

    def __init__(self, places: int) -> None:
        self.whole_m = np.full(places, np.nan)
        self._sum_m, self._share, self._tiles = np.zeros((3, places))

    def add(self, at: Ints, posts_m: Floats, weights: Floats) -> None:
        part_m, share = np.nansum(posts_m * weights, 0), (weights * ~np.isnan(posts_m)).sum(0)
        first = (share > 1 - 1e-9) & np.isnan(self.whole_m[at])
        self.whole_m[at[first]] = part_m[first]
        self._sum_m[at] += part_m
        self._share[at] += share
        self._tiles[at] += share > 0

    def heights_m(self) -> Floats:
        seam = np.isnan(self.whole_m) & (self._tiles > 1) & (self._share > 0.5)
        return np.where(seam, self._sum_m / self._share.clip(0.5), self.whole_m)


def read_heights(
    tiles: Mapping[Path, FileKeys], degrees: Floats, unit: str | None, has_sea: bool
) -> Heights:
    """The height at each latitude and longitude. Where tiles overlap, the first counts.

    A 0 is the sea or stands for no data, so it yields to any other tile. Unless the mission
    `has_sea`, zeros that the ground drops to with no shore are a hole.
    """
    land, ground = _Mosaic(len(degrees)), _Mosaic(len(degrees))
    covered, filled = np.zeros((2, len(degrees)), bool)
    post_m, guessed = 0.0, False
    for path, keys in tiles.items():
        with rasters_in(path) as rasters:
            for raster in rasters:
                crs = _crs(raster, path, keys)
                to_file = _transformer(crs, path)
                columns, rows = _among_posts(raster, crs, to_file, degrees)
                near = (columns > -1) & (columns < raster.width) & np.isnan(land.whole_m)
                at = np.flatnonzero(near & (rows > -1) & (rows < raster.height))
                if not len(at):
                    continue
                columns, rows = columns[at], rows[at]
                unit_m = _unit_m(raster, crs, path, keys, unit)
                guessed |= unit_m is None
                posts_m, weights = _sample(raster, columns, rows, unit_m or 1.0)
                covered[at] |= weights.sum(0) > 1 - 1e-9
                dry_m, zero = np.where(posts_m == 0, np.nan, posts_m), (posts_m == 0).any(0)
                if zero.any() and not has_sea and _has_no_shore(raster, columns, rows, unit_m or 1):
                    posts_m, filled[at[zero]] = dry_m, True
                land.add(at, dry_m, weights)
                ground.add(at, posts_m, weights)
                post_m = max(post_m, _post_m(raster, to_file, columns[0], rows[0]))
    land_m = land.heights_m()
    amsl_m = np.where(np.isnan(land_m), ground.heights_m(), land_m)
    return Heights(amsl_m, covered | ~np.isnan(amsl_m), post_m, guessed, filled)


def _has_no_shore(raster: Any, columns: Floats, rows: Floats, unit_m: float) -> bool:
    """Whether most of the ground beside the zeros stands high, and does not slope down to them."""
    window = _span(rows, raster.height), _span(columns, raster.width)
    shape = tuple(min(stop - start, _SHORE_POSTS) for start, stop in window)
    posts_m = _in_metres(
        raster, raster.read(1, window=window, out_shape=shape, masked=True), unit_m
    )
    abrupt = []
    for turned in (np.rot90(posts_m, turns) for turns in range(4)):
        edge = (turned[:-3] == 0) & (turned[1:-2] == 0) & (turned[2:-1] > 0) & (turned[3:] > 0)
        first_m, second_m = turned[2:-1][edge], turned[3:][edge]
        abrupt += (first_m > _SHORE_M + 2 * np.abs(second_m - first_m)).tolist()
    return 2 * sum(abrupt) > len(abrupt)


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


def _transformer(crs: CRS, path: Path) -> Transformer:
    try:
        return Transformer.from_crs(4326, crs.to_2d(), always_xy=True, allow_ballpark=False)
    except ProjError:
        raise InputError(
            f"{path}: its datum is not known, so the ground could lie hundreds of metres to one "
            f"side. {to_settle(path, 'crs: EPSG:...')}"
        ) from None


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


def _unit_m(raster: Any, crs: CRS, path: Path, keys: FileKeys, unit: str | None) -> float | None:
    """Metres in one of the file's heights, if the file or the mission says."""
    if overruling := keys.units.get("height"):
        return _UNITS_M[known_unit(overruling, "height", _UNITS_M, path)]
    stated_m, word = _UNITS_M.get(unit or ""), (raster.units[0] or "").strip().lower()
    upward_m = (axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up")
    own_m = _UNITS_M.get(word) or next(upward_m, None)
    if word and not (own_m or stated_m):
        raise InputError(f"{path}: has heights in {quoted(word)}. Set site.terrain_unit: m or ft.")
    if own_m and stated_m and abs(own_m - stated_m) > 1e-3:
        own = min(_UNITS_M, key=lambda name: abs(_UNITS_M[name] - own_m))
        raise InputError(
            f"{path}: the file states its heights in {own}, and site.terrain_unit says {unit}. "
            "Remove that key, unless the file is wrong. "
            + to_settle(path, f"units: {{height: {unit}}}")
        )
    return own_m or stated_m


def _span(places: Floats, size: int) -> tuple[int, int]:
    return max(0, int(np.floor(places.min()))), min(size, int(np.floor(places.max())) + 2)


def _in_metres(raster: Any, posts: Any, unit_m: float) -> Floats:
    heights_m = (posts.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]) * unit_m
    return np.where((heights_m < _ON_EARTH_M[0]) | (heights_m > _ON_EARTH_M[1]), np.nan, heights_m)


def _sample(raster: Any, columns: Floats, rows: Floats, unit_m: float) -> tuple[Floats, Floats]:
    """The heights and weights of the four posts around each place, shape (4, places).

    The window is read in bands, so that a fine model takes no more memory than a coarse one.
    """
    lefts, tops = np.floor(columns).astype(int), np.floor(rows).astype(int)
    across = _span(columns, raster.width)
    bands = (tops - tops.min()) // max(1, _POSTS_AT_ONCE // (across[1] - across[0]))
    posts_m, weights = np.full((4, len(rows)), np.nan), np.zeros((4, len(rows)))
    for band in np.unique(bands):
        here = np.flatnonzero(bands == band)
        down = _span(rows[here], raster.height)
        posts = raster.read(1, window=(down, across), masked=True)
        for corner, (right, below) in enumerate(((0, 0), (0, 1), (1, 0), (1, 1))):
            column, row = lefts[here] + right, tops[here] + below
            within = (column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height)
            at, column, row = here[within], column[within], row[within]
            posts_m[corner, at] = _in_metres(
                raster, posts[row - down[0], column - across[0]], unit_m
            )
            weights[corner, at] = (1 - abs(columns[at] - column)) * (1 - abs(rows[at] - row))
    return posts_m, weights
