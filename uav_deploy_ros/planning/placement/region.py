"""Where UAVs may be placed, in a form that compiled loops can use."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.model.errors import InputError

_PIXELS = 400


class Region(NamedTuple):
    """A box, less the pixels of it that are not wholly inside the allowed area."""

    low_m: Floats
    high_m: Floats
    nearest: Ints
    """Column and row of the allowed pixel nearest to each pixel, shape (2, columns, rows)."""

    @classmethod
    def around(cls, points_m: Floats, margin_m: float = 0.0) -> "Region":
        """The box that holds the points."""
        low_m, high_m = points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m
        return cls(low_m, high_m, np.zeros((2, 1, 1), dtype=np.int64))

    @classmethod
    def inside(cls, area: BaseGeometry) -> "Region":
        """All of an area, holes respected, but for a rim of about a 400th of its width."""
        if area.area > 0:
            low_m, high_m = np.reshape(area.bounds, (2, 2))
            pixel_m = (high_m - low_m) / _PIXELS
            east_m, north_m = (low_m + (np.arange(_PIXELS)[:, None] + 0.5) * pixel_m).T
            core = area.buffer(-0.51 * float(np.hypot(*pixel_m)))
            allowed = shapely.contains_xy(core, east_m[:, None], north_m[None, :])
            if allowed.any():
                _, nearest = distance_transform_edt(~allowed, pixel_m, return_indices=True)
                return cls(low_m, high_m, nearest.astype(np.int64))
        raise InputError("the area leaves no room for a UAV; widen it, or raise the link range")

    def clamped(self, points_m: Floats) -> Floats:
        """Each point, or an allowed place next to it."""
        return np.array([clamp(self, x, y) for x, y in points_m.tolist()]).reshape(-1, 2)


@compiled
def clamp(region: Region, x: float, y: float) -> tuple[float, float]:
    """The point itself if it is allowed, or else an allowed one next to it."""
    west, south, east, north = region.low_m[0], region.low_m[1], region.high_m[0], region.high_m[1]
    x, y = min(max(x, west), east), min(max(y, south), north)
    pixels = region.nearest.shape[1]
    if pixels > 1:
        width, height = (east - west) / pixels, (north - south) / pixels
        column = min(int((x - west) / width), pixels - 1)
        row = min(int((y - south) / height), pixels - 1)
        to_column, to_row = region.nearest[0, column, row], region.nearest[1, column, row]
        if to_column != column or to_row != row:
            return west + (to_column + 0.5) * width, south + (to_row + 0.5) * height
    return x, y
