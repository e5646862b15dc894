"""Tours through the cells that are worth a visit, improved by annealing. Links are left out.

The aim is the time at which the last UAV is home, and how long clients wait. A tour that outlasts
its battery pays for the trip home from where that happens, so swaps come to lie near the base.

PyVRP does not fit: it minimises a sum of distances, and this is solved again at every slot.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.compiled import compiled, inlined

SWAP_MARGIN = 1.7
"""A UAV turns for a battery when it has this many times the way home left."""
_NEAREST = 10
_LONGEST_NORM = 6
"""The longest tour counts through this norm, so that shortening any other is a gain too."""
_TRIES_COLD, _TRIES_WARM = 3000, 300
_MOST_VISITS_TIMED = 40_000_000
"""Work limits, for each cell and in all. They are not times, so a seed gives one result."""


class Work(NamedTuple):
    """What there is to do, by cell."""

    slots: Ints
    """Needed over it; 0 for a cell that is in no tour."""
    worth: Floats
    """What a slot of waiting costs there."""


class Batteries(NamedTuple):
    left: Ints
    """Slots, for each UAV."""
    fresh: int
    swap: int
    """From over the base back to over the base."""


def improved(
    steps: NDArray[np.int16],
    base: int,
    starts: Sequence[int],
    former: Sequence[Sequence[int]],
    wanted: Work,
    batteries: Batteries,
    generator: np.random.Generator,
) -> list[list[int]]:
    """A tour from each of `starts`, from what is left of its `former` one."""
    cells, count = np.flatnonzero(wanted.slots), len(starts)
    tours = [[cell for cell in tour if wanted.slots[cell]] for tour in former]
    if not len(cells):
        return tours
    new = np.setdiff1d(cells, [cell for tour in tours for cell in tour])
    cold = 2 * len(new) > len(cells)
    while len(new):
        uav = min(range(count), key=lambda each: len(tours[each]))
        nearest = steps[[starts[uav], *tours[uav]][-1], new].argmin()
        tours[uav].append(int(new[nearest]))
        new = np.delete(new, nearest)
    table = np.zeros((count, len(cells) + 1), dtype=np.int64)
    for row, start, tour in zip(table, starts, tours, strict=True):
        row[: len(tour) + 1] = start, *tour
    lengths = np.array([len(tour) + 1 for tour in tours])
    # A start is written as -1 - uav, since its cell may be in a tour too.
    others = np.concatenate([cells, -1 - np.arange(count)])
    apart = steps[cells][:, [*cells, *starts]]
    nearest = others[np.argsort(apart, axis=1, kind="stable")[:, : _NEAREST + 1]]
    tries = (_TRIES_COLD if cold else _TRIES_WARM) * len(cells)
    tries = min(tries, _MOST_VISITS_TIMED // (8 + len(cells) // count) // (1 if cold else 8))
    heat = (0.6 if cold else 0.2) / count
    job = steps, base, wanted.slots, wanted.worth, batteries.left, batteries.fresh, batteries.swap
    table, lengths = _anneal(job, table, lengths, cells, nearest, tries, heat, generator)
    return [row[1:length].tolist() for row, length in zip(table, lengths, strict=True)]


@compiled
def _timed(job: Any, uav: int, tour: Ints, length: int) -> tuple[float, float]:
    """When it is home, to the power of the norm, and what its clients' waiting costs."""
    steps, base, slots, worth, left, fresh, swap = job
    time, waiting, at, empty = 0, 0.0, tour[0], left[uav]
    for index in range(1, length):
        cell = tour[index]
        arrival = time + max(1, steps[at, cell])
        if arrival + SWAP_MARGIN * steps[base, cell] > empty:
            launch = time + steps[at, base] + swap
            arrival, empty = launch + steps[base, cell], launch + fresh
        waiting += worth[cell] * arrival
        time, at = arrival + slots[cell] - 1, cell
    return float(time + steps[at, base]) ** _LONGEST_NORM, waiting


@inlined
def _append(to: Ints, size: int, tour: Ints, first: int, end: int, step: int = 1) -> int:
    for index in range(first, end, step):
        to[size] = tour[index]
        size += 1
    return size


@compiled
def _rejoin(
    kind: int, a: Ints, i: int, a_size: int, b: Ints, j: int, b_size: int, new: Ints
) -> tuple[int, int]:
    """Two tours into `new`, in which `a[i]` follows `b[j]`: alone, by a swap, or with its rest."""
    first, second = _append(new[0], 0, a, 0, i), _append(new[1], 0, b, 0, j + 1)
    if kind == 3:  # The cells before it, backwards.
        second = _append(new[1], second, a, i, 0, -1)
        first = _append(new[0], 1, b, b_size - 1, j, -1)
        return _append(new[0], first, a, i + 1, a_size), second
    given = a_size - i if kind == 2 else 1
    taken = b_size - j - 1 if kind == 2 else min(kind, b_size - j - 1)
    first = _append(new[0], first, b, j + 1, j + 1 + taken)
    second = _append(new[1], second, a, i, i + given)
    first = _append(new[0], first, a, i + given, a_size)
    return first, _append(new[1], second, b, j + 1 + taken, b_size)


@compiled
def _reorder(kind: int, a: Ints, i: int, j: int, size: int, new: Ints) -> None:
    """One tour into `new`, with `a[i]` next to `a[j]`: moved there, or by a reversal."""
    low, high = min(i, j), max(i, j)
    if kind >= 2:
        done = _append(new, _append(new, 0, a, 0, low + 1), a, high, low, -1)
    elif i > j:
        done = _append(new, _append(new, 0, a, 0, j + 1), a, i, i + 1)
        done = _append(new, done, a, j + 1, i)
    else:
        done = _append(new, _append(new, 0, a, 0, i), a, i + 1, j + 1)
        done = _append(new, done, a, i, i + 1)
    _append(new, done, a, high + 1, size)


@compiled
def _anneal(
    job: Any,
    table: Ints,
    lengths: Ints,
    cells: Ints,
    nearest: Ints,
    tries: int,
    heat: float,
    generator: np.random.Generator,
) -> tuple[Ints, Ints]:
    count = len(table)
    owner, place = np.zeros(len(job[0]), np.int64), np.zeros(len(job[0]), np.int64)
    homes, waits = np.zeros(count), np.zeros(count)
    for uav in range(count):
        homes[uav], waits[uav] = _timed(job, uav, table[uav], lengths[uav])
        for index in range(1, lengths[uav]):
            owner[table[uav, index]], place[table[uav, index]] = uav, index
    home, wait = homes.sum(), waits.sum()
    cost = least = (home / count) ** (1 / _LONGEST_NORM) + wait
    best, best_lengths, new = table.copy(), lengths.copy(), np.zeros((2, table.shape[1]), np.int64)
    for done in range(tries):
        pick = int(generator.random() * len(cells))
        other = nearest[pick, int(generator.random() * nearest.shape[1])]
        if generator.random() < 0.03:
            other = -1 - int(generator.random() * count)
        a, i, kind = owner[cells[pick]], place[cells[pick]], int(generator.random() * 4)
        b, j = (owner[other], place[other]) if other >= 0 else (-1 - other, 0)
        a_size = b_size = lengths[a]
        if a != b:
            a_size, b_size = _rejoin(kind, table[a], i, a_size, table[b], j, lengths[b], new)
        elif i == j:
            continue
        else:
            _reorder(kind, table[a], i, j, a_size, new[0])
        a_home, a_wait = _timed(job, a, new[0], a_size)
        b_home, b_wait = _timed(job, b, new[1], b_size) if a != b else (homes[b], waits[b])
        next_home = max(0.0, home + a_home - homes[a] + b_home - homes[b])
        next_wait = wait + a_wait - waits[a] + b_wait - waits[b]
        next_cost = (next_home / count) ** (1 / _LONGEST_NORM) + next_wait
        if next_cost > cost - heat * (1 - done / tries) * np.log(generator.random() + 1e-300):
            continue
        homes[b], waits[b] = b_home, b_wait
        homes[a], waits[a] = a_home, a_wait
        home, wait, cost = homes.sum(), next_wait, next_cost
        for side in range(1 + (a != b)):
            uav, lengths[(a, b)[side]] = (a, b)[side], (a_size, b_size)[side]
            for index in range(1, lengths[uav]):
                table[uav, index] = cell = new[side, index]
                owner[cell], place[cell] = uav, index
        if cost < least - 1e-9:
            least = cost
            for uav in range(count):
                best_lengths[uav] = _append(best[uav], 0, table[uav], 0, lengths[uav])
    return best, best_lengths
