"""Getting a swarm to where a planner wants it: matching, approaching, and searching."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex.annealing import Annealer
from uav_deploy_ros.planning.hex.cells import chain_to, distances
from uav_deploy_ros.planning.legality import Moves

_FORBIDDEN = 1e12


def service(rules: Rules, waiting: Ints, uavs: int) -> Floats:
    """The clients that the first, second, ... UAV in each cell would serve."""
    levels = min(uavs, -(-waiting.max() // rules.capacity)) if rules.stacking else 1
    left = waiting[:, None] - rules.capacity * np.arange(max(1, levels))
    return np.asarray(np.clip(left, 0, rules.capacity), dtype=np.float64)


def matched(grid: HexGrid, moves: Moves, cells: Sequence[int]) -> tuple[int, ...] | None:
    """`cells` shared out by least squared distance, or `None` if the range forbids them."""
    cost = squared_flights(grid, moves.origins, cells)
    cost[distances(grid, moves.origins, cells) > np.c_[list(moves.limits)]] = _FORBIDDEN
    uavs, picks = linear_sum_assignment(cost)
    return None if (cost[uavs, picks] == _FORBIDDEN).any() else tuple(cells[i] for i in picks)


def squared_flights(grid: HexGrid, origins: Sequence[int], cells: Sequence[int]) -> Floats:
    """Squared straight distances in cell spacings, from each origin to each cell."""
    step = grid.centres[list(origins)][:, None] - grid.centres[list(cells)][None]
    squares: Floats = np.rint((step**2).sum(axis=2))
    return squares


def longest_flight(grid: HexGrid, origins: Sequence[int], cells: Sequence[int]) -> float:
    """In cell spacings, once a flight has shared `cells` out by least squared distance."""
    cost = squared_flights(grid, origins, cells)
    return float(cost[linear_sum_assignment(cost)].max(initial=0) ** 0.5)


def within(moves: Moves, limit: int) -> Moves:
    """`moves` with a shorter range. The fallback stays legal only if it is that short."""
    return Moves(moves.origins, tuple(min(limit, own) for own in moves.limits), moves.fallback)


def longest_move(grid: HexGrid, moves: Moves, cells: Sequence[int]) -> int:
    """The most cells that any UAV moves."""
    return max(map(grid.distance, moves.origins, cells), default=0)


class Steering:
    """Helps planners that choose cells with no thought for range, flight, or unseen clients."""

    def __init__(self, grid: HexGrid, rules: Rules) -> None:
        self._grid = grid
        self.annealer = Annealer(grid, rules)
        self._seen_in_slot = np.full(len(grid), -1, dtype=np.int64)

    def note(self, observation: Observation) -> None:
        """Remember when each cell was last seen."""
        self._seen_in_slot[list(observation.counts)] = observation.slot

    def towards(
        self, moves: Moves, wanted: Sequence[int], generator: np.random.Generator
    ) -> tuple[int, ...]:
        """The joined cells `wanted`, or the nearest deployment that the range allows."""
        grid = self._grid
        if len(wanted) == len(moves.origins) and (cells := matched(grid, moves, wanted)):
            return cells
        loads = Counter(wanted)
        gain = np.zeros((len(grid), max(loads.values(), default=1)))
        if wanted:
            gain[:, 0] = 0.5 / (1 + distances(grid, wanted, range(len(grid))).mean(axis=0))
        for cell, load in loads.items():
            gain[cell, :load] += 1 + grid.hops[cell] / len(wanted)
        return self.annealer.best(moves, gain, generator)[0]

    def search(
        self, moves: Moves, waiting: Ints, generator: np.random.Generator
    ) -> tuple[int, ...]:
        """Head for the nearest known client, else look at the cells that were seen longest ago."""
        grid = self._grid
        reachable = (grid.hops > 0) & (grid.hops <= len(moves.origins))
        if (known := np.flatnonzero(reachable & (waiting > 0))).size:
            nearest = known[distances(grid, moves.origins, known).min(axis=0).argmin()]
            return self.towards(moves, chain_to(grid, int(nearest)), generator)
        age = (self._seen_in_slot.max() - self._seen_in_slot) * reachable
        sight = (age / max(1, age.max())) ** 2
        cells, worth = self.annealer.best(moves, np.zeros((len(grid), 1)), generator, sight)
        if age.any() and worth < 1:
            return self.towards(moves, chain_to(grid, int(age.argmax())), generator)
        return cells

    def shortest_flight(
        self,
        moves: Moves,
        gain: Floats,
        cells: Sequence[int],
        generator: np.random.Generator,
    ) -> tuple[int, ...]:
        """A plan that gains as much as `cells`, with the longest move as short as we can find."""
        grid = self._grid
        worth = sum(gain[cell, :load].sum() for cell, load in Counter(cells).items())
        best = matched(grid, moves, cells) or tuple(cells)
        # All UAVs that stay put are together worth less than one client.
        nudged = gain.copy()
        nudged[list(moves.origins), 0] += 0.5 / len(cells)
        for limit in range(
            longest_move(grid, moves, moves.fallback), longest_move(grid, moves, best) + 1
        ):
            near = within(moves, limit)
            found, score = self.annealer.best(
                near, nudged, generator, start=matched(grid, near, best)
            )
            if score >= worth:
                return matched(grid, near, found) or found
        return best
