"""Shadows that make a relief readable on a map."""

import numpy as np

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.relief import Relief

_TO_SUN = (-0.5, 0.5, 0.5**0.5)
"""From the north-west, as on printed maps: lit from below, valleys look like ridges."""


def shadow(relief: Relief) -> Floats:
    """At each post, from 0 facing the sun to 1 in full shade, and NaN at a hole.

    The scale is the same for every site, so that gentle ground looks gentle.
    """
    north, east = np.gradient(relief.up_m, relief.step_m)
    lit = (_TO_SUN[2] - east * _TO_SUN[0] - north * _TO_SUN[1]) / np.sqrt(1 + east**2 + north**2)
    return np.where(np.isnan(relief.up_m), np.nan, 1 - lit.clip(0, 1))
