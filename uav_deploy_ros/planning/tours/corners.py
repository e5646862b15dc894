"""Where in its next cell a UAV turns. It need not fly over the centre to serve the cell."""

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats

OFF_CENTRE = 0.4
"""Spacings. A UAV that is a little off its place is then still over the cell."""
_BEARINGS = np.exp(2j * np.pi * np.arange(24) / 24)
_OFFSETS = np.append(0, OFF_CENTRE * np.outer((1 / 3, 2 / 3, 1), _BEARINGS))
_OFF_CENTRE_COST = 0.05
"""Metres of way for each metre off the centre, so that a straight tour keeps to the centres."""
_BEFORE_LAST = 0.7


def turning_points_m(
    starts_m: Floats,
    centres_m: Floats,
    next_m: Floats,
    needed_m: Floats,
    last: Bools,
    spacing_m: float,
) -> Floats:
    """For each UAV, the point near a centre that makes its way to the place after that shortest.

    It is over the cell for `needed_m` of its flight, whichever way it leaves. One whose `last`
    cell this is will wait there for the others, and so gets as far on as it can.
    """
    start, centre, after = (each @ [[1], [1j]] for each in (starts_m, centres_m, next_m))
    offsets, radius_m = spacing_m * _OFFSETS, spacing_m / 2
    back = start - centre - offsets
    outward_m = (offsets * np.exp(-1j * np.angle(back))).real
    in_m = np.sqrt(outward_m**2 + radius_m**2 - abs(offsets) ** 2) - outward_m
    over_m = np.minimum(in_m, abs(back)) + radius_m - abs(offsets)
    before_m = abs(back) * np.where(last, _BEFORE_LAST, 1.0)[:, None]
    ways_m = before_m + abs(after - centre - offsets) + _OFF_CENTRE_COST * abs(offsets)
    best = offsets[np.where(over_m >= needed_m[:, None], ways_m, np.inf).argmin(axis=1)]
    return np.asarray(centres_m + np.column_stack([best.real, best.imag]))
