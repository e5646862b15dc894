"""Where exactly UAVs hover: apart in a shared cell, and out of the way of others."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import is_linked

_ROOMY = 1.4
"""Spots this many least pitches apart can be left at full speed."""


def _lattice() -> Floats:
    """A hex lattice of pitch 1, nearest to the origin first."""
    points = HexGrid.rectangle(21, 21).centres
    return points[np.argsort(np.hypot(*points.T).round(6), kind="stable")]


_LATTICE = _lattice()


def cell_spots(envelope: Envelope, site: Site, cells: Sequence[int]) -> Floats:
    """A spot for each UAV. The first in a cell takes the centre, and so keeps the relay chain.

    The others take the nearest free points of a finer lattice that all cells share. Those
    that a cell has no room for spill into the next.
    """
    spots_m = site.centres_m[list(cells)]
    tallest = max(Counter(cells).values(), default=0)
    if tallest <= 1:
        return spots_m
    finest = max(1, int(site.spacing_m / envelope.spot_pitch_m))
    parts = max(3, int(site.spacing_m / (_ROOMY * envelope.spot_pitch_m)))
    while parts < finest and (np.hypot(*_LATTICE.T) < parts / 2 - 0.1).sum() < tallest:
        parts += 1
    offsets_m = _LATTICE * site.spacing_m / min(parts, finest)
    extras = [i for i, cell in enumerate(cells) if cell in cells[:i]]
    return _settle(envelope, spots_m, extras, offsets_m)


def step_aside(envelope: Envelope, points_m: Floats) -> Floats:
    """The points, with those on a lane, or too near the area's edge, moved to the nearest room."""
    displaced = np.flatnonzero(~envelope.holds(points_m)).tolist()
    return _settle(envelope, points_m, displaced, _LATTICE * envelope.lane_width_m / 2.5)


def out_of_zones(envelope: Envelope, points_m: Floats) -> Floats:
    """The points, with those that a zone bars moved to the nearest free spots beside it."""
    barred, points_m = np.flatnonzero(envelope.bars(points_m)).tolist(), points_m.copy()
    for index in barred:
        points_m[index] = envelope.ways_out_m(points_m[index])[0]
    return _settle(envelope, points_m, barred, _LATTICE * envelope.lane_width_m / 2.5)


def beside_pads(envelope: Envelope, pads_m: Floats) -> Envelope:
    """The envelope of UAVs that must leave the air over these pads free."""
    return envelope.avoiding((*envelope.lanes, *shapely.points(pads_m)))


def _settle(envelope: Envelope, points_m: Floats, movers: list[int], offsets_m: Floats) -> Floats:
    """Give each mover its first free offset, and one that keeps the swarm linked if any does."""
    points_m = points_m.copy()
    settled = [i for i in range(len(points_m)) if i not in movers]
    for mover in movers:
        options_m = points_m[mover] + offsets_m
        gaps_m = np.linalg.norm(options_m[:, None] - points_m[settled][None], axis=-1)
        free = gaps_m.min(axis=1, initial=np.inf) >= envelope.spot_pitch_m - 1e-6
        options_m = options_m[free & envelope.holds(options_m)][:24]
        for option_m in (*options_m, *options_m[:1]):
            points_m[mover] = option_m
            if is_linked(envelope, points_m):
                break
        settled.append(mover)
    return points_m


def lattice_around(place_m: Floats, pitch_m: float) -> Floats:
    """Places to try, the nearest first."""
    return np.asarray(place_m + _LATTICE * pitch_m)
