"""The cells as `tours` sees them: how far apart they are, and which are linked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from uav_deploy_ros.model.arrays import Bools
from uav_deploy_ros.model.geo.hexgrid import HexGrid

NO_WAY = 10_000


@dataclass(frozen=True, eq=False)
class CellLinks:
    between: Bools
    """Shape (cells, cells)."""
    to_base: Bools

    def around(self, cells: Iterable[int]) -> Bools:
        """The cells that are linked to the base, or to one of these."""
        return np.asarray(self.to_base | self.between[list(cells)].any(axis=0))

    def layers(self, first: Bools, cell: int, most: int) -> list[Bools] | None:
        """The cells that each relay may take on a shortest way from `first` to `cell`.

        `None` if that takes more than `most` relays.
        """
        layers, reached = [first], first
        while not layers[-1][cell]:
            layers.append(self.between[layers[-1]].any(axis=0) & ~reached)
            reached = reached | layers[-1]
            if len(layers) > most + 1 or not layers[-1].any():
                return None
        return layers[:-1]

    def hold(self, cells: Sequence[int]) -> bool:
        """Whether UAVs in these cells are all linked to the base."""
        at = np.array(cells, dtype=np.int64)
        between, joined = self.between[np.ix_(at, at)], self.to_base[at]
        while (more := between[joined].any(axis=0) & ~joined).any():
            joined = joined | more
        return bool(joined.all())


def steps_between(grid: HexGrid) -> NDArray[np.int16]:
    """The slots that it takes to fly from each cell to each other, round walls."""
    starts, sides = np.nonzero(grid.neighbour_table >= 0)
    edges = np.ones(len(starts)), (starts, grid.neighbour_table[starts, sides])
    steps = shortest_path(sparse.csr_matrix(edges, shape=(len(grid),) * 2), unweighted=True)
    return np.asarray(np.minimum(steps, NO_WAY).astype(np.int16))
