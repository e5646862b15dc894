"""Where exactly UAVs hover: apart in a shared cell, and out of the way of others."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.hexgrid import HexGrid
from uav_deploy_ros.model.network import spanning_tree
from uav_deploy_ros.model.site import Site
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


def beside_pads(envelope: Envelope, pads_m: Floats) -> Envelope:
    """The envelope of UAVs that must leave the air over these pads free."""
    return envelope.avoiding((*envelope.lanes, *shapely.points(pads_m)))


def without_spares(envelope: Envelope, points_m: Floats, count: int) -> Floats:
    """The points, less `count` that nobody relays through, farthest first."""
    for _ in range(count):
        parents, _ = spanning_tree(envelope.overreach_m(points_m))
        leaves = np.setdiff1d(np.arange(len(points_m)), parents - 1)
        points_m = np.delete(points_m, leaves[np.hypot(*points_m[leaves].T).argmax()], axis=0)
    return points_m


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


def gates(envelope: Envelope, points_m: Floats, pads_m: Floats) -> Floats:
    """The points, drawn in until none needs a relay.

    Where hills or the area's edge may come between, they are drawn in to just off the pads.
    """
    ranges_m = np.hypot(*points_m.T)
    near_m = 0.85 * envelope.world.level_reach_m(envelope.height_m)
    if not envelope.world.is_level or not envelope.area.covers(shapely.Point(0, 0).buffer(near_m)):
        near_m = min(near_m, np.hypot(*pads_m.T).max() + 1.5 * envelope.spot_pitch_m)
    drawn_m = points_m * np.minimum(1.0, near_m / np.maximum(ranges_m, 1e-9))[:, None]
    movers = [i for i in np.argsort(ranges_m).tolist() if ranges_m[i] > near_m]
    return _settle(envelope, drawn_m, movers, _LATTICE * envelope.spot_pitch_m * _ROOMY / 2)


def lattice_around(place_m: Floats, pitch_m: float) -> Floats:
    """Places to try, the nearest first."""
    return np.asarray(place_m + _LATTICE * pitch_m)
