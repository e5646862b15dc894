"""The GA-based method of Sakamoto, Kimura and Hirata (2025), sections 4.2 and 5.1.

An individual is a cell per UAV, and its fitness the clients that it serves in the coming slot.
Cells with no count are outside the search. The paper has every individual keep the constraints but
does not say how: we keep the genes that join the base, and draw the others again.
"""

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex.cells import demand, distances, slot_generator
from uav_deploy_ros.planning.hex.options import number, whole
from uav_deploy_ros.planning.legality import legal_moves

_UNSET = -1


class GeneticPlanner:
    """Evolves one slot's deployment afresh in every slot."""

    def __init__(
        self,
        grid: HexGrid,
        rules: Rules,
        seed: int,
        population: int = 30,
        generations: int = 20,
        mutation_rate: float = 0.2,
    ) -> None:
        self._grid, self._rules, self._seed = grid, rules, seed
        self._population = whole("population", population, 2)
        self._generations = whole("generations", generations, 0)
        self._mutation_rate = number("mutation_rate", mutation_rate, 0, 1)
        self.plan(Observation(0, (grid.base,), {}))  # Compile before takeoff.

    def plan(self, observation: Observation) -> tuple[int, ...]:
        if not observation.positions:
            return ()
        grid, rules, size = self._grid, self._rules, self._population
        moves = legal_moves(grid, rules, observation.positions)
        generator = slot_generator(self._seed, observation)
        waiting = demand(grid, rules, observation.counts)
        uavs = np.arange(len(moves.origins))

        known = sorted({*observation.counts, *moves.fallback})
        allowed = np.zeros((len(uavs), len(grid)), dtype=np.bool_)
        allowed[:, known] = distances(grid, moves.origins, known) <= np.c_[list(moves.limits)]
        order = np.argsort(grid.hops[list(moves.fallback)], kind="stable")

        def made_legal(genes: Ints, spares: Ints) -> tuple[Ints, Ints]:
            fitness = np.zeros(size, dtype=np.int64)
            draws = generator.random(genes.shape)
            _repair(
                genes, spares, fitness, draws, order, allowed, grid.neighbour_table,
                grid.base, rules.stacking, waiting, rules.capacity,
            )  # fmt: skip
            return genes, fitness

        shape = (size, len(uavs))
        pool, fitness = made_legal(np.full(shape, _UNSET), np.tile(moves.fallback, (size, 1)))
        for _ in range(self._generations):
            ranked = np.argsort(-fitness, kind="stable")[:size]
            pool, fitness = pool[ranked], fitness[ranked]
            mothers, fathers = pool[generator.integers(size // 2, size=(2, size))]
            genes = np.where(generator.random(shape) < 0.5, mothers, fathers)
            nudged = grid.neighbour_table[genes, generator.integers(6, size=shape)]
            mutates = (generator.random(shape) < self._mutation_rate) & (nudged >= 0)
            children, scores = made_legal(np.where(mutates, nudged, genes), mothers)
            pool, fitness = np.vstack([pool, children]), np.concatenate([fitness, scores])
        return tuple(pool[fitness.argmax()].tolist())


@compiled
def _repair(
    genes: Ints,
    spares: Ints,
    fitness: Ints,
    draws: Floats,
    order: Ints,
    allowed: Bools,
    neighbours: Ints,
    base: int,
    stacking: bool,
    waiting: Ints,
    capacity: int,
) -> None:
    """Make each row of `genes` legal, or else replace it by its spare, and score it."""
    uavs = len(order)
    nodes = np.zeros(len(waiting), np.int64)
    is_near = np.zeros(len(waiting), np.int64)
    near = np.zeros(6 * uavs + 7, np.int64)
    choices = np.zeros(6 * uavs + 7, np.int64)
    placed = np.zeros(uavs, np.int64)
    for row in range(len(genes)):
        stamp = row + 1
        cell, near[0], is_near[base], near_count = base, base, stamp, 1
        for turn in range(uavs + 1):
            nodes[cell] += 1
            for side in range(6):
                other = neighbours[cell, side]
                if other >= 0 and is_near[other] != stamp:
                    is_near[other], near[near_count] = stamp, other
                    near_count += 1
            if turn == uavs:
                break
            mover = _UNSET
            for uav in order:
                cell = genes[row, uav]
                joins = placed[uav] != stamp and cell >= 0 and is_near[cell] == stamp
                if joins and allowed[uav, cell] and (stacking or nodes[cell] == 0):
                    mover = uav
                    break
            for uav in order:
                if mover == _UNSET and placed[uav] != stamp:
                    count = 0
                    for index in range(near_count):
                        other = near[index]
                        if allowed[uav, other] and (stacking or nodes[other] == 0):
                            choices[count] = other
                            count += 1
                    if count:
                        mover, cell = uav, choices[int(draws[row, uav] * count)]
            if mover == _UNSET:
                for uav in range(uavs):
                    genes[row, uav] = spares[row, uav]
                break
            genes[row, mover], placed[mover] = cell, stamp
        for index in range(near_count):
            nodes[near[index]] = 0
        for uav in range(uavs):
            cell = genes[row, uav]
            fitness[row] += max(0, min(capacity, waiting[cell] - capacity * nodes[cell]))
            nodes[cell] += 1
        for uav in range(uavs):
            nodes[genes[row, uav]] = 0
