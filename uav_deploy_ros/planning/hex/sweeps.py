"""The rolling and spiral methods, which sweep the site in a fixed order.

Baselines of Osumi, Kimura, Hirata, Premachandra and Cheng (2023), section 4.1. The paper gives each
a sentence and a figure. As we read them, both take the cells in a fixed order, and use the counts
only to skip a cell that is known to be empty and to stay until a cell is. Rolling goes clockwise
round the base like the hand of a clock. Spiral goes round ring after ring, outwards.
"""

from abc import ABC, abstractmethod
from collections import Counter

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex.cells import chain_to, count_array, slot_generator, widest
from uav_deploy_ros.planning.hex.steering import Steering
from uav_deploy_ros.planning.legality import legal_moves, open_next_to


class _Sweep(ABC):
    """Holds a chain to the next cell of the sweep, and covers the cells after it with the rest."""

    def __init__(self, grid: HexGrid, rules: Rules, seed: int) -> None:
        if rules.move_range == 1 and widest(grid) > 1:
            raise InputError(
                "planner.move_range: a sweep must move UAVs across the base, which is 2 cells; "
                "raise it to 2 or more, or use another planner"
            )
        self._grid, self._rules, self._seed = grid, rules, seed
        self._steering = Steering(grid, rules)
        bearings = np.arctan2(*grid.centres.T).round(9) % (2 * np.pi)
        self._order: list[int] = self.sweep_order(bearings).tolist()
        self._emptied: set[int] = set()
        """The cells of this lap that have been seen empty."""

    @abstractmethod
    def sweep_order(self, bearings: Floats) -> Ints:
        """Every cell, given each one's bearing from the base."""

    def plan(self, observation: Observation) -> tuple[int, ...]:
        grid, uavs = self._grid, len(observation.positions)
        moves = legal_moves(grid, self._rules, observation.positions)
        self._emptied |= {cell for cell, count in observation.counts.items() if not count}
        lap = [cell for cell in self._order if 0 < grid.hops[cell] <= uavs]
        if self._emptied.issuperset(lap):
            self._emptied = {cell for cell, count in observation.counts.items() if not count}
        due = [cell for cell in lap if cell not in self._emptied]
        if not due:
            return moves.fallback

        cells: list[int] = []
        for target in due:
            chain = [cell for cell in chain_to(grid, target) if cell not in cells]
            if target in grid.in_view([grid.base, *cells]):
                chain = chain[-1:] if target not in cells else []
            if len(cells) + len(chain) > uavs:
                break
            cells += chain
        self._add_spares(cells, uavs, count_array(grid, observation.counts))
        return self._steering.towards(moves, cells, slot_generator(self._seed, observation))

    def _add_spares(self, cells: list[int], uavs: int, waiting: Ints) -> None:
        """UAVs too few for the next chain wait beside the last cell, or help out on it."""
        grid, rules = self._grid, self._rules
        while len(cells) < uavs:
            loads, last = Counter(cells), cells[-1]
            if rules.stacking and waiting[last] > rules.capacity * loads[last]:
                cells.append(last)
                continue
            free = open_next_to(grid, rules, {grid.base, *cells})
            cells.append(min(free, key=lambda cell: (loads[cell], grid.distance(cell, last))))


class RollingPlanner(_Sweep):
    """Turns a chain clockwise round the base."""

    def sweep_order(self, bearings: Floats) -> Ints:
        return np.lexsort((self._grid.hops, bearings))


class SpiralPlanner(_Sweep):
    """Winds outwards from the base."""

    def sweep_order(self, bearings: Floats) -> Ints:
        return np.lexsort((bearings, self._grid.hops))
