"""A number of UAVs that no placement, on a grid or off it, can go below."""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem

_WITNESS_ROUNDS = 3
_MOST_WITNESSES = 900
_SLACK = 1e-6
_STEINER_RATIO = 0.82
"""No tree joins points of the plane in less than this share of their minimum spanning tree."""


def chain_bound(problem: CoverProblem) -> int:
    """UAVs in the chain between two far-apart users, or from the base to the farthest one."""
    users_m, limits = problem.users_m, problem.limits
    if problem.base_m is None:
        end_m = users_m[cdist(users_m[:1], users_m).argmax()]
        span_m = cdist([end_m], users_m).max() - 2 * limits.radius_m
    else:
        span_m = cdist([problem.base_m], users_m).max() - limits.radius_m - limits.base_reach_m
    return 1 + max(0, math.ceil(span_m / limits.link_m - _SLACK))


def tree_bound(problem: CoverProblem) -> int:
    """UAVs in a network that branches out to several far-apart users.

    Its hops, with a spoke of one radius to each of those users, are a tree that joins them.
    """
    ends_m, bound = _far_apart(problem.users_m, 10, 2 * problem.radius_m), 1
    for count in range(2, len(ends_m) + 1):
        nodes_m = np.vstack([ends_m[:count], problem.fixed_m[len(problem.users_m) :]])
        nodes_m = np.unique(nodes_m, axis=0)  # scipy takes a distance of 0 for no edge.
        tree_m = _STEINER_RATIO * minimum_spanning_tree(cdist(nodes_m, nodes_m)).sum()
        hops = math.ceil((tree_m - count * problem.radius_m) / problem.link_m - _SLACK)
        bound = max(bound, hops + (problem.base_m is None))
    return bound


def cover_bound(problem: CoverProblem, enough: int) -> int:
    """Discs needed for the users that are hardest to cover, by linear programming.

    Any set of users gives a valid bound, so a few far-apart ones are taken, and then those that
    the last solution left out. It stops once the bound is `enough`.
    """
    users_m, radius_m = np.unique(problem.users_m, axis=0), problem.radius_m * (1 + _SLACK)
    witnesses_m = _far_apart(users_m, min(4 * enough, _MOST_WITNESSES), radius_m / 4)
    bound = 1
    for _ in range(_WITNESS_ROUNDS):
        centres_m = _disc_centres(witnesses_m, problem.radius_m)
        covers = csr_matrix(cdist(witnesses_m, centres_m) <= radius_m, dtype=float)
        result = milp(
            np.ones(len(centres_m)),
            constraints=LinearConstraint(covers, 1, np.inf),
            bounds=Bounds(0, 1),
            options={"presolve": False},
        )
        bound = max(bound, math.ceil(result.fun - 1e-4))
        used = result.x > _SLACK
        missed_m = users_m[(cdist(users_m, centres_m[used]) <= radius_m) @ result.x[used] < 0.999]
        if bound >= enough or not len(missed_m) or len(witnesses_m) >= _MOST_WITNESSES:
            break
        witnesses_m = np.vstack([witnesses_m, _far_apart(missed_m, 2 * enough, radius_m / 4)])
    return bound


def _far_apart(points_m: Floats, count: int, least_m: float) -> Floats:
    """Up to `count` of the points, each the farthest from those before it.

    None is taken within `least_m` of another, since discs grow with the square of a crowd.
    """
    gaps_m, taken = np.hypot(*(points_m - points_m.mean(axis=0)).T), []
    for index in range(min(count, len(points_m))):
        if index and gaps_m.max() < least_m:
            break
        taken.append(int(gaps_m.argmax()))
        from_newest_m = np.hypot(*(points_m - points_m[taken[-1]]).T)
        gaps_m = np.minimum(gaps_m, from_newest_m) if index else from_newest_m
    return points_m[taken]


def _disc_centres(points_m: Floats, radius_m: float) -> Floats:
    """Centres among which is one for every set of the points that a single disc can cover.

    Such a disc can slide until two points are on its rim. Of the two discs through a pair, one
    is enough: the corners of the set's region of centres run round a cycle of pairs, and a cycle
    has a pair in rising order.
    """
    pairs = KDTree(points_m).query_pairs(2 * radius_m * (1 + _SLACK / 2), output_type="ndarray")
    first_m, half_m = points_m[pairs[:, 0]], (points_m[pairs[:, 1]] - points_m[pairs[:, 0]]) / 2
    ratio = np.sqrt(np.maximum(0, radius_m**2 / np.maximum((half_m**2).sum(axis=1), 1e-300) - 1))
    return np.vstack([points_m, first_m + half_m + half_m[:, ::-1] * [-1, 1] * ratio[:, None]])
