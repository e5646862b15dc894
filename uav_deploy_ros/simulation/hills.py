"""Invented hills for benchmarks and tests."""

import numpy as np

from uav_deploy_ros.mission.file.schema import Base
from uav_deploy_ros.mission.site.stored_relief import stored
from uav_deploy_ros.model.geo.relief import Relief

_STEP_M = 10.0


def invented_terrain(seed: int, reach_m: float = 450.0, slope: float = 0.35) -> dict[str, object]:
    """A value for `site.terrain`: crossing ridges 250 to 700 m apart, of about this slope."""
    rng = np.random.default_rng(seed)
    axis_m = np.arange(-reach_m, reach_m + _STEP_M, _STEP_M)
    east_m, north_m = np.meshgrid(axis_m, axis_m)
    up_m = np.zeros_like(east_m)
    for _ in range(3):
        bearing, phase, wave_m = *rng.uniform(0, 2 * np.pi, 2), rng.uniform(250, 700) / (2 * np.pi)
        across_m = east_m * np.sin(bearing) + north_m * np.cos(bearing)
        up_m += slope / 2 * wave_m * (np.sin(across_m / wave_m + phase) - np.sin(phase))
    relief = Relief(-reach_m, -reach_m, _STEP_M, up_m, _STEP_M)
    return stored(relief, Base().altitude_amsl_m).model_dump()
