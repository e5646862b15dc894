"""A whole mission's deployments at once, for clients that are known and stand still.

A cell needs one visit for each `capacity` of its clients, so this is a set cover by connected sets.
We cover greedily, far cells first. Then we drop a slot and repair: each slot in turn is planned
again for what the others leave, and a cell that stays uncovered grows dearer until one takes it.
"""

from collections.abc import Sequence

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Rules
from uav_deploy_ros.planning.hex.annealing import Annealer
from uav_deploy_ros.planning.legality import Moves

Deployment = tuple[int, ...]

FIRST_REPAIRS = 8000
LATER_REPAIRS = 1000
"""Work limits, in UAVs placed anew: for a new schedule, and for one kept from the slot before."""
RAISE = 0.1
"""Share by which an uncovered cell grows dearer after each repair."""
LONGEST_SLOTS = 60
"""A longer job is not scheduled until that much of it is left."""


def visits_needed(grid: HexGrid, rules: Rules, waiting: Ints, uavs: int) -> Ints:
    """UAV-slots that each cell in reach needs. The base is left to serve its own cell."""
    visits: Ints = -(-waiting // rules.capacity) * ((grid.hops > 0) & (grid.hops <= uavs))
    return visits


def fewest_slots(grid: HexGrid, visits: Ints, uavs: int) -> int:
    """A lower bound: ring r also holds a relay whenever the UAVs beyond it, `uavs - r`, work."""
    beyond = 0
    for ring in range(min(uavs, int(grid.hops.max())), 0, -1):
        relays = -(-beyond // max(1, uavs - ring))
        beyond += max(relays, int(visits[grid.hops == ring].sum()))
    return -(-beyond // uavs)


def schedule(
    grid: HexGrid,
    rules: Rules,
    annealer: Annealer,
    moves: Moves,
    visits: Ints,
    kept: Sequence[Deployment],
    generator: np.random.Generator,
) -> list[Deployment]:
    """Deployments that make all `visits`, starting from `kept`. `moves` sets no range."""
    uavs = len(moves.origins)
    prices = 1 + 2 * (np.maximum(0, grid.hops) / grid.hops[visits > 0].max()) ** 2
    levels = np.arange(min(uavs, visits.max()) if rules.stacking else 1)

    def made(slots: Sequence[Deployment]) -> Ints:
        return np.bincount(np.ravel(slots).astype(np.int64), minlength=len(grid))

    def best_for(left: Ints, price: Floats, start: Deployment | None, rounds: int) -> Deployment:
        gain = price[:, None] * (left[:, None] > levels)
        return annealer.best(moves, gain, generator, None, rounds, 100, start, sideways=True)[0]

    best = [cells for cells in kept if len(cells) == uavs]
    repairs = (LATER_REPAIRS if best else FIRST_REPAIRS) // uavs
    while (left := visits - made(best)).max() > 0:
        cells = best_for(left, prices, None, 8)
        if left[list(cells)].max() <= 0:
            break
        best.append(cells)

    bound = fewest_slots(grid, visits, uavs)
    while repairs > 0 and len(best) > bound:
        spare = made(best) - visits
        slots = sorted(best, key=lambda cells: prices[list(cells)] @ (spare[list(cells)] <= 0))[1:]
        left, price = visits - made(slots), prices.copy()
        while repairs > 0 and left.max() > 0:
            turn = (repairs := repairs - 1) % len(slots)
            left += made(slots[turn : turn + 1])
            slots[turn] = best_for(left, price, slots[turn], 3)
            left -= made(slots[turn : turn + 1])
            price += RAISE * prices * (left > 0)
        if left.max() <= 0:
            best = slots
    return best
