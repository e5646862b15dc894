"""The hex lattice through the base, in `map` metres. The base is row 0, column 0."""

import math
from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import ROW_PITCH


@dataclass(frozen=True, eq=False)
class Lattice:
    """A block of rows and columns, numbered row by row from the north-west."""

    rows: range
    columns: range
    spacing_m: float

    @classmethod
    def over(cls, bounds_m: tuple[float, ...], spacing_m: float, margin: int = 1) -> "Lattice":
        """The block that holds the bounds and the base, with `margin` cells to spare."""
        west, south, east, north = (side_m / spacing_m for side_m in bounds_m)

        def span(low: float, high: float) -> range:
            return range(math.floor(min(low, 0)) - margin, math.ceil(max(high, 0)) + margin + 1)

        return cls(span(-north / ROW_PITCH, -south / ROW_PITCH), span(west, east), spacing_m)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    @property
    def base(self) -> int:
        return -self.rows.start * len(self.columns) - self.columns.start

    def places(self, nodes: Ints) -> Ints:
        """Row and column of each node, shape (n, 2)."""
        rows, columns = np.divmod(nodes, len(self.columns))
        return np.column_stack([rows + self.rows.start, columns + self.columns.start])

    def points_m(self) -> Floats:
        """East and north of every node."""
        rows, columns = self.places(np.arange(self.size)).T
        return np.asarray(
            np.column_stack([columns + rows % 2 / 2, -rows * ROW_PITCH]) * self.spacing_m
        )

    def touching(self, nodes: Ints) -> Ints:
        """Each pair of these nodes that touch, once, shape (n, 2)."""
        width = len(self.columns)
        rows, columns = self.places(nodes).T
        pairs = []
        for down, across in ((0, 1 + 0 * rows), (1, rows % 2 - 1), (1, rows % 2)):
            others = nodes + down * width + across
            beside = (columns + across >= self.columns.start) & (
                columns + across < self.columns.stop
            )
            pairs.append(np.column_stack([nodes, others])[beside & np.isin(others, nodes)])
        return np.concatenate(pairs)
