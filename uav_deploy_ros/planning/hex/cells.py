"""Small pieces of cell arithmetic that several planners share."""

from collections.abc import Mapping, Sequence

import numpy as np

from uav_deploy_ros.model.arrays import Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.legality import open_next_to


def slot_generator(seed: int, observation: Observation) -> np.random.Generator:
    """Randomness of one slot, so that planning a slot again does not shift the later ones."""
    return np.random.default_rng([seed, abs(observation.slot)])


def count_array(grid: HexGrid, counts: Mapping[int, int], missing: int = 0) -> Ints:
    """`counts` with an entry for every cell."""
    array = np.full(len(grid), missing, dtype=np.int64)
    array[list(counts)] = list(counts.values())
    return array


def demand(grid: HexGrid, rules: Rules, counts: Mapping[int, int]) -> Ints:
    """The clients known to wait in each cell, less those that the base will serve itself."""
    waiting = count_array(grid, counts)
    waiting[grid.base] = max(0, waiting[grid.base] - rules.capacity)
    return waiting


def distances(grid: HexGrid, origins: Sequence[int] | Ints, cells: Sequence[int] | Ints) -> Ints:
    """`HexGrid.distance` from each origin (rows) to each cell (columns)."""
    step = grid.axial[np.asarray(origins, int)][:, None] - grid.axial[np.asarray(cells, int)]
    dq, dr = step[..., 0], step[..., 1]
    steps: Ints = (np.abs(dq) + np.abs(dr) + np.abs(dq + dr)) // 2
    return steps


def chain_to(grid: HexGrid, cell: int) -> list[int]:
    """The straightest of the shortest chains from the base to `cell`, without the base."""
    east, north = grid.centres[cell].tolist()
    chain = []
    while grid.hops[cell] > 0:
        chain.append(cell)
        cell = min(
            (other for other in grid.neighbours(cell) if grid.hops[other] < grid.hops[cell]),
            key=lambda other: abs(grid.centres[other, 0] * north - grid.centres[other, 1] * east),
        )
    return chain[::-1]


def first_deployment(grid: HexGrid, rules: Rules, uavs: int, waiting: Ints) -> tuple[int, ...]:
    """Sakamoto's Step 2: each UAV in turn takes the fullest cell next to those before it."""
    left = waiting.copy()
    left[grid.base] -= rules.capacity
    cells: list[int] = []
    for _ in range(uavs):
        cells.append(max(open_next_to(grid, rules, {grid.base, *cells}), key=left.__getitem__))
        left[cells[-1]] -= rules.capacity
    return tuple(cells)


def widest(grid: HexGrid) -> int:
    """The distance between the two cells that are farthest apart."""
    return int(max(np.ptp(grid.axial, axis=0).max(), np.ptp(grid.axial.sum(axis=1))))
