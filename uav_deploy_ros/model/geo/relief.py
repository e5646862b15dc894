"""The height of the ground on a regular grid in `map`."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uav_deploy_ros.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Relief:
    west_m: float
    south_m: float
    """Of the first post."""
    step_m: float
    up_m: Floats
    """Up in `map` of each post, by row from the south and column from the west. NaN is a hole."""
    post_m: float
    """The widest spacing of posts in the elevation model that this was sampled from."""

    @property
    def east_m(self) -> float:
        return self.west_m + self.step_m * (int(self.up_m.shape[1]) - 1)

    @property
    def north_m(self) -> float:
        return self.south_m + self.step_m * (int(self.up_m.shape[0]) - 1)

    def posts_m(self) -> Floats:
        """East and north of each post, shape (rows, columns, 2)."""
        rows, columns = np.indices(self.up_m.shape) * self.step_m
        return np.stack([self.west_m + columns, self.south_m + rows], axis=-1)

    def at(self, points_m: ArrayLike) -> Floats:
        """Bilinear, and level beyond the edge. Only east and north are read."""
        points = np.asarray(points_m, float)
        last_row, last_column = self.up_m.shape[0] - 1, self.up_m.shape[1] - 1
        if points.ndim == 1:
            return np.asarray(self.at_one(*points[:2].tolist()))
        across = np.minimum(
            np.maximum((points[..., 0] - self.west_m) / self.step_m, 0), last_column
        )
        along = np.minimum(np.maximum((points[..., 1] - self.south_m) / self.step_m, 0), last_row)
        column, row = (
            np.fmin(across, last_column - 1).astype(int),
            np.fmin(along, last_row - 1).astype(int),
        )
        east, north, up_m = across - column, along - row, self.up_m
        south_m = up_m[row, column] * (1 - east) + up_m[row, column + 1] * east
        north_m = up_m[row + 1, column] * (1 - east) + up_m[row + 1, column + 1] * east
        return np.asarray(south_m * (1 - north) + north_m * north)

    def at_one(self, east_m: float, north_m: float) -> float:
        """The same, ten times as fast. Every vehicle asks for it at every step."""
        if math.isnan(east_m + north_m):
            return math.nan
        rows, columns = self.up_m.shape
        across = min(max((east_m - self.west_m) / self.step_m, 0), columns - 1)
        along = min(max((north_m - self.south_m) / self.step_m, 0), rows - 1)
        column, row = min(int(across), columns - 2), min(int(along), rows - 2)
        post = self.up_m.item
        a, b = post(row, column), post(row, column + 1)
        c, d = post(row + 1, column), post(row + 1, column + 1)
        east, north = across - column, along - row
        return float(
            (a * (1 - east) + b * east) * (1 - north) + (c * (1 - east) + d * east) * north
        )
