"""What the ground does to a radio link: Bullington's method, as in ITU-R P.526."""

import math

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.compiled import compiled, inlined

_EARTH_M = 8.5e6
"""Its radius, as rays that the air bends see it."""
_NO_LOSS_NU = -0.78
_QUICK_LOOK_M = 15.0


@inlined
def _ground_m(up_m: Floats, across: float, along: float) -> float:
    across = min(max(across, 0.0), up_m.shape[1] - 1.000001)
    along = min(max(along, 0.0), up_m.shape[0] - 1.000001)
    column, row = int(across), int(along)
    east, north = across - column, along - row
    south_m = up_m[row, column] * (1 - east) + up_m[row, column + 1] * east
    north_m = up_m[row + 1, column] * (1 - east) + up_m[row + 1, column + 1] * east
    ground_m: float = south_m * (1 - north) + north_m * north
    return ground_m


@compiled
def trace(
    up_m: Floats, step_m: float, a_m: Floats, b_m: Floats, a_fixed: Bools, wavelength_m: float
) -> Floats:
    """For each link, its loss in dB, its least height over the ground, and its play.

    Places count from the first post of `up_m`. The play is how far the ends may sink in all, or
    `b_m` alone if `a_fixed`, before the ground causes any loss.
    """
    found = np.empty((len(a_m), 3))
    for link in range(len(a_m)):
        east_m, north_m = b_m[link, 0] - a_m[link, 0], b_m[link, 1] - a_m[link, 1]
        rise_m = b_m[link, 2] - a_m[link, 2]
        length_m = max(math.hypot(east_m, north_m), 1e-3)
        pieces = max(2, round(2 * length_m / step_m))
        nu = from_a = from_b = -np.inf
        least_m = play_m = np.inf
        for piece in range(1, pieces):
            share = piece / pieces
            near_m, far_m = share * length_m, (1 - share) * length_m
            across, along = a_m[link, 0] + share * east_m, a_m[link, 1] + share * north_m
            ground_m = _ground_m(up_m, across / step_m, along / step_m)
            over_m = ground_m + near_m * far_m / (2 * _EARTH_M) - a_m[link, 2] - share * rise_m
            unit_m = math.sqrt(wavelength_m * near_m * far_m / (2 * length_m))
            nu, least_m = max(nu, over_m / unit_m), min(least_m, -over_m)
            from_a, from_b = max(from_a, over_m / near_m), max(from_b, over_m / far_m)
            lever = share if a_fixed[link] else max(share, 1 - share)
            play_m = min(play_m, (_NO_LOSS_NU * unit_m - over_m) / lever)
        if least_m < 0:
            # One edge stands for all, where the two horizons meet.
            near_m = length_m * from_b / (from_a + from_b)
            unit_m = math.sqrt(wavelength_m * near_m * (length_m - near_m) / (2 * length_m))
            nu = from_a * near_m / unit_m
        loss_db = 0.0
        if nu > _NO_LOSS_NU:
            edge_db = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)
            loss_db = edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 2e-5 * length_m)
        found[link, 0], found[link, 1], found[link, 2] = loss_db, least_m, play_m
    return found


@compiled
def in_the_clear(
    up_m: Floats,
    step_m: float,
    ends_m: tuple[Floats, Floats],
    range_m: float,
    spare_m: float,
    wavelength_m: float,
) -> Bools:
    """For each two ends, whether they are in range and `trace` would give them this play.

    It looks at the ground less closely, and no further than the first hill in the way.
    """
    a_m, b_m = ends_m
    clear = np.zeros((len(a_m), len(b_m)), np.bool_)
    for a in range(len(a_m)):
        for b in range(len(b_m)):
            east_m, north_m = b_m[b, 0] - a_m[a, 0], b_m[b, 1] - a_m[a, 1]
            rise_m, square = b_m[b, 2] - a_m[a, 2], east_m**2 + north_m**2
            if range_m < 0 or square + rise_m**2 > range_m**2:
                continue
            length_m = math.sqrt(square)
            pieces = max(2, int(length_m / max(step_m, _QUICK_LOOK_M)))
            zone_m = -_NO_LOSS_NU * math.sqrt(wavelength_m * length_m / 2)
            clear[a, b] = True
            for piece in range(1, pieces):
                share = piece / pieces
                across, along = a_m[a, 0] + share * east_m, a_m[a, 1] + share * north_m
                free_m = a_m[a, 2] + share * rise_m
                free_m -= _ground_m(up_m, across / step_m, along / step_m)
                free_m -= spare_m * max(share, 1 - share)
                if free_m < zone_m and free_m < zone_m * math.sqrt(share * (1 - share)):
                    clear[a, b] = False
                    break
    return clear
