"""Simulated annealing over legal deployments.

A deployment is worth the `gain` of each UAV in its cell, plus the `sight` of every cell in view.
A step lifts one UAV and sets one down next to the others. Where that is too far for the lifted UAV,
others take over each other's cells, so a chain can slide. Every state on the way is legal.

Single steps rarely cross empty cells to a far prize. So each round first pulls a chain out to one
cell, drawn by its worth, and anneals from there.
"""

import math
from collections.abc import Sequence

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Rules
from uav_deploy_ros.planning.legality import Moves, legal_moves

HOT, COLD = 0.25, 0.02
"""Temperatures, as shares of what a well-placed UAV is worth."""


class Annealer:
    """Searches one grid under one set of rules."""

    def __init__(self, grid: HexGrid, rules: Rules) -> None:
        self._grid, self._stacking = grid, rules.stacking
        moves = legal_moves(grid, rules, (grid.base,))
        self.best(moves, np.ones((len(grid), 1)), np.random.default_rng(0))  # Compile now.

    def best(
        self,
        moves: Moves,
        gain: Floats,
        generator: np.random.Generator,
        sight: Floats | None = None,
        rounds: int = 8,
        steps_per_uav: int = 150,
        start: Sequence[int] | None = None,
        sideways: bool = False,
    ) -> tuple[tuple[int, ...], float]:
        """The best plan found and its worth. It is `start` (the fallback) unless one is better.

        `gain[cell, k]` is the worth of a UAV that joins k others there, and 0 past the last column.
        With `sideways`, a plan that is only as good replaces the best too.
        """
        grid, uavs = self._grid, len(moves.origins)
        if not uavs:
            return (), 0.0
        sight = np.zeros(len(grid)) if sight is None else sight
        cells = np.array(moves.fallback if start is None else start, dtype=np.int64)
        worth = _search(
            cells, grid.axial.take(moves.origins, axis=0), np.array(moves.limits, dtype=np.int64),
            grid.neighbour_table, grid.axial, grid.hops, grid.base, self._stacking,
            np.ascontiguousarray(gain), sight, rounds, steps_per_uav * uavs, sideways,
            int(generator.random() * (1 << 62)),
        )  # fmt: skip
        return tuple(cells.tolist()), worth


@compiled
def _search(
    best: Ints,
    origins: Ints,
    limits: Ints,
    neighbours: Ints,
    axial: Ints,
    hops: Ints,
    base: int,
    stacking: bool,
    gain: Floats,
    sight: Floats,
    rounds: int,
    steps: int,
    sideways: bool,
    state: int,
) -> float:
    """Improve `best` in place, and return its worth."""
    uavs, size = len(best), len(hops)
    cells = np.zeros(uavs, np.int64)
    load = np.zeros(size, np.int64)
    watchers = np.zeros(size, np.int64)
    marks = np.zeros(size, np.int64)
    pinned = np.zeros(size, np.int64)
    queue = np.zeros(uavs + 2, np.int64)
    heirs = np.zeros(uavs, np.int64)
    chain = np.zeros(uavs + 2, np.int64)
    stamp = 0
    odds, scale = _appeal(gain, sight, hops, uavs)
    margin = (-1e-9 if sideways else 1e-9) * scale

    _shift(base, 1, load, watchers, neighbours, gain, sight)
    worth = 0.0
    load[base] = 0  # The base watches, but `gain` counts UAVs only.
    for uav in range(uavs):
        cells[uav] = best[uav]
        worth += _shift(cells[uav], 1, load, watchers, neighbours, gain, sight)
    best_worth = worth
    cooling = (COLD / HOT) ** (1 / steps)

    for turn in range(rounds):
        state = _next(state)
        links, cell = 0, 0
        while odds[cell] < (state >> 33) / (1 << 30) * odds[-1]:
            cell += 1
        while turn > 0 and 0 < hops[cell] <= uavs + 1:
            chain[links], pinned[cell] = cell, turn + 1
            links += 1
            inward, appeal = cell, -1.0
            for side in range(6):
                other = neighbours[cell, side]
                if other >= 0 and hops[other] < hops[cell]:
                    state = _next(state)
                    drawn = (gain[other, 0] + scale * (0.1 + load[other])) * (1 + (state >> 40))
                    if drawn > appeal:
                        inward, appeal = other, drawn
            cell = inward

        temperature = HOT * scale
        for step in range(steps):
            temperature *= cooling
            state = _next(state)
            uav = ((state >> 47) * uavs) >> 16
            old = cells[uav]
            while links > 0 and load[chain[links - 1]] > 0:
                links -= 1
            pulling = links > 0 and step < steps // 5
            if pulling:
                new = chain[links - 1]
            else:
                anchor = (((state >> 31) & 0xFFFF) * (uavs + 1)) >> 16
                new = base if anchor == uavs else cells[anchor]
                side = (((state >> 21) & 0x3FF) * (7 if stacking else 6)) >> 10
                if side < 6:
                    new = neighbours[new, side]
            if new < 0 or new == old or not (stacking or (load[new] == 0 and new != base)):
                continue
            if step < steps // 3 and pinned[old] == turn + 1 and load[old] == 1:
                continue

            change = _shift(old, -1, load, watchers, neighbours, gain, sight)
            change += _shift(new, 1, load, watchers, neighbours, gain, sight)
            accept = pulling or change >= 0
            if not accept and change > -8 * temperature:
                state = _next(state)
                accept = (state >> 39) < math.exp(change / temperature) * (1 << 24)
            if accept:
                stamp += 1
                accept = _joined(base, uavs, load, neighbours, marks, stamp, queue) and _hand_over(
                    uav, new, cells, origins, limits, axial, heirs, queue
                )
            if not accept:
                _shift(new, -1, load, watchers, neighbours, gain, sight)
                _shift(old, 1, load, watchers, neighbours, gain, sight)
                continue
            worth += change
            if worth > best_worth + margin:
                best_worth = worth
                for index in range(uavs):
                    best[index] = cells[index]

        for uav in range(uavs):
            worth += _shift(cells[uav], -1, load, watchers, neighbours, gain, sight)
            cells[uav] = best[uav]
            worth += _shift(cells[uav], 1, load, watchers, neighbours, gain, sight)
    return best_worth


@compiled
def _appeal(gain: Floats, sight: Floats, hops: Ints, uavs: int) -> tuple[Floats, float]:
    """Cumulative odds of pulling a chain to each cell, and the mean worth of the best cells."""
    odds, top = np.zeros(len(hops)), np.zeros(uavs)
    total = summed = 0.0
    for cell in range(len(hops)):
        appeal = gain[cell, 0] + sight[cell] if 0 <= hops[cell] <= uavs + 1 else 0.0
        total += appeal * appeal
        odds[cell] = total
        if appeal > top[0]:
            summed += appeal - top[0]
            rank = 1
            while rank < uavs and top[rank] < appeal:
                top[rank - 1] = top[rank]
                rank += 1
            top[rank - 1] = appeal
    return odds, max(summed / uavs, 1e-300)


@compiled
def _next(state: int) -> int:
    """Knuth's linear congruential generator on 63 bits, of which only the high ones are used."""
    # Unsigned, because the compiler takes it that signed numbers never overflow.
    wrapped = np.uint64(state) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(wrapped & np.uint64(0x7FFFFFFFFFFFFFFF))  # type: ignore[return-value]


@compiled
def _shift(
    cell: int, sign: int, load: Ints, watchers: Ints, neighbours: Ints, gain: Floats, sight: Floats
) -> float:
    """Add (1) or remove (-1) a UAV, and return the change in worth."""
    edge = 0 if sign > 0 else 1
    level = load[cell] - edge
    load[cell] += sign
    change = gain[cell, level] if level < gain.shape[1] else 0.0
    for side in range(7):
        other = cell if side == 6 else neighbours[cell, side]
        if other >= 0:
            change += sight[other] * (watchers[other] == edge)
            watchers[other] += sign
    return float(sign * change)


@compiled
def _joined(
    base: int, uavs: int, load: Ints, neighbours: Ints, marks: Ints, stamp: int, queue: Ints
) -> bool:
    """Whether every UAV reaches the base through occupied cells."""
    queue[0], marks[base] = base, stamp
    head, tail, found = 0, 1, load[base]
    while head < tail and found < uavs:
        for side in range(6):
            other = neighbours[queue[head], side]
            if other >= 0 and load[other] > 0 and marks[other] != stamp:
                queue[tail], marks[other] = other, stamp
                tail += 1
                found += load[other]
        head += 1
    return bool(found == uavs)


@compiled
def _hand_over(
    lifted: int,
    new: int,
    cells: Ints,
    origins: Ints,
    limits: Ints,
    axial: Ints,
    heirs: Ints,
    queue: Ints,
) -> bool:
    """Fill `new` and free the cell of `lifted` with every UAV in range: an augmenting path."""
    uavs = len(cells)
    for uav in range(uavs):
        heirs[uav] = -1
    queue[0], heirs[lifted] = lifted, lifted
    head, tail = 0, 1
    while head < tail:
        uav = queue[head]
        head += 1
        for other in range(-1, uavs):
            if other >= 0 and heirs[other] >= 0:
                continue
            cell = new if other < 0 else cells[other]
            dq, dr = origins[uav, 0] - axial[cell, 0], origins[uav, 1] - axial[cell, 1]
            if abs(dq) + abs(dr) + abs(dq + dr) > 2 * limits[uav]:
                continue
            if other < 0:
                while uav != lifted:
                    cells[uav], cell = cell, cells[uav]
                    uav = heirs[uav]
                cells[lifted] = cell
                return True
            queue[tail], heirs[other] = other, uav
            tail += 1
    return False
