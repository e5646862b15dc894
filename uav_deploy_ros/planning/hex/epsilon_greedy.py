"""The modified ε-greedy method, and the two baselines that it is compared with.

Sakamoto, Kimura and Hirata (2025), sections 4.3 and 5.1. A UAV attaches to the base or to the UAVs
that have already moved, which is how we read "while meeting the connectivity constraint".
"""

from collections import Counter

import numpy as np

from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex.cells import slot_generator
from uav_deploy_ros.planning.hex.options import number
from uav_deploy_ros.planning.legality import Moves, legal_moves

HALVING_SLOTS = 20
LEAST_EPSILON = 0.05
ATTEMPTS = 20
"""The first movers can leave a later one with no cell in range. Then the slot is drawn again."""


class StandardEpsilonGreedy:
    """With probability ε a UAV takes a random cell, else the fullest that it can see."""

    def __init__(self, grid: HexGrid, rules: Rules, seed: int, epsilon: float = 0.3) -> None:
        self._grid, self._rules, self._seed = grid, rules, seed
        self._epsilon = number("epsilon", epsilon, 0, 1)

    def plan(self, observation: Observation) -> tuple[int, ...]:
        moves = legal_moves(self._grid, self._rules, observation.positions)
        generator = slot_generator(self._seed, observation)
        for _ in range(ATTEMPTS):
            if cells := self._move_in_turn(observation, moves, generator):
                return cells
        return moves.fallback

    def _move_in_turn(
        self, observation: Observation, moves: Moves, generator: np.random.Generator
    ) -> tuple[int, ...] | None:
        grid, rules = self._grid, self._rules
        epsilon = self.epsilon_in(observation.slot)
        cells = list(moves.origins)
        nodes = Counter([grid.base])
        near = grid.in_view(nodes)
        for uav in sorted(range(len(cells)), key=lambda uav: grid.hops[moves.fallback[uav]]):
            origin = moves.origins[uav]
            choices = [
                cell
                for cell in sorted(near if rules.stacking else near - nodes.keys())
                if grid.distance(origin, cell) <= moves.limits[uav]
            ]
            if not choices:
                return None
            if generator.random() < epsilon:
                scores = [self.exploration_score(origin, cell) for cell in choices]
            else:
                scores = [
                    max(0, observation.counts.get(cell, 0) - rules.capacity * nodes[cell])
                    for cell in choices
                ]
            top = max(scores)
            best = [cell for cell, score in zip(choices, scores, strict=True) if score == top]
            cells[uav] = best[generator.integers(len(best))]
            nodes[cells[uav]] += 1
            near |= grid.in_view([cells[uav]])
        return tuple(cells)

    def epsilon_in(self, slot: int) -> float:
        """ε halves every 20 slots, down to 0.05."""
        halved = self._epsilon * 0.5 ** (slot // HALVING_SLOTS)
        return max(halved, min(LEAST_EPSILON, self._epsilon))

    def exploration_score(self, origin: int, cell: int) -> int:
        return 0


class ModifiedEpsilonGreedy(StandardEpsilonGreedy):
    """Explores by flying as far as it can."""

    def exploration_score(self, origin: int, cell: int) -> int:
        return self._grid.distance(origin, cell)


class RandomPlanner(StandardEpsilonGreedy):
    """Every UAV takes a random cell."""

    def __init__(self, grid: HexGrid, rules: Rules, seed: int) -> None:
        super().__init__(grid, rules, seed)

    def epsilon_in(self, slot: int) -> float:
        return 1.0
