"""Shadows and contours that make a relief readable on a map."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.relief import Relief

_TO_SUN = (-0.5, 0.5, 0.5**0.5)
"""From the north-west, as on printed maps: lit from below, valleys look like ridges."""
_MOST_LEVELS, _BOLD_EVERY = 24, 5


class Contour(NamedTuple):
    amsl_m: int
    bold: bool
    points_m: Floats


def contours(relief: Relief, base_amsl_m: float) -> tuple[int, list[Contour]]:
    """The round interval between them, and the lines."""
    from contourpy import contour_generator

    amsl_m = np.ma.masked_invalid(relief.up_m + base_amsl_m)
    low_m, high_m = float(amsl_m.min()), float(amsl_m.max())
    steps_m = (factor * 10**power for power in range(4) for factor in (1, 2, 5))
    interval_m = next(step_m for step_m in steps_m if high_m - low_m <= step_m * _MOST_LEVELS)
    posts_m = relief.posts_m()
    tracer = contour_generator(posts_m[..., 0], posts_m[..., 1], amsl_m)
    lines = []
    for index in range(math.floor(low_m / interval_m) + 1, math.ceil(high_m / interval_m)):
        for points_m in tracer.lines(index * interval_m):
            line = shapely.LineString(np.asarray(points_m)).simplify(relief.step_m / 4)
            bold = index % _BOLD_EVERY == 0
            lines.append(Contour(index * interval_m, bold, shapely.get_coordinates(line)))
    return interval_m, lines


def shadow(relief: Relief) -> Floats:
    """At each post, from 0 facing the sun to 1 in full shade, and NaN at a hole.

    The scale is the same for every site, so that gentle ground looks gentle.
    """
    north, east = np.gradient(relief.up_m, relief.step_m)
    lit = (_TO_SUN[2] - east * _TO_SUN[0] - north * _TO_SUN[1]) / np.sqrt(1 + east**2 + north**2)
    return np.where(np.isnan(relief.up_m), np.nan, 1 - lit.clip(0, 1))
