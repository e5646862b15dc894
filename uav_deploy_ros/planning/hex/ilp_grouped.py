"""The ILP-based deployment, in chains of groups.

Osumi, Kimura, Hirata, Premachandra and Cheng (2023), section 3.1. For every group size, the drones
are placed group by group, each group as the chain that serves most and starts next to a drone that
is placed already. The size that serves most is flown. Their first drone is our base.

The paper's model has a variable for each pair of drones and pair of cells, and for each user. Ours
has one for each drone and cell, and counts users by cell, which gives the same optimum.
"""

from collections import Counter

import numpy as np

from uav_deploy_ros.model.arrays import Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Rules
from uav_deploy_ros.planning.hex.cells import first_deployment
from uav_deploy_ros.planning.hex.formations import FormationPlanner
from uav_deploy_ros.planning.hex.milp import Model
from uav_deploy_ros.planning.hex.options import number
from uav_deploy_ros.planning.hex.steering import service


class GroupedIlpPlanner(FormationPlanner):
    """Solves one small model for each group of each group size."""

    def __init__(self, grid: HexGrid, rules: Rules, seed: int, time_limit_s: float = 10.0) -> None:
        self._time_limit_s = number("time_limit_s", time_limit_s, 0)
        super().__init__(grid, rules, seed)

    def formation(self, uavs: int, waiting: Ints, generator: np.random.Generator) -> list[int]:
        best, most = list(first_deployment(self._grid, self._rules, uavs, waiting)), -1
        for size in range(1, uavs + 2):
            if cells := self._in_groups(size, uavs, waiting, most):
                best, most = cells, self._served(cells, waiting)
        return best

    def _served(self, cells: list[int], waiting: Ints) -> int:
        capacity = self._rules.capacity
        return sum(min(waiting[cell], capacity * load) for cell, load in Counter(cells).items())

    def _in_groups(self, size: int, uavs: int, waiting: Ints, to_beat: int) -> list[int]:
        """Steps 3 to 5. No cells as soon as this size cannot serve more than `to_beat`."""
        best_visits = np.sort(service(self._rules, waiting, uavs), axis=None)[::-1]
        if best_visits[:uavs].sum() <= to_beat:
            return []
        cells: list[int] = []
        for first in range(0, uavs + 1, size):
            if length := min(first + size, uavs + 1) - max(first, 1):
                later = best_visits[: uavs - len(cells) - length].sum()
                needed = to_beat + 1 - self._served(cells, waiting) - later
                if not (chain := self._best_chain(cells, length, waiting, needed)):
                    return []
                cells += chain
        return cells if self._served(cells, waiting) > to_beat else []

    def _best_chain(
        self, placed: list[int], length: int, waiting: Ints, needed: float
    ) -> list[int]:
        """The next group's cells in order, or none if no chain serves as many as `needed`."""
        grid, rules = self._grid, self._rules
        loads = Counter(placed)

        def room(cell: int) -> int:
            """Equation 10: no more drones than the cell's users need, and one if it has none."""
            visits = -(-waiting[cell] // rules.capacity) if rules.stacking else 0
            return int(max(visits, cell != grid.base)) - loads[cell]

        def left(cell: int) -> int:
            return int(max(0, waiting[cell] - rules.capacity * loads[cell]))

        model = Model()
        links: list[dict[int, int]] = []
        near = {grid.base, *placed}
        for _ in range(length):
            near = {cell for cell in grid.in_view(near) if room(cell) > 0}
            if not near:
                return []
            if length == 1:
                return [max(sorted(near), key=lambda cell: min(rules.capacity, left(cell)))]
            link = {cell: model.variable(whole=True) for cell in sorted(near)}
            model.require(link.values(), (), 1, 1)
            for cell, here in link.items() if links else ():
                before = (links[-1].get(other) for other in (cell, *grid.neighbours(cell)))
                model.require([here], [index for index in before if index is not None], most=0)
            links.append(link)
        for cell in sorted(near.union(*links)):
            drones = [link[cell] for link in links if cell in link]
            model.require(drones, most=room(cell))
            if left(cell):
                full, rest = divmod(left(cell), rules.capacity)
                visits = [model.variable(full, rules.capacity), model.variable(1, rest)]
                model.require(visits, drones, most=0)
        model.require_worth(needed)

        if (values := model.solve(self._time_limit_s).values) is None:
            return []
        return [cell for link in links for cell, index in link.items() if values[index] > 0.5]
