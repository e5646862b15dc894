"""SaDEVPS and its baselines, after Zhang, Wang, Sun, Liu and Zhang (2024).

"UAV Deployment Optimization in UAV-assisted Wireless Communications". An individual is one hover
point, so the population is the whole deployment, and its size is the number of points.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.planning.placement.hover.problem import HoverProblem
from uav_deploy_ros.planning.placement.hover.stops import (
    ENERGY_J,
    EXCESS,
    NONE,
    POINTS,
    Costs,
    Stops,
    allowed,
    change,
)
from uav_deploy_ros.planning.placement.region import Region
from uav_deploy_ros.planning.placement.search import Search

EVALUATIONS = 100_000
LEARNING_PERIOD = 50
_REDRAWS = 200
_RAND_2, _SCALE, _CROSSOVER, _ENTERED = range(4)

Result = tuple[Floats, tuple[tuple[int, float], ...]]
"""The points, and the evaluations and energy after each generation that was legal."""


@dataclass
class _Learning:
    """What SaDEVPS has learnt of its two strategies and of the crossover rate."""

    rand_1_share: float = 0.5
    crossover_mean: float = 0.5
    trials: list[Floats] = field(default_factory=list)

    def draw(self, count: int, rng: Generator) -> Floats:
        if len(self.trials) == LEARNING_PERIOD:
            self._learn()
        settings = np.zeros((count, 4))
        settings[:, _RAND_2] = rng.random(count) > self.rand_1_share
        settings[:, _SCALE] = rng.normal(0.5, 0.3, count)
        settings[:, _CROSSOVER] = rng.normal(self.crossover_mean, 0.1, count)
        self.trials.append(settings)
        return settings

    def _learn(self) -> None:
        trials, self.trials = np.vstack(self.trials), []
        entered, second = trials[:, _ENTERED] > 0, trials[:, _RAND_2] > 0
        if entered.any():
            self.crossover_mean = float(trials[entered, _CROSSOVER].mean())
        # Equation 15, with a floor so that a period with no success does not end a strategy.
        one, two = (
            (entered & used).sum() / max(1, used.sum()) + 0.01 for used in (~second, second)
        )
        self.rand_1_share = one / (one + two)


def sadevps(problem: HoverProblem, search: Search, evaluations: int = EVALUATIONS) -> Result:
    """Strategy and crossover rate are learnt; a trial point may be added, or replace another."""
    return _evolve(problem, search, evaluations, _Learning(), None)


def devips(problem: HoverProblem, search: Search, evaluations: int = EVALUATIONS) -> Result:
    """The same loop with rand/1, F 0.6 and CR 0.5."""
    return _evolve(problem, search, evaluations, (0.6, 0.5), None)


def deem(problem: HoverProblem, search: Search, evaluations: int = EVALUATIONS) -> Result:
    """F 0.9, CR 0.9 and a fixed number of points: twice the least that capacity allows."""
    users = len(problem.users_m)
    fixed = min(users, 2 * math.ceil(users / problem.capacity))
    return _evolve(problem, search, evaluations, (0.9, 0.9), fixed)


def _evolve(
    problem: HoverProblem,
    search: Search,
    evaluations: int,
    control: _Learning | tuple[float, float],
    fixed: int | None,
) -> Result:
    costs, stops, rng = Costs.of(problem), Stops.room(len(problem.users_m)), search.rng
    used = 0
    while not used or (stops.totals[0, EXCESS] and used < _REDRAWS):
        stops.load(costs, _random_points(problem, fixed or len(problem.users_m), rng))
        used += 1
    now, history = 0, []
    while used < evaluations:
        count = int(stops.totals[now, POINTS])
        if isinstance(control, _Learning):
            settings = control.draw(count, rng)
        else:
            settings = np.tile([0.0, *control, 0.0], (count, 1))
        now, used = _generation(
            costs, problem.region, stops, now, settings, fixed is None, used, evaluations, rng
        )
        if not stops.totals[now, EXCESS]:
            history.append((used, float(stops.totals[now, ENERGY_J])))
        search.progress("evolving", used / evaluations)
    return stops.points_m(now), tuple(history)


def _random_points(problem: HoverProblem, count: int, rng: Generator) -> Floats:
    if problem.circle_m is None:
        region = problem.region
        return region.clamped(rng.uniform(region.low_m, region.high_m, (count, 2)))
    angles = rng.uniform(0, 2 * math.pi, count)
    return np.column_stack([problem.circle_m * np.cos(angles), problem.circle_m * np.sin(angles)])


@compiled
def _trial_points(points: Floats, settings: Floats, rng: Generator) -> Floats:
    """Mutation by rand/1 or rand/2, then binomial crossover."""
    count = len(settings)
    trials, others = np.empty((count, 2)), np.arange(count)
    for point in range(count):
        # Donors differ from each other and from the target, as far as there are enough points.
        for slot in range(min(6, count)):
            pick = slot + int(rng.random() * (count - slot))
            others[slot], others[pick] = others[pick], others[slot]
        for slot in range(min(5, count - 1)):
            if others[slot] == point:
                last = min(5, count - 1)
                others[slot], others[last] = others[last], others[slot]
        forced = int(rng.random() * 2)
        for axis in range(2):
            step = points[others[1 % count], axis] - points[others[2 % count], axis]
            if settings[point, _RAND_2]:
                step += points[others[3 % count], axis] - points[others[4 % count], axis]
            trials[point, axis] = points[point, axis]
            if axis == forced or rng.random() <= settings[point, _CROSSOVER]:
                trials[point, axis] = points[others[0], axis] + settings[point, _SCALE] * step
    return trials


@compiled
def _generation(
    costs: Costs,
    region: Region,
    stops: Stops,
    now: int,
    settings: Floats,
    variable: bool,
    used: int,
    evaluations: int,
    rng: Generator,
) -> tuple[int, int]:
    """Algorithm 2: each trial point is added, swapped in, or a point is dropped; the best stays."""
    totals, trials = stops.totals, _trial_points(stops.points[now], settings, rng)
    for index in range(len(trials)):
        x, y = allowed(costs, region, trials[index, 0], trials[index, 1])
        best, dropped = now, (now + 3) % 4
        for kind in range(3 if variable else 1):
            if used < evaluations:
                into, used = (now + 1 + kind) % 4, used + 1
                gone = NONE if kind == 1 else int(rng.random() * totals[now, POINTS])
                change(costs, stops, now, into, gone, np.nan if kind == 2 else x, y)
                excess, energy_j = totals[into, EXCESS], totals[into, ENERGY_J]
                level = excess == totals[best, EXCESS]
                saved_j = totals[best, ENERGY_J] - energy_j
                idle = kind == 2 and best == now and saved_j > -1e-6
                if excess < totals[best, EXCESS] or (level and (saved_j > 1e-6 or idle)):
                    best = into
        settings[index, _ENTERED] = best != now and best != dropped
        now = best
    return now, used
