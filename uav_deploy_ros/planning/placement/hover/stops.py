"""The energy of a set of hover points after one is added, removed or both.

Every hover method runs on this, so their times compare. A change costs one pass over the users.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.compiled import compiled, inlined
from uav_deploy_ros.planning.placement.hover.problem import BITS_PER_MB, HoverProblem
from uav_deploy_ros.planning.placement.region import Region, clamp

NONE = -1
_SAME_PLACE_M2 = 1e-6
X, Y, UP_S_PER_MB, LOAD, MOST_MB, LONGEST_S = range(6)
"""The columns of `Stops.points`."""
POINTS, ENERGY_J, EXCESS = range(3)
"""The entries of `Stops.totals`. The excess is the users over their points' capacity."""


class Costs(NamedTuple):
    """A problem as plain numbers."""

    users: Floats
    """East, north and megabytes."""
    circle_m: float
    """0 off the circle."""
    height_m2: float
    capacity: int
    seconds_per_mb: float
    """At one bit a second for each hertz."""
    base_snr: float
    uav_snr: float
    hover_w: float
    transmit_w: float
    flight_j_per_m: float
    flight_j_per_leg: float

    @classmethod
    def of(cls, problem: HoverProblem) -> "Costs":
        relay = problem.relay
        # Past the first few metres a leg's energy is a straight line in its length.
        per_m = (problem.leg_j(1000.0) - problem.leg_j(200.0)) / 800
        return cls(
            np.column_stack([problem.users_m, problem.data_mb]),
            float(problem.circle_m or 0),
            float(problem.height_m**2),
            problem.capacity,
            BITS_PER_MB / relay.bandwidth_hz,
            relay.snr_at_1_m(relay.base_power_w),
            relay.snr_at_1_m(relay.uav_power_w),
            float(problem.performance.hover_w),
            float(relay.transmit_weight * relay.uav_power_w),
            per_m,
            problem.leg_j(200.0) - 200 * per_m,
        )


class Stops(NamedTuple):
    """A few sets of points, by their first index: the present one, and room for trials."""

    points: Floats
    point_of: Ints
    squared_m2: Floats
    down_s: Floats
    totals: Floats

    @classmethod
    def room(cls, users: int) -> "Stops":
        shape = (4, users)
        points, point_of = np.zeros((4, users + 2, 6)), np.zeros(shape, dtype=np.int64)
        return cls(points, point_of, np.zeros(shape), np.zeros(shape), np.zeros((4, 3)))

    def load(self, costs: Costs, points_m: Floats) -> None:
        """Make these points the set with index 0."""
        self.points[0, : len(points_m), :2] = points_m
        self.totals[0, POINTS] = len(points_m)
        _cost_afresh(costs, self)

    def points_m(self, which: int) -> Floats:
        return self.points[which, : int(self.totals[which, POINTS]), :2].copy()


@compiled
def allowed(costs: Costs, region: Region, x: float, y: float) -> tuple[float, float]:
    """The nearest place on the circle, or in the region."""
    if costs.circle_m == 0:
        x, y = clamp(region, x, y)
        return x, y
    range_m = math.sqrt(x * x + y * y)
    if range_m == 0:
        return costs.circle_m, 0.0
    return x * costs.circle_m / range_m, y * costs.circle_m / range_m


@inlined
def _seconds_per_mb(costs: Costs, snr: float, level_m2: float) -> float:
    return costs.seconds_per_mb / math.log2(1 + snr / (level_m2 + costs.height_m2))


@inlined
def _nearest(points: Floats, count: int, x: float, y: float) -> tuple[int, float]:
    nearest, least = 0, np.inf
    for point in range(count):
        squared = (points[point, X] - x) ** 2 + (points[point, Y] - y) ** 2
        if squared < least:
            nearest, least = point, squared
    return nearest, least


@compiled
def _cost_afresh(costs: Costs, stops: Stops) -> None:
    points, count = stops.points[0], int(stops.totals[0, POINTS])
    for point in range(count):
        level_m2 = points[point, X] ** 2 + points[point, Y] ** 2
        points[point, UP_S_PER_MB] = _seconds_per_mb(costs, costs.base_snr, level_m2)
    for user in range(len(costs.users)):
        point, squared = _nearest(points, count, costs.users[user, 0], costs.users[user, 1])
        stops.point_of[0, user], stops.squared_m2[0, user] = point, squared
        stops.down_s[0, user] = costs.users[user, 2] * _seconds_per_mb(
            costs, costs.uav_snr, squared
        )
    _total(costs, stops, 0)


@compiled
def _total(costs: Costs, stops: Stops, which: int) -> None:
    points, count = stops.points[which], int(stops.totals[which, POINTS])
    point_of, down_s, users = stops.point_of[which], stops.down_s[which], costs.users
    for point in range(count):
        points[point, LOAD] = points[point, MOST_MB] = points[point, LONGEST_S] = 0.0
    sending_s = hovering_s = excess = flight_j = x = y = 0.0
    for user in range(len(users)):
        point = point_of[user]
        points[point, LOAD] += 1
        points[point, MOST_MB] = max(points[point, MOST_MB], users[user, 2])
        points[point, LONGEST_S] = max(points[point, LONGEST_S], down_s[user])
        sending_s += down_s[user]
    for point in range(count):
        hovering_s += points[point, MOST_MB] * points[point, UP_S_PER_MB] + points[point, LONGEST_S]
        excess += max(0.0, points[point, LOAD] - costs.capacity)
    for leg in range(count + 1 if costs.circle_m == 0 else 0):
        to_x, to_y = (points[leg, X], points[leg, Y]) if leg < count else (0.0, 0.0)
        flight_j += costs.flight_j_per_m * math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        flight_j += costs.flight_j_per_leg
        x, y = to_x, to_y
    energy_j = costs.hover_w * hovering_s + costs.transmit_w * sending_s + flight_j
    stops.totals[which, ENERGY_J], stops.totals[which, EXCESS] = energy_j, excess


@compiled
def _cheapest_gap(points: Floats, count: int, x: float, y: float) -> int:
    """Where in the tour from the base and back a new point adds the least flight."""
    best, least, last_x, last_y = 0, np.inf, 0.0, 0.0
    from_last_m = math.sqrt(x * x + y * y)
    for gap in range(count + 1):
        next_x, next_y = (points[gap, X], points[gap, Y]) if gap < count else (0.0, 0.0)
        to_next_m = math.sqrt((next_x - x) ** 2 + (next_y - y) ** 2)
        added_m = (
            from_last_m + to_next_m - math.sqrt((next_x - last_x) ** 2 + (next_y - last_y) ** 2)
        )
        if added_m < least:
            best, least = gap, added_m
        last_x, last_y, from_last_m = next_x, next_y, to_next_m
    return best


@compiled
def change(costs: Costs, stops: Stops, now: int, into: int, gone: int, x: float, y: float) -> None:
    """Write set `now` as set `into`, less point `gone` if any, plus one at x, y unless NaN."""
    old, new, users = stops.points[now], stops.points[into], costs.users
    count = 0
    for point in range(int(stops.totals[now, POINTS])):
        if point != gone:
            for column in range(LOAD):
                new[count, column] = old[point, column]
            count += 1
    added = len(new)
    # A second point at one place would only seem to share the first one's users.
    if not math.isnan(x) and _nearest(new, count, x, y)[1] > _SAME_PLACE_M2:
        added = count if costs.circle_m else _cheapest_gap(new, count, x, y)
        for point in range(count, added, -1):
            for column in range(LOAD):
                new[point, column] = new[point - 1, column]
        new[added, X], new[added, Y] = x, y
        new[added, UP_S_PER_MB] = _seconds_per_mb(costs, costs.base_snr, x * x + y * y)
        count += 1
    else:
        x = np.nan
    stops.totals[into, POINTS] = count
    if not 0 < count <= len(users):
        stops.totals[into, ENERGY_J] = stops.totals[into, EXCESS] = np.inf
        return
    point_of, squared_m2, down_s = stops.point_of, stops.squared_m2, stops.down_s
    for user in range(len(users)):
        point, squared, time_s = point_of[now, user], squared_m2[now, user], down_s[now, user]
        to_new = (users[user, 0] - x) ** 2 + (users[user, 1] - y) ** 2
        if to_new < squared or point == gone:
            if to_new < squared:
                point, squared = added, to_new
            else:
                point, squared = _nearest(new, count, users[user, 0], users[user, 1])
            time_s = users[user, 2] * _seconds_per_mb(costs, costs.uav_snr, squared)
        else:
            point -= (gone != NONE) & (point > gone)
            point += point >= added
        point_of[into, user], squared_m2[into, user], down_s[into, user] = point, squared, time_s
    _total(costs, stops, into)
