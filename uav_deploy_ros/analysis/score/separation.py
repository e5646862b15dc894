"""The closest passes while either UAV flies, exact for tracks that are straight between fixes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from uav_deploy_ros.analysis.score.tracks import Track, runs

LISTED_PASSES = 10


@dataclass(frozen=True)
class Pass:
    time_s: float
    uav_a: int
    uav_b: int
    distance_m: float
    east_m: float
    north_m: float
    height_m: float


def closest_passes(tracks: Mapping[int, Track], limit_m: float) -> list[Pass]:
    """Every pass under the limit, then the closest of other pairs up to ten in all."""
    found = [
        one for a, b in combinations(sorted(tracks), 2) for one in _passes(a, b, tracks, limit_m)
    ]
    found.sort(key=lambda one: (round(one.distance_m, 6), one.time_s))
    return found[: max(LISTED_PASSES, sum(one.distance_m < limit_m for one in found))]


def _passes(a: int, b: int, tracks: Mapping[int, Track], limit_m: float) -> Iterator[Pass]:
    first, second = tracks[a], tracks[b]
    times_s = np.union1d(first.times_s, second.times_s)
    steps_s = times_s[:-1]
    both = first.placed_at(steps_s) & second.placed_at(steps_s)
    both &= first.flying_at(steps_s) | second.flying_at(steps_s)
    if not both.any():
        return
    here_m = first.positions_at(times_s)
    apart_m = second.positions_at(times_s) - here_m
    start_m, change_m = apart_m[:-1], np.diff(apart_m, axis=0)
    squared = np.maximum(np.einsum("ij,ij->i", change_m, change_m), 1e-18)
    share = (-np.einsum("ij,ij->i", start_m, change_m) / squared).clip(0, 1)
    nearest_m = start_m + share[:, None] * change_m
    distances_m = np.where(both, np.sqrt(np.einsum("ij,ij->i", nearest_m, nearest_m)), np.inf)
    for start, end in runs(distances_m < limit_m).tolist() or [(0, len(distances_m))]:
        step = start + int(distances_m[start:end].round(6).argmin())
        time_s = times_s[step] + share[step] * (times_s[step + 1] - times_s[step])
        place_m = here_m[step] + share[step] * (here_m[step + 1] - here_m[step])
        middle_m = place_m + nearest_m[step] / 2
        yield Pass(float(time_s), a, b, float(distances_m[step]), *middle_m.tolist())
