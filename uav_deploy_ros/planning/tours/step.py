"""One slot for all UAVs together: each flies to a neighbouring cell or stays.

No two end in one cell or change places, which keeps them half a spacing apart. All are joined to
the base by links that hold both before and after the slot, and so in between.
"""

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.planning.tours.lattice import CellLinks

_TRIES_PER_UAV = 60
_HEAT = 0.4


def best_step(
    options: Ints, scores: Floats, links: CellLinks, generator: np.random.Generator
) -> Ints:
    """The cells of the highest sum of `scores` that is found.

    `options` has a row for each UAV: its own cell, and then its neighbours, padded with -1.
    """
    return _anneal(options, scores, links.between, links.to_base, generator)


@compiled
def _joined(at: Ints, to: Ints, between: Bools, to_base: Bools, joined: Bools, queue: Ints) -> int:
    """Marks the UAVs that stay linked to the base, and counts them."""
    size = 0
    for uav in range(len(at)):
        joined[uav] = to_base[at[uav]] and to_base[to[uav]]
        if joined[uav]:
            queue[size] = uav
            size += 1
    done = 0
    while done < size < len(at):
        relay = queue[done]
        done += 1
        for uav in range(len(at)):
            if not joined[uav] and between[at[relay], at[uav]] and between[to[relay], to[uav]]:
                joined[uav], queue[size] = True, uav
                size += 1
    return size


@compiled
def _blocker(at: Ints, to: Ints, uav: int, cell: int, among: Bools) -> int:
    """One of `among` that this move would meet; -1 for none."""
    for other in range(len(at)):
        swap = cell == at[other] and to[other] == at[uav]
        if other != uav and among[other] and (to[other] == cell or swap):
            return other
    return -1


@compiled
def _repaired(
    options: Ints,
    scores: Floats,
    between: Bools,
    to_base: Bools,
    to: Ints,
    moved: int,
    generator: np.random.Generator,
) -> bool:
    """After one UAV's move has changed, push those in its way, and pull those that it relays for
    or through. Each of them changes its move once at most, so a whole chain can slide along itself.
    """
    count, at = len(to), options[:, 0]
    fixed, everyone = np.zeros(count, np.bool_), np.ones(count, np.bool_)
    joined, queue = np.zeros(count, np.bool_), np.zeros(count, np.int64)
    while True:
        fixed[moved] = True
        pushed = -1
        for uav in range(count):
            if fixed[uav] and pushed < 0:
                pushed = _blocker(at, to, uav, to[uav], everyone)
        if pushed < 0 and _joined(at, to, between, to_base, joined, queue) == count:
            return True
        most, moved, chosen = -np.inf, -1, -1
        for uav in range(count):
            if fixed[uav] or (pushed >= 0 and uav != pushed):
                continue
            before = scores[uav, np.argmax(options[uav] == to[uav])]
            for option, cell in enumerate(options[uav]):
                if cell < 0 or cell == to[uav] or _blocker(at, to, uav, cell, fixed) >= 0:
                    continue
                helps = pushed >= 0 or (not joined[uav] and to_base[at[uav]] and to_base[cell])
                for other in range(count):
                    if not helps and joined[other] != joined[uav]:
                        helps = between[at[uav], at[other]] and between[cell, to[other]]
                gain = scores[uav, option] - before + 2 * generator.random() if helps else most
                if gain > most:
                    most, moved, chosen = gain, uav, cell
        if moved < 0:
            return False
        to[moved] = chosen


@compiled
def _anneal(
    options: Ints, scores: Floats, between: Bools, to_base: Bools, generator: np.random.Generator
) -> Ints:
    count, to = len(options), options[:, 0].copy()
    score = most = scores[:, 0].sum()
    best, tries, ideal = to.copy(), _TRIES_PER_UAV * count, 0.0
    for uav in range(count):
        ideal += scores[uav].max()
    for done in range(tries):
        uav = done % count
        option = np.argmax(scores[uav]) if done < 2 * count else generator.integers(0, 7)
        if options[uav, option] < 0 or options[uav, option] == to[uav]:
            continue
        trial = to.copy()
        trial[uav] = options[uav, option]
        if not _repaired(options, scores, between, to_base, trial, uav, generator):
            continue
        new = 0.0
        for each in range(count):
            new += scores[each, np.argmax(options[each] == trial[each])]
        if new >= score + _HEAT * (1 - done / tries) * np.log(generator.random() + 1e-300):
            to, score = trial, new
        if score > most:
            best, most = to, score
            if most >= ideal - 1e-9:
                break
    return best
