"""The fewest UAVs that cover every user: our method, and the way in to all of them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.planning.placement.cover.bound import chain_bound, cover_bound, tree_bound
from uav_deploy_ros.planning.placement.cover.exact import solve_grid
from uav_deploy_ros.planning.placement.cover.genetic import best_random, iga, sga
from uav_deploy_ros.planning.placement.cover.grid import candidate_grid
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem, Placement
from uav_deploy_ros.planning.placement.cover.refine import settle, widen_margins
from uav_deploy_ros.planning.placement.region import Region
from uav_deploy_ros.planning.placement.search import Search

MOST_UAVS = 1000
_KICKS_PER_UAV = 20


def exact_and_refined(problem: CoverProblem, search: Search) -> Placement | None:
    """Never more UAVs than the best placement on the candidate grid, and often fewer.

    Refining comes first because it is cheap, and its count then cuts off nearly all of the
    integer program's search. Whatever the program still finds is refined in turn.
    """
    bound = max(chain_bound(problem), tree_bound(problem))
    uavs_m = _first_placement(problem, search)
    if uavs_m is not None:
        uavs_m = _thin_out(problem, uavs_m, bound, search)
        if len(uavs_m) > bound:
            search.progress("bounding", 0.0)
            bound = max(bound, cover_bound(problem, len(uavs_m)))
    solved = uavs_m is not None and len(uavs_m) == bound
    if not solved and (grid := candidate_grid(problem)) is not None:
        most = len(grid.places_m) if uavs_m is None else len(uavs_m) - 1
        on_grid_m, solved = solve_grid(problem, grid, most, search)
        if on_grid_m is not None:
            bound = max(bound, cover_bound(problem, len(on_grid_m)))
            uavs_m = _thin_out(problem, on_grid_m, bound, search)
    return None if uavs_m is None else Placement(widen_margins(problem, uavs_m), bound, solved)


METHODS: dict[str, Callable[[CoverProblem, Search], Placement | None]] = {
    "default": exact_and_refined,
    "iga": iga,
    "sga": sga,
    "random": best_random,
}


def place_fewest(problem: CoverProblem, method: str, search: Search) -> Placement:
    """A legal placement that covers every user, or an error that names the constraint."""
    _refuse_impossible(problem)
    placement = METHODS[method](problem, search)
    if placement is None and method == "default" and problem.within is None:
        # Only the safety distance can call for a UAV outside the box around the users.
        wider = replace(problem, within=Region.around(problem.fixed_m, problem.radius_m))
        placement = exact_and_refined(wider, replace(search))
    if placement is None:
        raise _why_not(problem, method, replace(search))
    return placement


def _refuse_impossible(problem: CoverProblem) -> None:
    if problem.within is not None:
        gaps_m = np.hypot(*(problem.within.clamped(problem.users_m) - problem.users_m).T)
        if gaps_m.max() > problem.radius_m:
            raise InputError(
                f"cover fails: user {gaps_m.argmax() + 1} is {gaps_m.max():.0f} m from the nearest "
                f"place where a UAV may fly, and the radius is {problem.radius_m:g} m; widen the "
                "area, or leave that user out"
            )
    least = chain_bound(problem)
    if problem.safety_m > problem.link_m and least > 1 and problem.base_m is None:
        raise _unlinkable(problem)
    if least > MOST_UAVS:
        raise InputError(
            f"the link range fails: joining these users with hops of {problem.link_m:g} m takes "
            f"at least {least} UAVs, and the limit is {MOST_UAVS}; check the positions of the "
            "users and the base, and that distances are in metres"
        )


def _unlinkable(problem: CoverProblem) -> InputError:
    return InputError(
        f"the safety distance of {problem.safety_m:g} m is more than the link range of "
        f"{problem.link_m:g} m, so no two UAVs can be linked, and one cannot cover every user; "
        "lower the safety distance or raise the link range"
    )


def _why_not(problem: CoverProblem, method: str, search: Search) -> InputError | RunError:
    """Find the constraint at fault by dropping one at a time."""
    if problem.safety_m > problem.link_m:
        return _unlinkable(problem)
    if method != "default" and _first_placement(problem, search) is not None:
        return RunError(
            f"{method} found no placement on its grid that keeps cover, safety distance and links "
            "together, though there is one; use the default method"
        )
    if _first_placement(replace(problem, safety_m=0.0), search) is not None:
        return RunError(
            f"the safety distance fails: no placement was found that covers every user with UAVs "
            f"{problem.safety_m:g} m apart, and there is one without that limit; lower it, or "
            f"raise the radius ({problem.radius_m:g} m) or the link range ({problem.link_m:g} m)"
        )
    return RunError(
        f"the link range fails: no network of up to {MOST_UAVS} UAVs with hops of "
        f"{problem.link_m:g} m was found that reaches every user; raise it, or widen the area"
    )


def _first_placement(problem: CoverProblem, search: Search) -> Floats | None:
    """Discs on the users that have the most uncovered neighbours, then relays, made legal."""
    users_m = problem.users_m
    tree, waiting = KDTree(users_m), np.ones(len(users_m), dtype=bool)
    centres = []
    crowds = tree.query_ball_point(users_m, problem.radius_m, return_length=True)
    for user in np.argsort(-crowds, kind="stable"):
        if waiting[user]:
            centres.append(user)
            waiting[tree.query_ball_point(users_m[user], problem.radius_m)] = False
    if len(centres) > MOST_UAVS:
        raise InputError(
            f"cover fails: at a radius of {problem.radius_m:g} m these users take about "
            f"{len(centres)} UAVs, and the limit is {MOST_UAVS}; check that the radius is in metres"
        )
    start_m = _with_relays(problem, users_m[centres])
    if len(start_m) > MOST_UAVS:
        return None
    # A wide safety distance leaves room for fewer UAVs, and a detour calls for more.
    for share in (1.0, 0.8, 1.2, 0.65, 0.5, 1.5, 0.35, 0.2, 2.0):
        count = max(1, round(share * len(start_m)))
        trial_m = np.resize(search.rng.permutation(start_m), (count, 2))
        if (uavs_m := settle(problem, trial_m, 100, search)) is not None:
            return uavs_m
    return None


def _with_relays(problem: CoverProblem, uavs_m: Floats) -> Floats:
    places = [uavs_m]
    for uav_m, parent in zip(uavs_m, problem.network(uavs_m)[0], strict=True):
        end_m = uavs_m[parent] if parent >= 0 else problem.base_m
        if end_m is not None:
            last_m = problem.link_m if parent >= 0 else problem.limits.base_reach_m
            relays = max(0, math.ceil((math.dist(uav_m, end_m) - last_m) / problem.link_m))
            places.append(np.linspace(uav_m, end_m, relays + 2)[1:-1])
    return np.vstack(places)


def _thin_out(problem: CoverProblem, uavs_m: Floats, bound: int, search: Search) -> Floats:
    """Take away a UAV for as long as the rest can make up for it."""
    start = len(uavs_m)
    while len(uavs_m) > bound and search.left_s(0.6) > 0:
        search.progress(f"refining {len(uavs_m)} UAVs", (start - len(uavs_m)) / (start - bound))
        gaps_m, nearest = KDTree(uavs_m).query(problem.users_m, k=2)
        missed_m2 = np.maximum(0, gaps_m[:, 1] - problem.radius_m) ** 2
        spare = np.argsort(np.bincount(nearest[:, 0], missed_m2, len(uavs_m)), kind="stable")
        # A plain removal is tried for each UAV before any effort goes into one.
        attempts = [(uav, 0) for uav in spare] + [(uav, _KICKS_PER_UAV) for uav in spare]
        for uav, kicks in attempts:
            fewer_m = settle(problem, np.delete(uavs_m, uav, axis=0), kicks, search)
            if fewer_m is not None or search.left_s(0.6) < 0:
                break
        if fewer_m is None:
            break
        uavs_m = fewer_m
    return uavs_m
