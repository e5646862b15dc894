"""Hover points on the circle, by dynamic programming.

On a circle the nearest point is the nearest in bearing. So each point serves a run of users in
order of bearing, and the border between two runs lies halfway between their points. A state is
a run's first user and its point; choosing the run's end then fixes where the next point may be.
"""

import math

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.planning.placement.hover.problem import HoverProblem

_ANGLES_PER_USER = 2
_LONGEST_RUN = 60
_SWEEPS = (5, 120, 1_280_000_000_000)
"""The fewest and the most laps to try, and the work that sets their number in between.
The longer the lap, the less it matters where it begins."""
_CLEAR_RAD = 1e-9
_Tables = tuple[Floats, Floats, Floats, Floats, float, int]
"""The first arguments of `_sweep`."""


def best_on_circle(problem: HoverProblem) -> Floats | None:
    """Points at a few bearings between each two users; `None` if no such set is legal."""
    assert problem.circle_m is not None
    users, per = len(problem.users_m), _ANGLES_PER_USER
    run = min(problem.capacity, _LONGEST_RUN, users)
    bearings = np.arctan2(problem.users_m[:, 1], problem.users_m[:, 0])
    order = np.argsort(bearings)
    # The circle is unrolled, so that no run wraps round. Searches start in the second lap.
    bearings = (bearings[order] + 2 * math.pi * np.arange(7)[:, None]).ravel()
    angles = np.interp((np.arange(per * len(bearings)) + 0.5) / per, np.arange(7 * users), bearings)
    near = angles[per * (users + np.arange(users)[:, None] - run) + np.arange(2 * per * run)]
    range_m, relay = np.hypot(*problem.users_m[order].T)[:, None], problem.relay
    to_base_m2 = np.array(problem.circle_m**2 + problem.height_m**2)
    across_m2 = 2 * problem.circle_m * range_m * np.cos(near - bearings[:users, None])
    down_s = relay.seconds_per_mb(relay.uav_power_w, to_base_m2 + range_m**2 - across_m2)
    data_mb = problem.data_mb[order]
    up_s = data_mb * relay.seconds_per_mb(relay.base_power_w, to_base_m2)
    weight = relay.transmit_weight * relay.uav_power_w / problem.performance.hover_w
    tables: _Tables = (bearings, angles, up_s, down_s * data_mb[:, None], weight, run)

    best_cost, best = math.inf, None
    sweeps = max(_SWEEPS[0], min(_SWEEPS[1], _SWEEPS[2] // (users * run) ** 3))
    # A lap has to end as it began. With its start left free, it costs no more than that, so the
    # starts are tried in order of this bound.
    starts = sorted(
        (bound, first, per * (first - 1) + slot)
        for first in _first_users(tables, users, run, sweeps // 3)
        for slot, bound in enumerate(_sweep(*tables, first, -1, users)[0].tolist())
    )
    for tried, (bound, first, angle) in enumerate(starts[: _SWEEPS[1]]):
        if bound >= best_cost or (best is not None and tried >= 2 * sweeps // 3):
            break
        costs, lap = _sweep(*tables, first, angle, users)
        if (cost := costs[angle - per * (first - 1)]) < best_cost:
            best_cost, best = cost, angles[lap[:, 1]]
    if best is None:
        return None
    return np.column_stack([problem.circle_m * np.cos(best), problem.circle_m * np.sin(best)])


def _first_users(tables: _Tables, users: int, run: int, most: int) -> list[int]:
    """Where a lap may begin. Some run begins in any stretch of `run` users.

    If that is too many to try: a long path with free ends soon forgets them, so those in its
    middle are likely.
    """
    if most >= run:
        return list(range(users, users + run))
    firsts = _sweep(*tables, users, -1, min(2 * users, 16 * run))[1][:, 0].tolist()
    return sorted(firsts, key=lambda first: abs(first - firsts[len(firsts) // 2]))[:most]


@compiled
def _sweep(
    bearings: Floats,
    angles: Floats,
    up_s: Floats,
    down_s: Floats,
    weight: float,
    run: int,
    start: int,
    start_angle: int,
    length: int,
) -> tuple[Floats, Ints]:
    """The cost of `length` users by the angle that follows them, and the cheapest runs as rows of
    first user and angle.

    From a given angle the path must end at the same angle a lap later; from -1 its ends are free.
    """
    per, users = _ANGLES_PER_USER, len(up_s)
    width = per * (run + 1)
    cost = np.full((length + 1, width), np.inf)
    came_from = np.zeros((length + 1, width), np.int64)
    slot = start_angle - per * (start - 1)
    for each in range(width):
        if start_angle < 0 or each == slot:
            cost[0, each] = 0.0
    for step in range(length):
        first, own = start + step, (start + step) % users
        for each in range(width):
            so_far, angle = cost[step, each], per * (first - 1) + each
            if so_far == np.inf:
                continue
            up = down = sending = 0.0
            user, following = own, angle + 1
            for size in range(1, min(run, length - step) + 1):
                last = first + size - 1
                time_s = down_s[user, angle - per * (last - run)]
                up, down, sending = max(up, up_s[user]), max(down, time_s), sending + time_s
                total, user = so_far + up + down + weight * sending, (user + 1) * (user + 1 < users)
                # The next point is this one's mirror image in a border between two users.
                lowest = 2 * bearings[last] - angles[angle] + _CLEAR_RAD
                highest = 2 * bearings[last + 1] - angles[angle] - _CLEAR_RAD
                following = max(following, per * last)
                while angles[following] < highest and following < per * last + width:
                    to = following - per * last
                    if total < cost[step + size, to] and angles[following] > lowest:
                        cost[step + size, to], came_from[step + size, to] = (
                            total,
                            step * width + each,
                        )
                    following += 1
    if start_angle < 0:
        slot = int(np.argmin(cost[length]))
    total, step, count = cost[length, slot], length, 0
    path = np.zeros((length, 2), np.int64)
    while step > 0 and total < np.inf:
        step, slot = divmod(came_from[step, slot], width)
        path[count, 0], path[count, 1] = start + step, per * (start + step - 1) + slot
        count += 1
    return cost[length], path[:count]
