"""The adjacent placement method.

Osumi, Kimura, Hirata, Premachandra and Cheng (2023), section 3.2. Their first drone stays in the
base's cell and is our base. Step 3.4 is printed with its inequality reversed: the bridge is built
when enough drones remain.
"""

import numpy as np

from uav_deploy_ros.model.arrays import Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Rules
from uav_deploy_ros.planning.hex.formations import FormationPlanner
from uav_deploy_ros.planning.hex.options import number

DRAWS = 20
"""Step 6 draws a slot again if it serves no one."""


class AdjacentPlanner(FormationPlanner):
    """Grows the network into the fullest cell next to it, or with probability ε a random one."""

    def __init__(self, grid: HexGrid, rules: Rules, seed: int, epsilon: float = 0.05) -> None:
        self._epsilon = number("epsilon", epsilon, 0, 1)
        super().__init__(grid, rules, seed)

    def formation(self, uavs: int, waiting: Ints, generator: np.random.Generator) -> list[int]:
        for _ in range(DRAWS):
            cells = self._grow(uavs, waiting, generator)
            if waiting[cells].any() or not waiting.any():
                break
        return cells

    def _grow(self, uavs: int, waiting: Ints, generator: np.random.Generator) -> list[int]:
        grid = self._grid
        cells = [grid.base] * self._stack(waiting[grid.base], 0)
        while len(cells) < uavs:
            placed = {grid.base, *cells}
            adjacent = sorted(grid.in_view(placed) - placed) or sorted(placed)
            if wanting := [cell for cell in adjacent if waiting[cell]]:
                if generator.random() >= self._epsilon:
                    most = waiting[wanting].max()
                    wanting = [cell for cell in wanting if waiting[cell] == most]
                path = [wanting[generator.integers(len(wanting))]]
            else:
                path = self._bridge(placed, uavs - len(cells), waiting, generator)
                path = path or [adjacent[generator.integers(len(adjacent))]]
            cells += path + path[-1:] * self._stack(waiting[path[-1]], 1)
        return cells[:uavs]

    def _stack(self, clients: int, there: int) -> int:
        """Step 4: the further UAVs that a cell needs."""
        return max(0, -(-clients // self._rules.capacity) - there) if self._rules.stacking else 0

    def _bridge(
        self, placed: set[int], spare: int, waiting: Ints, generator: np.random.Generator
    ) -> list[int]:
        """Steps 3.1 to 3.4: a shortest path to one of the nearest clients, if `spare` UAVs do."""
        paths: dict[int, list[int]] = {cell: [] for cell in sorted(placed)}
        ring = list(paths)
        for _ in range(spare):
            outer = {
                other: [*paths[cell], other]
                for cell in ring
                for other in self._grid.neighbours(cell)
                if other not in paths
            }
            paths |= outer
            ring = list(outer)
            if wanting := [cell for cell in ring if waiting[cell]]:
                return paths[wanting[generator.integers(len(wanting))]]
        return []
