"""Moving the same UAVs so that they cover the most of a new set of users."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.planning.placement.cover.genetic import modified_iga
from uav_deploy_ros.planning.placement.cover.grid import candidate_grid
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem, Limits, Placement
from uav_deploy_ros.planning.placement.cover.refine import relax, settle, widen_margins
from uav_deploy_ros.planning.placement.region import Region, clamp
from uav_deploy_ros.planning.placement.search import Search

METHODS = ("default", "iga")
_STARTS = 8
_MOVES_PER_UAV = 3000


def redeploy(problem: CoverProblem, old_m: Floats, method: str, search: Search) -> Placement:
    """New places, in the order of `old_m`, that keep the safety distance and one network."""
    if problem.safety_m > problem.link_m and len(old_m) > 1 and problem.base_m is None:
        raise InputError(
            f"the safety distance of {problem.safety_m:g} m is more than the link range of "
            f"{problem.link_m:g} m, so no two UAVs can be linked; lower the one or raise the other"
        )
    if problem.within is None:
        problem = replace(problem, within=Region.around(np.vstack([problem.fixed_m, old_m])))
    if method == "iga":
        placement = modified_iga(problem, len(old_m), search)
    else:
        placement = _annealed(problem, np.array(old_m, float, order="C"), search)
    if placement is None:
        raise RunError(
            f"the safety distance fails: no network of {len(old_m)} UAVs that are "
            f"{problem.safety_m:g} m apart was found in the area; lower it, or place afresh"
        )
    return replace(placement, uavs_m=matched(old_m, placement.uavs_m))


def matched(old_m: Floats, new_m: Floats) -> Floats:
    """The new places in the order that makes the total flight from the old ones least."""
    return np.asarray(new_m[linear_sum_assignment(cdist(old_m, new_m))[1]])


def warm_up(region: Region) -> None:
    """Compile or load the default method's loops, so that the first redeployment is quick."""
    uavs_m, limits = region.clamped(np.zeros((1, 2))), Limits(1.0, 0.0, 1.0, -1.0, 0.0, 0.0)
    relax(uavs_m, uavs_m.copy(), limits, region, np.zeros(2))
    _anneal(uavs_m, uavs_m.copy(), limits, region, 1, np.random.default_rng(0))


def _annealed(problem: CoverProblem, old_m: Floats, search: Search) -> Placement | None:
    """Our method: anneal from several starts. Of equal covers, the shortest flight wins."""
    staying_m = problem.region.clamped(old_m)
    if problem.flyable(staying_m) and problem.covered(staying_m).all():
        return Placement(staying_m)
    if (everyone_m := settle(problem, old_m, 60, search)) is not None:
        return Placement(widen_margins(problem, everyone_m))
    # A user counts only if it is covered however its distance is rounded.
    limits = problem.limits._replace(radius_m=problem.radius_m * (1 - 1e-6))
    starts = [staying_m, *_greedy_networks(problem, len(old_m), search.rng)]
    found = []
    for index in range(_STARTS):
        search.progress("annealing", index / _STARTS)
        uavs_m = starts[index % len(starts)].copy()
        if relax(uavs_m, np.empty((0, 2)), limits, problem.region, np.zeros(2)) > 0:
            continue
        found.append(uavs_m.copy())
        moves = _MOVES_PER_UAV * len(old_m)
        _anneal(uavs_m, problem.users_m, limits, problem.region, moves, search.rng)
        found.append(matched(old_m, uavs_m))
        if search.left_s() < 0:
            break
    if not found:
        return None
    best_m = max(found, key=lambda m: (problem.covered(m).sum(), -np.hypot(*(m - old_m).T).sum()))
    served = problem.users_m[problem.covered(best_m)]
    if len(served):
        # Those who are covered stay so, with as little flight and as much margin as will do.
        kept = replace(problem, users_m=served)
        nearer_m = settle(kept, old_m, 0, search)
        best_m = widen_margins(kept, best_m if nearer_m is None else nearer_m)
    return Placement(best_m)


def _greedy_networks(problem: CoverProblem, count: int, rng: Generator) -> list[Floats]:
    """Networks grown by the chain that gains the most users for each of its UAVs.

    Annealing moves one UAV at a time, so it would not build a chain to a far crowd by itself.
    """
    grid = candidate_grid(problem)
    places_m = problem.region.clamped(problem.users_m[:2000]) if grid is None else grid.places_m
    covers = (cdist(places_m, problem.users_m) <= problem.radius_m).astype(np.float32)
    networks = []
    for patience, noise in ((1.0, 0.0), (0.0, 0.0), (1.0, 0.3)):
        uavs_m = np.empty((0, 2))
        while len(uavs_m) < count:
            waiting = ~problem.covered(uavs_m) if len(uavs_m) else np.ones(covers.shape[1], bool)
            gains = (covers @ waiting.astype(np.float32) + 1e-3) * rng.lognormal(
                0, noise, len(covers)
            )
            ends_m, hops = _chains(problem, uavs_m, places_m)
            worth = np.where(hops <= count - len(uavs_m), gains / hops**patience, -hops)
            if len(uavs_m):
                worth[cdist(places_m, uavs_m).min(axis=1) < problem.safety_m] -= 1e9
            best = worth.argmax()
            chain_m = np.linspace(ends_m[best], places_m[best], hops[best] + 1)[1:]
            uavs_m = np.vstack([uavs_m, chain_m])[:count]
        networks.append(uavs_m)
    return networks


def _chains(problem: CoverProblem, uavs_m: Floats, places_m: Floats) -> tuple[Floats, Ints]:
    """For each place, the nearest node of the network, and the UAVs that it takes from there."""
    nodes_m = uavs_m if problem.base_m is None else np.vstack([uavs_m, problem.base_m])
    if not len(nodes_m):
        return places_m, np.ones(len(places_m), dtype=np.int64)
    gaps_m = cdist(places_m, nodes_m)
    gaps_m[:, len(uavs_m) :] += problem.link_m - problem.limits.base_reach_m
    hops = np.maximum(1, np.ceil(gaps_m.min(axis=1) / problem.link_m)).astype(np.int64)
    return nodes_m[gaps_m.argmin(axis=1)], hops


@compiled
def _legal(uavs: Floats, moved: int, limits: Limits, queue: Ints) -> bool:
    """Whether the moved UAV keeps its distance, and all still form one network."""
    joined = 0
    for uav in range(len(uavs)):
        x, y = uavs[uav, 0], uavs[uav, 1]
        if uav != moved and math.hypot(x - uavs[moved, 0], y - uavs[moved, 1]) < limits.safety_m:
            return False
        queue[uav] = uav
        if limits.base_reach_m < 0:
            joined = 1
        elif math.hypot(x - limits.base_x_m, y - limits.base_y_m) <= limits.base_reach_m:
            queue[uav], queue[joined] = queue[joined], uav
            joined += 1
    head = 0
    while head < joined < len(uavs):
        x, y = uavs[queue[head], 0], uavs[queue[head], 1]
        for index in range(joined, len(uavs)):
            uav = queue[index]
            if (x - uavs[uav, 0]) ** 2 + (y - uavs[uav, 1]) ** 2 <= limits.link_m**2:
                queue[index], queue[joined] = queue[joined], uav
                joined += 1
        head += 1
    return joined == len(uavs)


@compiled
def _anneal(
    uavs: Floats, users: Floats, limits: Limits, region: Region, moves: int, rng: Generator
) -> None:
    """Move one UAV at a time, in place, through legal placements only."""
    east, north, reach = users[:, 0].copy(), users[:, 1].copy(), limits.radius_m**2
    discs, queue = np.zeros(len(users), np.int64), np.zeros(len(uavs), np.int64)
    for uav in range(len(uavs)):
        for user in range(len(users)):
            discs[user] += (east[user] - uavs[uav, 0]) ** 2 + (
                north[user] - uavs[uav, 1]
            ) ** 2 <= reach
    hottest = max(0.5, 0.04 * len(users) / len(uavs))
    for move in range(moves):
        uav = int(rng.random() * len(uavs))
        old_x, old_y = uavs[uav, 0], uavs[uav, 1]
        x, y, step_m = old_x, old_y, limits.radius_m * 0.5 * 0.03 ** rng.random()
        if rng.random() < 0.05:
            user = int(rng.random() * len(users))
            x, y = east[user], north[user]
        x, y = clamp(region, x + step_m * rng.standard_normal(), y + step_m * rng.standard_normal())
        gain = 0
        for user in range(len(users)):
            was = (east[user] - old_x) ** 2 + (north[user] - old_y) ** 2 <= reach
            now = (east[user] - x) ** 2 + (north[user] - y) ** 2 <= reach
            gain += (now & (discs[user] == 0)) - (was & (not now) & (discs[user] == 1))
        if gain < hottest * (0.1 / hottest) ** (move / moves) * math.log(1 - rng.random()):
            continue
        uavs[uav, 0], uavs[uav, 1] = x, y
        if not _legal(uavs, uav, limits, queue):
            uavs[uav, 0], uavs[uav, 1] = old_x, old_y
            continue
        for user in range(len(users)):
            discs[user] -= (east[user] - old_x) ** 2 + (north[user] - old_y) ** 2 <= reach
            discs[user] += (east[user] - x) ** 2 + (north[user] - y) ** 2 <= reach
