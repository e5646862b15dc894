"""A hex grid laid over a real place."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geodesy import MapFrame
from uav_deploy_ros.model.hexgrid import HexGrid

EDGE_CLEARANCE_M = 12.0
"""Cell centres, lines between neighbours and pads keep this far inside the area."""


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

    @cached_property
    def is_convex(self) -> bool:
        return bool(self.area.convex_hull.area <= self.area.area * 1.001)

    def cells_at(self, points_m: ArrayLike) -> Ints:
        """The nearest cell to each point, shape (n, 2); -1 if none is near.

        Near is one spacing. Inside the area it is enough to take in a right-angled corner
        whose own cells did not fit.
        """
        places_m = np.asarray(points_m, float).reshape(-1, 2)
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
