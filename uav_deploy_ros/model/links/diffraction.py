"""What the ground does to a radio link: Bullington's method, as in ITU-R P.526."""

import math

import numpy as np
from scipy import ndimage

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.compiled import compiled, inlined

_EARTH_M = 8.5e6
"""Its radius, as rays that the air bends see it."""
_NO_LOSS_NU = -0.78
_QUICK_LOOK_M = 15.0
_RUN = 8
"""Pieces of a link that are passed over at once where all the ground near them is low."""
_PEAK_POSTS = 2


def peaks(up_m: Floats) -> Floats:
    """On a coarser grid, the highest ground that a run of pieces around each place may cross."""
    reach = math.ceil(0.625 * _RUN / 2) + _PEAK_POSTS
    highest_m = ndimage.maximum_filter(up_m, 2 * reach + 1, mode="nearest")
    return np.ascontiguousarray(highest_m[::_PEAK_POSTS, ::_PEAK_POSTS])


@inlined
def _peak_m(peaks_m: Floats, across: float, along: float) -> float:
    column = min(max(int(across) // _PEAK_POSTS, 0), peaks_m.shape[1] - 1)
    peak_m: float = peaks_m[min(max(int(along) // _PEAK_POSTS, 0), peaks_m.shape[0] - 1), column]
    return peak_m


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


@inlined
def _point(at_m: Floats) -> tuple[float, float, float]:
    """One that is not known counts as the base's place."""
    return (
        (0.0, 0.0, 0.0) if math.isnan(at_m[0] + at_m[1] + at_m[2]) else (at_m[0], at_m[1], at_m[2])
    )


@compiled
def heights(up_m: Floats, posts: tuple[float, float, float], points_m: Floats) -> Floats:
    """`Relief.at` for many points."""
    (west_m, south_m, step_m), found_m = posts, np.full(len(points_m), np.nan)
    for index in range(len(points_m)):
        across, along = (
            (points_m[index, 0] - west_m) / step_m,
            (points_m[index, 1] - south_m) / step_m,
        )
        if not math.isnan(across + along):
            found_m[index] = _ground_m(up_m, across, along)
    return found_m


@compiled
def raised(
    layers_m: tuple[Floats, Floats],
    posts: tuple[float, float, float],
    places_m: Floats,
    over_m: tuple[float, float],
) -> Floats:
    """The lowest points over these places that are so far over each of two surfaces."""
    points_m = np.empty((len(places_m), 3))
    first_m, second_m = heights(layers_m[0], posts, places_m), heights(layers_m[1], posts, places_m)
    for index in range(len(places_m)):
        points_m[index, 0], points_m[index, 1] = places_m[index, 0], places_m[index, 1]
        points_m[index, 2] = max(first_m[index] + over_m[0], second_m[index] + over_m[1])
    return points_m


@compiled
def trace(
    up_m: Floats,
    posts: tuple[float, float, float],
    ends_m: Floats,
    antenna_m: tuple[float, float, float],
    wavelength_m: float,
    peaks_m: Floats,
) -> Floats:
    """For each link, its loss in dB, a height over the ground that is its least if it is out of
    sight, and its play.

    `posts` are east and north of the first of `up_m`, and their spacing. The
    play is how far the ends, but for the antenna, may sink in all before the ground causes a loss.
    `peaks_m` is from `peaks`.
    """
    west_m, south_m, step_m = posts
    found = np.empty((ends_m.shape[1], 3))
    for link in range(len(found)):
        a_m, b_m = _point(ends_m[0, link]), _point(ends_m[1, link])
        if b_m == antenna_m:
            a_m, b_m = b_m, a_m
        east_m, north_m, rise_m = b_m[0] - a_m[0], b_m[1] - a_m[1], b_m[2] - a_m[2]
        a_fixed = a_m == antenna_m
        length_m = max(math.hypot(east_m, north_m), 1e-3)
        pieces = max(2, round(2 * length_m / step_m))
        nu = from_a = from_b = -np.inf
        least_m = play_m = np.inf
        widest_m = -_NO_LOSS_NU * math.sqrt(wavelength_m * length_m / 8)
        first = (a_m[0] - west_m) / step_m, (a_m[1] - south_m) / step_m
        stride = east_m / step_m / pieces, north_m / step_m / pieces, rise_m / pieces
        bulge_m = (length_m / pieces) ** 2 / (2 * _EARTH_M)
        piece = 0
        while (piece := piece + 1) < pieces:
            if piece % _RUN == 1:
                middle = piece + _RUN // 2
                across, along = first[0] + middle * stride[0], first[1] + middle * stride[1]
                top_m = _peak_m(peaks_m, across, along) + bulge_m * pieces**2 / 4
                line_m = a_m[2] + min(piece * stride[2], (piece + _RUN) * stride[2])
                if line_m - top_m > widest_m + max(play_m, 0.0):
                    piece += _RUN - 1
                    continue
            ground_m = _ground_m(up_m, first[0] + piece * stride[0], first[1] + piece * stride[1])
            over_m = ground_m + bulge_m * piece * (pieces - piece) - a_m[2] - piece * stride[2]
            if -over_m > widest_m + max(play_m, 0.0):
                continue  # Most of the ground is too far below to matter.
            share = piece / pieces
            near_m, far_m = share * length_m, (1 - share) * length_m
            unit_m = math.sqrt(wavelength_m * near_m * far_m / (2 * length_m))
            nu, least_m = max(nu, over_m / unit_m), min(least_m, -over_m)
            from_a, from_b = max(from_a, over_m / near_m), max(from_b, over_m / far_m)
            lever = share if a_fixed else max(share, 1 - share)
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
