"""The hover points that take the least energy: our method, and the way in to all of them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.planning.placement.hover.evolution import Result, deem, devips, sadevps
from uav_deploy_ros.planning.placement.hover.problem import HoverPlacement, HoverProblem
from uav_deploy_ros.planning.placement.hover.ring import best_on_circle
from uav_deploy_ros.planning.placement.hover.stops import (
    ENERGY_J,
    EXCESS,
    NONE,
    POINTS,
    Costs,
    Stops,
    X,
    Y,
    allowed,
    change,
)
from uav_deploy_ros.planning.placement.region import Region
from uav_deploy_ros.planning.placement.search import Search

_POLISH_MOVES = 3000
_MOVES_PER_USER = 500
_MOVES = (60_000, 600_000)
_STAGES = 40


def programmed_and_annealed(problem: HoverProblem, search: Search) -> Result:
    """On the circle, dynamic programming and a short polish. Off it, annealing."""
    search.progress("dividing the circle", 0.0)
    on_circle_m = None if problem.circle_m is None else best_on_circle(problem)
    if on_circle_m is not None:
        return _anneal(problem, on_circle_m, _POLISH_MOVES, 0.001, search), ()
    moves = int(np.clip(_MOVES_PER_USER * len(problem.users_m), *_MOVES))
    return _anneal(problem, _among_users(problem, search.rng), moves, 0.08, search), ()


METHODS: dict[str, Callable[[HoverProblem, Search], Result]] = {
    "default": programmed_and_annealed,
    "sadevps": sadevps,
    "devips": devips,
    "deem": deem,
}


def place_hover_points(problem: HoverProblem, method: str, search: Search) -> HoverPlacement:
    """Legal points in flying order, or an error that says why there are none."""
    _refuse_crowds(problem)
    points_m, history = METHODS[method](problem, search)
    placement = problem.costed(_in_flying_order(problem, problem.costed(points_m).points_m))
    busiest = int(np.bincount(placement.point_of).max())
    if busiest > problem.capacity:
        advice = "" if method == "default" else ", or use the default method"
        raise RunError(
            f"the capacity fails: {method} found no points that are each the nearest to at most "
            f"{problem.capacity} users (its busiest has {busiest}); raise --capacity{advice}"
        )
    return replace(placement, history=history)


def _refuse_crowds(problem: HoverProblem) -> None:
    """Users that no choice of points can tell apart must fit in one point."""
    places, where = problem.users_m, "at one place"
    if problem.circle_m is not None:
        places = np.arctan2(places[:, 1], places[:, 0]).round(12)
        where = "in one direction from the base"
    _, first, counts = np.unique(places, axis=0, return_index=True, return_counts=True)
    if counts.max() > problem.capacity:
        raise InputError(
            f"the capacity fails: {counts.max()} users, from user {first[counts.argmax()] + 1} on, "
            f"are {where}, so they take the same point, and a point serves at most "
            f"{problem.capacity}; raise --capacity"
        )


def _among_users(problem: HoverProblem, rng: Generator) -> Floats:
    """A point next to every few users, so that few points start over capacity."""
    count = min(len(problem.users_m), 2 * math.ceil(len(problem.users_m) / problem.capacity))
    costs, chosen_m = Costs.of(problem), rng.permutation(problem.users_m)[:count]
    return np.array([allowed(costs, problem.region, x, y) for x, y in chosen_m.tolist()])


def _anneal(
    problem: HoverProblem, start_m: Floats, moves: int, heat: float, search: Search
) -> Floats:
    """`heat` is the first temperature, as a share of the energy of one full point."""
    costs, stops = Costs.of(problem), Stops.room(len(problem.users_m))
    stops.load(costs, start_m)
    point_j = 1.0 + stops.totals[0, ENERGY_J] / math.ceil(len(problem.users_m) / problem.capacity)
    best, best_m = (stops.totals[0, EXCESS], stops.totals[0, ENERGY_J]), start_m
    now = 0
    for stage, cooled in enumerate(np.linspace(0, 1, _STAGES).tolist()):
        search.progress("annealing", stage / _STAGES)
        # A user too many is cheap at first, so that full points can trade users, and then dear.
        excess_j = point_j * (0.08 * 30**cooled if heat > 0.01 and stage < _STAGES - 2 else 1e3)
        temperature_j = point_j * heat * (1e-4 / heat) ** (cooled**2)
        now = _walk(
            costs, problem.region, stops, now, moves // _STAGES, temperature_j, excess_j, search.rng
        )
        if (reached := (stops.totals[now, EXCESS], stops.totals[now, ENERGY_J])) < best:
            best, best_m = reached, stops.points_m(now)
    return best_m


@compiled
def _walk(
    costs: Costs,
    region: Region,
    stops: Stops,
    now: int,
    moves: int,
    temperature_j: float,
    excess_j: float,
    rng: Generator,
) -> int:
    """Shift, drop, add or carry off one point at a time, by Metropolis's rule."""
    totals = stops.totals
    for _ in range(moves):
        kind, user = rng.random(), int(rng.random() * len(costs.users))
        gone = int(rng.random() * totals[now, POINTS])
        x, y = stops.points[now, gone, X], stops.points[now, gone, Y]
        # Steps range from a fraction of a metre to the distance of a random user.
        step_m = math.hypot(costs.users[user, 0] - x, costs.users[user, 1] - y) + 10
        step_m *= 0.3 * 0.01 ** rng.random()
        if kind < 0.1:
            x, y, step_m = costs.users[user, 0], costs.users[user, 1], step_m / 10
        x, y = x + step_m * rng.standard_normal(), y + step_m * rng.standard_normal()
        x, y = allowed(costs, region, x, y)
        if 0.05 < kind < 0.13:
            gone = NONE
        change(costs, stops, now, 1 - now, gone, np.nan if kind > 0.93 else x, y)
        worse_j = totals[1 - now, ENERGY_J] - totals[now, ENERGY_J]
        worse_j += excess_j * (totals[1 - now, EXCESS] - totals[now, EXCESS])
        if worse_j <= -temperature_j * math.log(1 - rng.random()):
            now = 1 - now
    return now


def _in_flying_order(problem: HoverProblem, points_m: Floats) -> Floats:
    """Round the circle from its widest gap, or else the tour as it is, with no crossing left."""
    if problem.circle_m is not None:
        angles = np.arctan2(points_m[:, 1], points_m[:, 0])
        gaps = np.diff(np.sort(angles), append=angles.min() + 2 * math.pi)
        return np.roll(points_m[np.argsort(angles)], -int(gaps.argmax()) - 1, axis=0)
    tour_m = np.vstack([(0, 0), points_m, (0, 0)])
    while True:
        gaps_m = cdist(tour_m, tour_m)
        legs_m = np.diagonal(gaps_m, 1)
        saved_m = np.triu(legs_m[:, None] + legs_m - gaps_m[:-1, :-1] - gaps_m[1:, 1:], 1)
        first, second = np.unravel_index(saved_m.argmax(), saved_m.shape)
        if saved_m[first, second] < 1e-6:
            return tour_m[1:-1]
        tour_m[first + 1 : second + 1] = tour_m[second:first:-1].copy()
