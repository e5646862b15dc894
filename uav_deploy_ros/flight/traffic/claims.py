"""The air that each UAV may come to fill if it takes no further order from us."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.flight.fleet.reserve import climb_out_time_s
from uav_deploy_ros.flight.fleet.uav import STEERED, STRAYING, Uav
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Vector
from uav_deploy_ros.model.performance import braking_s
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.model.vehicle import ARRIVED_M, Mode, VehicleState, WayHome
from uav_deploy_ros.planning.returns.trips import corridor
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.planning.transit.contour import HUMP_M
from uav_deploy_ros.planning.transit.envelope import OVERSHOOT_M, ROOM_M, Envelope

STRAY_ROOM_M = 2.0
_BOB_M = 1.5
_DRIFT_S = 6.0
_SKY_M = 1e6
_STEP_UP_M = 8.0


class Claim(NamedTuple):
    """An upright wall over a line, or a post over a point."""

    start_m: Vector
    end_m: Vector
    low_m: float = -_SKY_M
    high_m: float = _SKY_M


@dataclass(frozen=True, eq=False)
class Claims:
    """Claims, and whose each is."""

    owners: list[Uav]
    rows: Floats
    """East and north of the start and of the end, the bottom and the top, and the room needed."""
    steepness: float
    """A metre of height counts for this many across, as UAVs hold their height more closely."""

    def of(self, chosen: Bools | list[bool]) -> "Claims":
        indices = np.flatnonzero(chosen)
        return Claims([self.owners[i] for i in indices], self.rows[indices], self.steepness)

    def __add__(self, more: "Claims") -> "Claims":
        return Claims(self.owners + more.owners, np.vstack([self.rows, more.rows]), self.steepness)

    @property
    def needed_m(self) -> Floats:
        return self.rows[:, 6]

    def spare_m(self, points_m: Floats) -> Floats:
        """By how much each point is clear of each claim, shape (points, claims)."""
        rows = self.rows
        offsets_m, spans_m = points_m[:, None, :2] - rows[:, :2], rows[:, 2:4] - rows[:, :2]
        along = (offsets_m * spans_m).sum(-1) / ((spans_m**2).sum(-1) + 1e-9)
        across_m = offsets_m - np.clip(along, 0, 1)[..., None] * spans_m
        up_m = points_m[:, 2:]
        apart_m = self.steepness * np.maximum(np.maximum(rows[:, 4] - up_m, up_m - rows[:, 5]), 0)
        return np.asarray(np.sqrt((across_m**2).sum(-1) + apart_m**2) - self.needed_m)

    def at_level(self, envelope: Envelope) -> "Claims":
        """Those that are in the way at the working height, and those of UAVs that we steer."""
        ends_m = self.rows[:, :4].reshape(-1, 2, 2)
        up_m = envelope.aloft(ends_m)[..., 2]
        apart_m = np.maximum(self.rows[:, 4] - up_m.max(1), up_m.min(1) - self.rows[:, 5])
        climbs = [uav.duty in STEERED and not uav.returning for uav in self.owners]
        return self.of(
            (self.steepness * apart_m < envelope.separation_m + ROOM_M) | np.array(climbs, bool)
        )

    @property
    def shapes(self) -> tuple[BaseGeometry, ...]:
        """As seen from above."""
        return tuple(shapely.convex_hull(shapely.multipoints(self.rows[:, :4].reshape(-1, 2, 2))))


def gather(scenario: Scenario, claims: list[tuple[Uav, Claim]]) -> Claims:
    separation_m = scenario.mission.fleet.min_separation_m
    needed_m = separation_m + ROOM_M
    rows = [
        (*start_m[:2], *end_m[:2], low_m, high_m, needed_m + STRAY_ROOM_M * (uav.duty in STRAYING))
        for uav, (start_m, end_m, low_m, high_m) in claims
    ]
    table = np.array(rows, float).reshape(-1, 7)
    known = np.isfinite(table).all(axis=1)
    return Claims([uav for uav, _ in claims], table, needed_m / (separation_m + 0.5)).of(known)


def claims_of(scenario: Scenario, uav: Uav, now_s: float) -> list[Claim]:
    state = uav.last_placed
    place_m = state.position_m
    if uav.trip and (uav.duty is Duty.FERRY or not uav.is_placed(now_s)):
        return _walls(uav.trip.way)
    if uav.left_aloft and math.isnan(place_m[0]):
        return [Claim(uav.pad_m, uav.pad_m)]  # Wherever it is, its way home ends there.
    if uav.duty in STRAYING:
        return _astray(scenario, uav, now_s)
    if uav.duty is Duty.LAUNCHING:
        top_m = float(scenario.world.aloft(place_m, scenario.height_m)[2])
        return [Claim(place_m, place_m, high_m=max(top_m, place_m[2]) + _BOB_M)]
    if uav.duty is Duty.LANDING or (uav.duty is Duty.LOST and state.is_fresh(now_s)):
        return [Claim(place_m, rest_m(state, now_s), high_m=place_m[2] + _BOB_M)]
    if uav.duty not in STEERED:
        # One that came down unseen is on its last course, or has returned to its pad.
        lines = [(place_m, end_m) for end_m in (rest_m(state, state.stamp_s), uav.goal_m)]
        lines += [(uav.pad_m, uav.pad_m)] * (uav.duty is Duty.LOST)
        seen = state.stamp_s == uav.state.stamp_s and not state.in_air
        return [
            Claim(*line, high_m=place_m[2] if seen else float(scenario.world.ground_m(line).max()))
            for line in lines
        ]
    # After a restart of the planner, only the bridge knows the goal.
    goal_m = uav.goal_m if math.isfinite(uav.goal_m[0]) else state.goal_m
    if math.dist(place_m[:2], goal_m[:2]) > ARRIVED_M:
        goal_m = beyond(place_m, goal_m, OVERSHOOT_M)
    # Over hills it may be on an earlier chord, which leads the same way at another slope.
    bob_m = _BOB_M + HUMP_M * (not scenario.world.is_level)
    claims = [way(place_m, end_m, bob_m) for end_m in (rest_m(state, now_s), goal_m, uav.braked_m)]
    claims.append(way(uav.braked_m, goal_m, bob_m))
    if uav.returning:
        claims += own_return(uav)
    return claims


def way(start_m: Vector, end_m: Vector, bob_m: float = _BOB_M) -> Claim:
    low_m, high_m = sorted((start_m[2], end_m[2]))
    return Claim(start_m, end_m, low_m - bob_m, high_m + bob_m)


def beyond(start_m: Vector, end_m: Vector, by_m: float) -> Vector:
    """The point on their line that is this far past its end."""
    share = by_m / max(math.dist(start_m, end_m), 1e-9)
    east_m, north_m, up_m = (b + share * (b - a) for a, b in zip(start_m, end_m, strict=True))
    return east_m, north_m, up_m


def own_return(uav: Uav) -> list[Claim]:
    """Of each way that it may hold: up, across and down."""
    place_m, under_way = uav.last_placed.position_m, uav.last_placed.mode is Mode.RETURN
    starts_m = [place_m] + [uav.goal_m] * (math.isfinite(uav.goal_m[0]) and not under_way)
    claims = []
    for held in uav.ways if math.isfinite(place_m[0]) else ():
        if held.stay_s:
            claims += _walls(held)
            continue
        for start_m in starts_m:
            path_m = held.rest_m(start_m) if under_way else held.path_m(start_m)
            claims += [each for line_m in pairwise(path_m) for each in _sloping(*line_m)]
        # A straight return lands where the vehicle believes its home to be.
        top_m = max(place_m[2], held.up_m)
        for pad_m in () if held.waypoints_m else {uav.pad_m, uav.former_pad_m} - {held.pad_m}:
            claims += [Claim(place_m, pad_m, top_m, top_m), Claim(pad_m, pad_m, high_m=top_m)]
    return claims


def _walls(way: WayHome) -> list[Claim]:
    corners_m = [(east_m, north_m, 0.0) for east_m, north_m in corridor(way).coords]
    return [Claim(*ends_m) for ends_m in pairwise(corners_m)]


@lru_cache(maxsize=4096)
def _sloping(start_m: Vector, end_m: Vector) -> tuple[Claim, ...]:
    """A line as steps, since a claim has one bottom and one top."""
    drop_m = min(abs(end_m[2] - start_m[2]), math.dist(start_m[:2], end_m[:2]))
    stops_m = np.linspace(start_m, end_m, 2 + int(drop_m / _STEP_UP_M))
    return tuple(way(vector(a_m), vector(b_m), 0.0) for a_m, b_m in pairwise(stops_m))


def _astray(scenario: Scenario, uav: Uav, now_s: float) -> list[Claim]:
    state = uav.last_placed
    place_m, ahead_m = state.position_m, _ahead_m(state, _DRIFT_S)
    course = [Claim(place_m, end_m) for end_m in (place_m, ahead_m, uav.goal_m, uav.braked_m)]
    if not uav.state.is_heard(now_s):
        unharmed = uav.state.position_ok and not uav.taken
        if unharmed and now_s - uav.heard_s > climb_out_time_s(scenario, uav):
            # It has climbed out, unless it still hears us, and so hovers at its goal.
            goal_m = uav.goal_m if math.isfinite(uav.goal_m[0]) else place_m
            ground_m = float(scenario.world.ground_m([place_m, goal_m]).max())
            course = [Claim(goal_m, goal_m), *(c._replace(high_m=ground_m) for c in course)]
        return course + own_return(uav)
    if not uav.is_placed(now_s):
        return course
    over_pad = math.dist(place_m[:2], uav.pad_m[:2]) < ROOM_M and state.velocity_mps[2] < -0.3
    if state.mode is Mode.LAND or (state.mode is Mode.RETURN and over_pad):
        return [claim._replace(high_m=place_m[2] + _BOB_M) for claim in course]
    if state.mode is Mode.RETURN:
        return [way(place_m, rest_m(state, now_s)), *own_return(uav)]
    return course


def rest_m(state: VehicleState, now_s: float) -> Vector:
    """Where it stops if it brakes now."""
    stop_s = braking_s(math.hypot(*state.velocity_mps[:2]))
    return _ahead_m(state, now_s - state.stamp_s + state.age_s + stop_s)


def _ahead_m(state: VehicleState, time_s: float) -> Vector:
    (east_m, north_m, up_m), (east_mps, north_mps, _) = state.position_m, state.velocity_mps
    return east_m + east_mps * time_s, north_m + north_mps * time_s, up_m
