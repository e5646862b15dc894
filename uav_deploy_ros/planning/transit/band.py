"""Bending straight lines into a few legs that keep links and separation.

The stops between legs start on the straight lines and are then optimised like beads on an
elastic band. Each stretch of the way gets a relay tree whose edges pull, close pairs push, and
the longest line of each leg is kept short, since it sets the leg's time. The result is only a
proposal: the `Checker` has the last word.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.optimize import minimize

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.links.network import spanning_tree
from uav_deploy_ros.planning.transit.check import closest_progress
from uav_deploy_ros.planning.transit.envelope import (
    ERROR_GROWTH,
    HOVER_ERROR_M,
    SKEW_S,
    Envelope,
    peak_error_m,
)

_TREES_PER_LEG = 2
_STIFFNESS = (0.005, 0.02, 0.1, 0.5, 2.0, 5.0)
"""Cost per square metre of a broken limit, in metres of flight, round by round."""
_SPARE_M = 2.0
_NORM = 8
_FLIGHT_WEIGHT = 0.1
"""The weight of the mean line beside the longest, so that nobody wanders for free."""


def proposals(
    envelope: Envelope, starts_m: Floats, ends_m: Floats, legs: int, speed_mps: float, linked: bool
) -> Iterator[Floats]:
    """Ever stricter paths of shape (legs + 1, UAVs, 2), shaped for flight at `speed_mps`."""
    path_m = np.linspace(starts_m, ends_m, legs + 1)
    # Two UAVs that meet head-on need a nudge to choose a side.
    path_m[1:-1] += np.random.default_rng(legs).normal(0, 1.0, path_m[1:-1].shape)
    for round_, stiffness in enumerate(_STIFFNESS):
        cost = _Cost(envelope, path_m, speed_mps, stiffness, linked)
        found = minimize(
            cost, path_m[1:-1].ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 25}
        )
        path_m = cost.path(found.x)
        if round_ >= 2:
            yield path_m


class _Cost:
    """Flight time plus penalties, with the relay trees and margins fixed from one path."""

    def __init__(
        self, envelope: Envelope, path_m: Floats, speed_mps: float, stiffness: float, linked: bool
    ) -> None:
        self._ends_m = path_m[0], path_m[-1]
        self._stiffness = stiffness
        self._legs, self._uavs = len(path_m) - 1, path_m.shape[1]
        # The base and the lanes join the path as extra columns that never move.
        self._fixed_m = np.vstack([np.zeros((1, 2)), _lane_points(envelope)])
        self._linked = linked
        if linked:
            self._choose_trees(envelope, path_m, speed_mps)
        self._choose_pairs(envelope, path_m, speed_mps)

    def path(self, stops: Floats) -> Floats:
        first, last = self._ends_m
        return np.concatenate([first[None], stops.reshape(-1, self._uavs, 2), last[None]])

    def __call__(self, stops: Floats) -> tuple[float, Floats]:
        points_m = self._with_fixed(self.path(stops))
        flat_m = points_m.reshape(-1, 2)
        slope = np.zeros_like(points_m)
        cost = self._flight(points_m[:, : self._uavs], slope[:, : self._uavs])
        if self._linked:
            cost += self._penalty(flat_m, slope, *self._edges, self._edge_at, self._reach_m, 1.0)
        first, second = self._pairs
        gaps_m = flat_m[first] - flat_m[second]
        changes_m = flat_m[first + self._width] - flat_m[second + self._width] - gaps_m
        at = np.clip(closest_progress(gaps_m, changes_m), *self._window)
        cost += self._penalty(flat_m, slope, first, second, at, self._clear_m, -1.0)
        return cost, slope[1:-1, : self._uavs].ravel()

    @property
    def _width(self) -> int:
        return int(self._uavs + len(self._fixed_m))

    def _with_fixed(self, path_m: Floats) -> Floats:
        points_m = np.empty((len(path_m), self._width, 2))
        points_m[:, : self._uavs], points_m[:, self._uavs :] = path_m, self._fixed_m
        return points_m

    def _flight(self, path_m: Floats, slope: Floats) -> float:
        steps_m = path_m[1:] - path_m[:-1]
        lengths_m = np.sqrt((steps_m**2).sum(-1) + 4.0)
        longest_m = (lengths_m**_NORM).sum(1, keepdims=True) ** (1 / _NORM)
        weights = (lengths_m / longest_m) ** (_NORM - 1) + _FLIGHT_WEIGHT / self._uavs
        pull = steps_m * (weights / lengths_m)[..., None]
        slope[1:] += pull
        slope[:-1] -= pull
        return float(longest_m.sum() + _FLIGHT_WEIGHT * lengths_m.sum() / self._uavs)

    def _penalty(
        self,
        flat_m: Floats,
        slope: Floats,
        first: Ints,
        second: Ints,
        at: Floats,
        limit_m: Floats,
        sign: float,
    ) -> float:
        """Charge pairs, `at` a share of their leg, for being over (+1) or under (-1) a limit."""
        late, share = self._width, at[:, None]
        gaps_m = (1 - share) * (flat_m[first] - flat_m[second]) + share * (
            flat_m[first + late] - flat_m[second + late]
        )
        lengths_m = np.sqrt((gaps_m**2).sum(-1) + 1e-9)
        excess_m = sign * (lengths_m - limit_m)
        bad = np.flatnonzero(excess_m > 0)
        force = (2 * sign * self._stiffness * excess_m[bad] / lengths_m[bad])[:, None] * gaps_m[bad]
        before, after = (1 - share[bad]) * force, share[bad] * force
        where = np.concatenate([first[bad], second[bad], first[bad] + late, second[bad] + late])
        np.add.at(slope.reshape(-1, 2), where, np.concatenate([before, -before, after, -after]))
        return float(self._stiffness * (excess_m[bad] ** 2).sum())

    def _choose_trees(self, envelope: Envelope, path_m: Floats, speed_mps: float) -> None:
        shares = np.linspace(0, 1, _TREES_PER_LEG + 1)[:, None, None, None]
        over_m = envelope.overreach_m(path_m[:-1] + shares * np.diff(path_m, axis=0))
        weights = np.maximum(over_m[:-1], over_m[1:])
        # The two ends of the transit cannot move, so an edge that is too long there is no use.
        weights[0, 0] += 1e6 * (over_m[0, 0] > -2 * HOVER_ERROR_M)
        weights[-1, -1] += 1e6 * (over_m[-1, -1] > -2 * HOVER_ERROR_M)
        parents = spanning_tree(weights)[0][..., 1:]
        stretch, leg, uav = np.indices(parents.shape).reshape(3, -1)
        parent = parents.ravel()
        error_m = HOVER_ERROR_M + speed_mps * SKEW_S
        slant_m = envelope.world.clear_range_m + envelope.grace_m - error_m - _SPARE_M
        to_base_m = np.sqrt(max(slant_m**2 - envelope.height_m**2, 1.0))
        column = np.where(parent == 0, self._uavs, parent - 1)
        self._edges = np.tile(leg * self._width + uav, 2), np.tile(leg * self._width + column, 2)
        self._edge_at = np.concatenate([stretch, stretch + 1]) / _TREES_PER_LEG
        self._reach_m = np.tile(np.where(parent == 0, to_base_m, slant_m - error_m), 2)

    def _choose_pairs(self, envelope: Envelope, path_m: Floats, speed_mps: float) -> None:
        first, second = np.triu_indices(self._width, 1)
        wanted = (first < self._uavs) & (second != self._uavs)
        first, second = first[wanted], second[wanted]
        points_m = self._with_fixed(path_m)
        lengths_m = np.linalg.norm(np.diff(points_m, axis=0), axis=-1)
        errors_m = HOVER_ERROR_M + peak_error_m(lengths_m, speed_mps)
        clear_m = _SPARE_M + np.where(
            second < self._uavs,
            envelope.separation_m + errors_m[:, first] + errors_m[:, second],
            envelope.lane_width_m,
        )
        # Near the transit's fixed ends the error is still building up, and UAVs may be close.
        ramp = speed_mps * SKEW_S / ERROR_GROWTH / np.maximum(lengths_m.max(axis=1), 1.0)
        low, high = np.zeros(self._legs), np.ones(self._legs)
        low[0], high[-1] = min(ramp[0], 0.5), 1 - min(ramp[-1], 0.5)
        gaps_m = points_m[:, first] - points_m[:, second]
        changes_m = np.diff(gaps_m, axis=0)
        at = np.clip(closest_progress(gaps_m[:-1], changes_m), 0, 1)[..., None]
        near = np.linalg.norm(gaps_m[:-1] + at * changes_m, axis=-1) < 3 * clear_m
        leg, pair = np.nonzero(near)
        self._pairs = leg * self._width + first[pair], leg * self._width + second[pair]
        self._clear_m = clear_m[near]
        self._window = low[leg], high[leg]


def _lane_points(envelope: Envelope) -> Floats:
    lanes = shapely.segmentize(list(envelope.lanes), envelope.lane_width_m / 2)
    return np.asarray(shapely.get_coordinates(lanes))
