"""A hex grid laid over a real place."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.hexgrid import ROW_PITCH, HexGrid

EDGE_CLEARANCE_M = 12.0
"""Cell centres, lines between neighbours and pads keep this far inside the area."""
_FEW_POINTS = 16
_WITHIN = 0.5 - 1e-6
"""Spacings from a centre towards each neighbour, short of the border at which they tie."""


@dataclass(frozen=True, eq=False)
class Site:
    """The grid, where it lies, and where UAVs may be."""

    frame: MapFrame
    grid: HexGrid
    spacing_m: float
    area: BaseGeometry
    """Where UAVs may fly, in `map` metres. No-fly zones are already cut out."""
    no_fly: tuple[BaseGeometry, ...] = ()
    base_hover_m: tuple[float, float] = (0.0, 0.0)
    """Where a UAV flies over the base's cell: further in, if the base is at the area's edge."""

    @cached_property
    def centres_m(self) -> Floats:
        """East and north of where a UAV hovers in each cell, shape (cells, 2)."""
        centres_m = self.grid.centres * self.spacing_m
        centres_m[self.grid.base] = self.base_hover_m
        return centres_m

    def cells_at(self, points_m: ArrayLike) -> Ints:
        """The nearest cell to each point, shape (n, 2); -1 if none is near.

        Near is one spacing. Inside the area it is enough to take in a right-angled corner
        whose own cells did not fit.
        """
        places_m = np.asarray(points_m, float).reshape(-1, 2)
        if len(places_m) <= _FEW_POINTS:
            few = [self._one_on_lattice(*each) for each in (places_m / self.spacing_m).tolist()]
            if -1 not in few:
                return np.array(few, np.int64)
        cells = self._on_lattice(places_m)
        if (rest := cells < 0).any():
            cells[rest] = self._nearest(places_m[rest])
        return cells

    def _on_lattice(self, places_m: Floats) -> Ints:
        """The quick way, for points within a regular hexagon; -1 for the others."""
        table, (low_q, low_r) = self._cell_table
        east, north = np.nan_to_num(places_m / self.spacing_m, nan=1e6).clip(-1e6, 1e6).T
        cells = np.full(len(east), -1)
        for r in (upper := np.floor(-north / ROW_PITCH), upper + 1):
            q = np.rint(east - r / 2)
            within = _is_within(east - q - r / 2, north + r * ROW_PITCH)
            at = (q[within] - low_q).astype(int), (r[within] - low_r).astype(int)
            cells[within] = table.ravel()[np.ravel_multi_index(at, table.shape, mode="clip")]
        return cells

    def _one_on_lattice(self, east: float, north: float) -> int:
        """The same for a point in spacings, without numpy's cost. UAVs ask at every tick."""
        table, (low_q, low_r) = self._cell_table
        if math.isfinite(east + north):
            upper = math.floor(-north / ROW_PITCH)
            for r in (upper, upper + 1):
                q = round(east - r / 2)
                listed = 0 <= q - low_q < table.shape[0] and 0 <= r - low_r < table.shape[1]
                if listed and _is_within(east - q - r / 2, north + r * ROW_PITCH):
                    return int(table[q - low_q, r - low_r])
        return -1

    @cached_property
    def _cell_table(self) -> tuple[Ints, list[int]]:
        """Cells by axial place from the base, in a rim of -1, and the place of its first entry."""
        axial = self.grid.axial - self.grid.axial[self.grid.base]
        corner = axial.min(axis=0) - 1
        table = np.full(axial.max(axis=0) - corner + 2, -1)
        # Around a base that is off the lattice, a cell is no hexagon.
        shift_m = np.hypot(*self.base_hover_m)
        warped_m = shift_m + self.spacing_m / ROW_PITCH if shift_m else -1
        regular = np.hypot(*self.centres_m.T) > warped_m
        table[tuple((axial - corner)[regular].T)] = np.flatnonzero(regular)
        return table, corner.tolist()

    def _nearest(self, places_m: Floats) -> Ints:
        (found, cells), gaps_m = self._index.query_nearest(
            shapely.points(places_m),
            max_distance=1.5 * self.spacing_m + EDGE_CLEARANCE_M,
            return_distance=True,
            all_matches=False,
        )
        near = gaps_m <= self.spacing_m
        near[~near] = shapely.intersects_xy(self.area, *places_m[found[~near]].T)
        result = np.full(len(places_m), -1, dtype=np.int64)
        result[found[near]] = cells[near]
        return result

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.points(self.centres_m))


def _is_within(east: Any, north: Any) -> Any:
    """Whether offsets from a centre, as numbers or arrays, are inside its hexagon."""
    return (abs(east) < _WITHIN) & (abs(east) / 2 + abs(north) * ROW_PITCH < _WITHIN)


def is_convex(area: BaseGeometry) -> bool:
    """Whether every straight line between two of its points stays in it, to within a metre."""
    return bool(area.buffer(1.0).covers(area.convex_hull))
