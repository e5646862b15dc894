"""The candidate grid of Wen et al., with its association and connection matrices."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem

_PITCHES_PER_RADIUS = 5
"""The paper's 20 by 20 places over 10 km, at a radius of 2.5 km."""
_MOST_PLACES = 2500


class Grid(NamedTuple):
    """Candidate places, row by row, and how they relate to the users and to each other."""

    places_m: Floats
    covers: Bools
    """Shape (places, users)."""
    too_close: Bools
    """Shape (places, places). A place is too close to itself."""
    linked: Bools
    """Shape (places, places)."""
    hears_base: Bools
    has_base: bool


def candidate_grid(problem: CoverProblem) -> Grid | None:
    """The grid over the problem's region; `None` if that is too wide for a useful one."""
    region = problem.region
    size_m = region.high_m - region.low_m
    pitch_m = max(
        min(problem.radius_m, problem.link_m) / _PITCHES_PER_RADIUS,
        math.sqrt(size_m.prod() / _MOST_PLACES),
        size_m.max() / _MOST_PLACES,
    )
    if pitch_m > min(problem.radius_m * math.sqrt(2), problem.link_m):
        return None
    east_m, north_m = (
        low + (np.arange(count) + 0.5) * size / count
        for low, size in zip(region.low_m, size_m, strict=True)
        for count in [max(1, math.ceil(size / pitch_m))]
    )
    places_m = np.stack(np.meshgrid(east_m, north_m), axis=-1).reshape(-1, 2)
    if region.nearest.shape[1] > 1:
        places_m = places_m[(region.clamped(places_m) == places_m).all(axis=1)]
    if not len(places_m):
        return None
    gaps_m = cdist(places_m, places_m)
    return Grid(
        places_m,
        cdist(places_m, problem.users_m) <= problem.radius_m,
        (gaps_m < problem.safety_m) | (gaps_m == 0),
        gaps_m <= problem.link_m,
        cdist(places_m, [problem.base_m or (0, 0)])[:, 0] <= problem.limits.base_reach_m,
        problem.base_m is not None,
    )
