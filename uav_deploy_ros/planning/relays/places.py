"""The places at which a relay may stand, or a way may turn."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import ROW_PITCH
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.planning.transit.envelope import Envelope

_WIDEST_M, _FINEST_M = 50.0, 12.0
_PER_LINK = 5
_MOST_STANDS = 2200
_NEIGHBOURS = 12
_HEIGHTS = 3


class Stands:
    """A lattice over the whole area, and the cells' centres where those are closer together."""

    def __init__(self, sky: Envelope) -> None:
        self.sky = sky
        self.pitch_m = max(
            min(_WIDEST_M, sky.world.clear_range_m / _PER_LINK),
            math.sqrt(sky.room.area / ROW_PITCH / _MOST_STANDS),
            _FINEST_M,
        )
        self.lattice_m = _lattice_m(sky, self.pitch_m)
        self.high_m = sky.level(np.insert(self.lattice_m, 2, np.inf, axis=1))
        """Each as high as a UAV may be, since height never costs a line of sight."""

    @cached_property
    def points_m(self) -> Floats:
        """Of ways: every place at the working height, and among hills at some heights above."""
        low_m = self.sky.aloft(self._places_m)
        if self.sky.world.is_level:
            return low_m
        high_m = self.sky.level(np.insert(self._places_m, 2, np.inf, axis=1))
        return np.linspace(low_m, high_m, _HEIGHTS).reshape(-1, 3)

    @cached_property
    def base_slack_m(self) -> Floats:
        """Of each of `points_m`. The base's antenna is so low that this needs a close look."""
        world, slack_m = self.sky.world, np.full(len(self.points_m), -np.inf)
        near = np.linalg.norm(self.points_m - world.antenna_m, axis=1) < world.clear_range_m
        slack_m[near] = world.link_slack_m(world.antenna_m, self.points_m[near])
        return slack_m

    @cached_property
    def lines(self) -> tuple[Ints, Ints, Floats]:
        """Between neighbouring `points_m`: each line's start, its end, and its time."""
        places_m, count = self._places_m, len(self._places_m)
        nearest = KDTree(places_m).query(places_m, min(count, _NEIGHBOURS + 1))[1]
        pairs = np.column_stack(
            [np.repeat(np.arange(count), nearest.size // count), nearest.ravel()]
        )
        pairs = np.unique(np.sort(pairs, axis=1), axis=0)
        pairs = pairs[self.sky.flyable(places_m[pairs[:, 0]], places_m[pairs[:, 1]])]
        pairs = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
        layers = range(len(self.points_m) // count)
        shifts = [(a * count, b * count) for a in layers for b in layers if abs(a - b) <= 1]
        starts, ends = (pairs + np.array(shifts)[:, None]).reshape(-1, 2).T
        times_s = self.sky.performance.cruise_s(self.points_m[starts], self.points_m[ends])
        return starts, ends, times_s + 1e-3

    @cached_property
    def _places_m(self) -> Floats:
        """In a corridor that the lattice misses, the cells still lead the way."""
        cells_m = self.sky.waypoints_m
        cells_m = cells_m[self.sky.holds(cells_m) & ~self.sky.bars(cells_m)]
        if not len(self.lattice_m):
            return np.asarray(cells_m)
        gaps_m = KDTree(self.lattice_m).query(cells_m)[0]
        return np.vstack([self.lattice_m, cells_m[gaps_m > _WIDEST_M * 0.6]])


def places_of(sky: Envelope) -> Stands:
    """Made once for a site, and again when its links' range has changed. Wind plays no part."""
    flying = Performance(speed_mps=sky.speed_mps, max_airspeed_mps=math.inf)
    sizes = sky.separation_m, sky.height_m, sky.ceiling_m, sky.roof_m, sky.world.clear_range_m
    key = sky.world, sky.area, sky.waypoints_m.tobytes(), sky.speed_mps, sizes
    if (places := _MADE.get(key)) is None:
        _MADE.clear()
        places = _MADE[key] = Stands(replace(sky, performance=flying, lanes=()))
    return places


_MADE: dict[object, Stands] = {}


def _lattice_m(sky: Envelope, pitch_m: float) -> Floats:
    """Also along the room's edge, where a relay sees round a corner or reaches furthest."""
    inner = sky.open_room.buffer(-3.0)
    if inner.is_empty:
        return np.zeros((0, 2))
    west_m, south_m, east_m, north_m = inner.bounds
    rows, columns = np.meshgrid(
        np.arange(south_m // (pitch_m * ROW_PITCH), north_m / (pitch_m * ROW_PITCH)),
        np.arange(west_m // pitch_m, east_m / pitch_m),
    )
    lattice_m = pitch_m * np.stack([columns + rows % 2 / 2, rows * ROW_PITCH], -1).reshape(-1, 2)
    edge_m = [
        shapely.get_coordinates(
            shapely.line_interpolate_point(ring, np.arange(0, ring.length, 1.5 * pitch_m))
        )
        for ring in shapely.get_rings(shapely.get_parts(inner))
    ]
    return np.vstack([lattice_m[shapely.contains_xy(inner, *lattice_m.T)], *edge_m])
