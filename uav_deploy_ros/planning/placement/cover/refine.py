"""Moving a given number of UAVs, free of any grid, until every constraint holds.

Each broken constraint is a spring: an uncovered user pulls its nearest UAV, UAVs that are too
close push apart, and an overlong hop of the shortest network pulls its ends together. Where the
springs jam, one UAV is lifted and put down where it is needed.
"""

import math

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem, Limits
from uav_deploy_ros.planning.placement.region import Region, clamp
from uav_deploy_ros.planning.placement.search import Search

_OVERSHOOT = 1e-3
"""Springs rest this share inside their limits, so that they get there in finitely many steps."""
_MOMENTUM = 0.75
_PATIENCE = 12
_MOST_RELAXATIONS = 2000
_KICKS_PER_CLOCK_READING = 20


@compiled
def _gap(a: Floats, i: int, b: Floats, j: int) -> float:
    return math.sqrt((a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2)


@compiled
def _grow_tree(uavs: Floats, base: Floats, limits: Limits, parents: Ints) -> None:
    """Prim's tree. A parent of -1 is the base, or marks the root when there is no base."""
    count = len(uavs)
    stretch = np.full(count, 1e300)
    for uav in range(count):
        parents[uav] = -1
        if limits.base_reach_m > 0:
            stretch[uav] = _gap(uavs, uav, base, 0) / limits.base_reach_m
    joined = np.zeros(count, np.bool_)
    for _ in range(count):
        newest = -1
        for uav in range(count):
            if not joined[uav] and (newest < 0 or stretch[uav] < stretch[newest]):
                newest = uav
        joined[newest] = True
        for uav in range(count):
            if not joined[uav]:
                hop = _gap(uavs, uav, uavs, newest) / limits.link_m
                if hop < stretch[uav]:
                    stretch[uav], parents[uav] = hop, newest


@compiled
def _pull(forces: Floats, uavs: Floats, uav: int, to: Floats, other: int, by_m: float) -> float:
    """Add a spring's pull on one UAV, and give its energy."""
    gap_m = _gap(uavs, uav, to, other)
    if gap_m > 0:
        forces[uav, 0] += (to[other, 0] - uavs[uav, 0]) * by_m / gap_m
        forces[uav, 1] += (to[other, 1] - uavs[uav, 1]) * by_m / gap_m
    else:
        forces[uav, 0] += by_m if uav < other else -by_m
    forces[uav, 2] += 1
    return by_m**2


@compiled
def relax(uavs: Floats, users: Floats, limits: Limits, region: Region, need: Floats) -> float:
    """Let the springs move `uavs` in place. Gives the energy left, which is 0 when all is well.

    `need` is set to the place where one more UAV would help the most.
    """
    count = len(uavs)
    base = np.empty((1, 2))
    base[0, 0], base[0, 1] = limits.base_x_m, limits.base_y_m
    speeds, forces = np.zeros((count, 2)), np.zeros((count, 3))
    owners, parents = np.zeros(len(users), np.int64), np.zeros(count, np.int64)
    radius_m, safety_m = limits.radius_m * (1 - _OVERSHOOT), limits.safety_m * (1 + _OVERSHOOT)
    least, stalled = np.inf, 0
    for step in range(_MOST_RELAXATIONS):
        for uav in range(count):
            uavs[uav, 0], uavs[uav, 1] = clamp(
                region, uavs[uav, 0] + speeds[uav, 0], uavs[uav, 1] + speeds[uav, 1]
            )
        forces[:] = 0.0
        energy, worst_m, crowded = 0.0, 0.0, False
        for user in range(len(users)):
            gap_m = _gap(users, user, uavs, owners[user])
            if gap_m > radius_m:
                for uav in range(count):
                    other_m = _gap(users, user, uavs, uav)
                    if other_m < gap_m:
                        gap_m, owners[user] = other_m, uav
            if gap_m > radius_m:
                energy += _pull(forces, uavs, owners[user], users, user, gap_m - radius_m)
                if gap_m - limits.radius_m > worst_m:
                    worst_m = gap_m - limits.radius_m
                    need[0], need[1] = users[user, 0], users[user, 1]
        if step % 4 == 0:
            _grow_tree(uavs, base, limits, parents)
        for uav in range(count):
            for other in range(uav):
                gap_m = _gap(uavs, uav, uavs, other)
                if gap_m < safety_m:
                    crowded |= gap_m < limits.safety_m
                    energy += _pull(forces, uavs, uav, uavs, other, (gap_m - safety_m) / 2)
                    energy += _pull(forces, uavs, other, uavs, uav, (gap_m - safety_m) / 2)
            parent = parents[uav]
            ends, end = (uavs, parent) if parent >= 0 else (base, 0)
            range_m = limits.link_m if parent >= 0 else limits.base_reach_m
            gap_m = _gap(uavs, uav, ends, end)
            excess_m = gap_m - range_m * (1 - _OVERSHOOT)
            if range_m > 0 and excess_m > 0:
                energy += _pull(forces, uavs, uav, ends, end, excess_m / 2)
                if parent >= 0:
                    energy += _pull(forces, uavs, parent, uavs, uav, excess_m / 2)
                if gap_m - range_m > worst_m:
                    worst_m = gap_m - range_m
                    need[0] = (uavs[uav, 0] + ends[end, 0]) / 2
                    need[1] = (uavs[uav, 1] + ends[end, 1]) / 2
        if worst_m == 0 and not crowded:
            return 0.0
        least, stalled = (energy, 0) if energy < 0.98 * least else (least, stalled + 1)
        if stalled > _PATIENCE:
            break
        for uav in range(count):
            for axis in range(2):
                push = forces[uav, axis] / max(1.0, forces[uav, 2])
                speeds[uav, axis] = _MOMENTUM * speeds[uav, axis] + push
    return energy


def settle(problem: CoverProblem, start_m: Floats, kicks: int, search: Search) -> Floats | None:
    """As many UAVs as `start_m` has, keeping every constraint; `None` if no way was found."""
    rng, arguments = search.rng, (problem.users_m, problem.limits, problem.region)
    uavs_m, need_m = np.array(start_m, order="C"), problem.users_m[0].copy()
    energy = relax(uavs_m, *arguments, need_m)
    for kick in range(kicks):
        if energy == 0 or (kick % _KICKS_PER_CLOCK_READING == 0 and search.left_s(0.6) < 0):
            break
        trial_m, next_need_m = uavs_m.copy(), need_m.copy()
        if kick % 2:
            near = np.argsort(np.hypot(*(uavs_m - need_m).T))[:8]
            trial_m[near] += rng.normal(0, 0.4 * problem.radius_m, (len(near), 2))
        else:
            trial_m[rng.integers(len(uavs_m))] = need_m + rng.normal(0, 0.2 * problem.radius_m, 2)
        trial = relax(trial_m, *arguments, next_need_m)
        if trial < energy * (1 + rng.exponential(0.5)):
            uavs_m, need_m, energy = trial_m, next_need_m, trial
    return uavs_m if energy == 0 else None


def widen_margins(problem: CoverProblem, uavs_m: Floats) -> Floats:
    """Move a legal placement as far inside all its limits as it will go, up to a quarter.

    A real UAV drifts, so a user on the very rim or a hop at full range would come and go.
    """
    limits, margin = problem.limits, 0.0
    for step in 0.25 / 2.0 ** np.arange(1, 8):
        less, more = 1 - margin - step, 1 + margin + step
        tighter = limits._replace(
            radius_m=limits.radius_m * less,
            safety_m=limits.safety_m * more,
            link_m=limits.link_m * less,
            base_reach_m=limits.base_reach_m * less,
        )
        trial_m = uavs_m.copy()
        if relax(trial_m, problem.users_m, tighter, problem.region, np.zeros(2)) == 0:
            uavs_m, margin = trial_m, margin + step
    return uavs_m
