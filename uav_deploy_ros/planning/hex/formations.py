"""What the planners of Osumi's paper share: they draw up each slot's formation from nothing."""

from abc import ABC, abstractmethod

import numpy as np

from uav_deploy_ros.model.arrays import Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex.cells import demand, slot_generator
from uav_deploy_ros.planning.hex.steering import Steering
from uav_deploy_ros.planning.legality import legal_moves


class FormationPlanner(ABC):
    """The paper has no range limit and knows every client.

    Under a range, the swarm gets as near to the formation as it can. When the formation would serve
    no one that is known, or cannot be reached, the swarm searches or heads for the nearest client.
    """

    def __init__(self, grid: HexGrid, rules: Rules, seed: int) -> None:
        self._grid, self._rules, self._seed = grid, rules, seed
        self._steering = Steering(grid, rules)

    def plan(self, observation: Observation) -> tuple[int, ...]:
        moves = legal_moves(self._grid, self._rules, observation.positions)
        if not observation.positions:
            return ()
        generator = slot_generator(self._seed, observation)
        waiting = demand(self._grid, self._rules, observation.counts)
        self._steering.note(observation)
        wanted = self.formation(len(moves.origins), waiting, generator)
        cells = self._steering.towards(moves, wanted, generator)
        if waiting[list(cells)].any():
            return cells
        return self._steering.search(moves, waiting, generator)

    @abstractmethod
    def formation(self, uavs: int, waiting: Ints, generator: np.random.Generator) -> list[int]:
        """A cell per UAV, in any order, all joined to the base."""
