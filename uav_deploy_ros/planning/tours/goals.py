"""Where each UAV is to go next, so that all of them would be linked once there."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.planning.tours.lattice import CellLinks

CHAIN_PULL = 3.0
"""What a slot's progress is worth to the UAVs of the leading cell's chain."""
TOUR_PULL = 1.0
IDLE_PULL = 0.2


class Goals:
    """Built up from the base. `cells` is -1 for a UAV that has no goal yet."""

    def __init__(self, links: CellLinks, steps: NDArray[np.int16], at: Ints, gains: Floats) -> None:
        """`gains` says, from 0 to 1, how much there is to serve in each cell."""
        self.cells, self.pulls = np.full(len(at), -1), np.full(len(at), IDLE_PULL)
        self._links, self._away, self._gains = links, steps[at], gains
        self._linked, self._taken = links.to_base.copy(), np.zeros(len(gains), dtype=np.bool_)

    def follow(self, heads: Ints) -> None:
        """Give UAVs the next cells of their tours, where those need no relay of their own."""
        while ready := [
            uav
            for uav in self._free()
            if heads[uav] >= 0 and self._linked[heads[uav]] and not self._taken[heads[uav]]
        ]:
            for uav in ready:
                self._give(uav, heads[uav], TOUR_PULL)

    def reach(self, cell: int, heads: Ints, pull: float) -> bool:
        """Take the UAVs for a chain to this cell, if enough are free."""
        free = self._free()
        if self._taken[cell] or not free:
            return bool(self._taken[cell])
        if (layers := self._links.layers(self._linked, cell, len(free) - 1)) is None:
            return False
        prices = self._away[free].min(axis=0) - self._gains
        prices[heads[heads >= 0]] -= 0.5
        chain = [cell]
        for layer in reversed(layers):
            options = np.flatnonzero(layer & self._links.between[chain[-1]] & ~self._taken)
            if not len(options):
                return False
            chain.append(int(options[prices[options].argmin()]))
        costs = self._away[free][:, chain].astype(float) ** 2
        costs -= 0.5 * (heads[free, None] == chain)
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            self._give(free[row], chain[column], pull)
        return True

    def fill(self, prices: Floats) -> None:
        """Send each UAV that is left to the linked cell of least distance and price."""
        while free := self._free():
            options = np.flatnonzero(self._linked & ~self._taken)
            costs = self._away[free][:, options] + prices[options]
            row, column = np.unravel_index(costs.argmin(), costs.shape)
            cell = options[column]
            self._give(free[row], cell, max(IDLE_PULL, 0.7 * TOUR_PULL * self._gains[cell]))

    def _free(self) -> list[int]:
        return [int(uav) for uav in np.flatnonzero(self.cells < 0)]

    def _give(self, uav: int, cell: int, pull: float) -> None:
        self.cells[uav], self.pulls[uav], self._taken[cell] = cell, pull, True
        self._linked |= self._links.between[cell]
