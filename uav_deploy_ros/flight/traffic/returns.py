"""The way home that each vehicle holds, for the moment when its link is gone.

No UAV is sent where its way would not hold. After each goto its wait, or on level ground its
height, is chosen anew if its return would meet that of another.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, STRAYING, Response, Uav
from uav_deploy_ros.flight.traffic.claims import beyond, rest_m
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Vector
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.model.vehicle import FAILSAFE_HOLD_S, Mode, WayHome
from uav_deploy_ros.planning.returns.laying import Surveyor
from uav_deploy_ros.planning.returns.timetable import duration_s, meetings, timetable
from uav_deploy_ros.planning.returns.trips import corridor
from uav_deploy_ros.planning.route import vector

_POINT_EVERY_M, _LAID_AHEAD_M = 20.0, 500.0
_SAME_M = 2.0
_ROUNDABOUT_M = 60.0
"""A way is laid anew once it leads this much further than it need."""
_SEND_AGAIN_S = _CHECK_AGAIN_S = 2.0
_WORTH_S = 12
"""A wait is shortened only by this much or more, as each change is a write on the vehicle."""
_UPLOAD_S, _OVERDRAWN = 30.0, 20.0
"""What a new mission counts for, and each second of flight that the battery lacks."""
_WAY_STAMP_S = 1e-3


@dataclass
class _Check:
    """A way as it was last checked, for a UAV that was bound for `goal_m`."""

    way: WayHome
    goal_m: Vector
    rows: Floats
    again_s: float = math.inf
    lost_s: float | None = None
    """When its link was lost, or would have been for a return that began when its own did."""


class Returns:
    """Call `tend` at every tick, after the gotos have been sent."""

    def __init__(
        self, scenario: Scenario, roster: Roster, send: Callable[[int, WayHome], None]
    ) -> None:
        self._scenario, self._roster, self._send = scenario, roster, send
        self._least_s = scenario.mission.fleet.link_loss_s
        self._waits = min(self._least_s + limits.RETURN_WAIT_S, 300) + 1
        self._checks: dict[Uav, _Check] = {}
        self._sent_s: dict[Uav, float] = {}
        self._allowed: dict[Uav, tuple[Vector, float]] = {}
        """The last goal that each was allowed, and its speed."""
        self._unheld: dict[Uav, tuple[Vector, float]] = {}
        """Where and when each was last given a way that does not hold, for want of any."""
        self._surveyed = Surveyor(roster.sky, scenario.return_ceiling_m)

    def warm_up(self) -> None:
        way = self._scenario.straight_way(1, at_m := (0.0, 0.0, 0.0), 0.0)
        rows = timetable(self._scenario.performance, way, (at_m, at_m))
        meetings(rows, rows, 0.0, 1.0, 1)

    def hear(self, number: int, held: WayHome) -> None:
        uav = self._roster[number]
        uav.ways = [held, *(w for w in uav.ways if w.stamp_s > held.stamp_s + _WAY_STAMP_S / 4)]

    def renew(self, uav: Uav) -> None:
        """Replace a way that another run has stored, and that is taken for a straight one."""
        stamps_s = -math.inf, self._roster.now_s
        uav.ways = [self._scenario.straight_way(uav.number, uav.pad_m, at_s) for at_s in stamps_s]

    def store(self, uav: Uav, way: WayHome) -> WayHome:
        """Send it this way, and give that with its stamp."""
        way = replace(way, stamp_s=max(self._roster.now_s, uav.ways[-1].stamp_s + _WAY_STAMP_S))
        uav.ways = [uav.ways[0], *uav.ways[1:][-1:], way]
        self._sent_s.pop(uav, None)
        return way

    def allows(self, uav: Uav, goal_m: Vector, speed_mps: float) -> bool:
        """Whether it may be sent to a goal now. If not, a way that allows it is being stored.

        One that steps aside or is in a hurry does not wait, and its way follows it.
        """
        urgent = uav.response >= Response.HOME or (uav.steps and math.isinf(uav.steps[0].turn))
        if urgent:
            return True
        if uav.ways and (uav.ways[0].stay_s or not self._surveyor.is_open):
            needed_m = _line_m(uav.state.position_m, goal_m)
            holds = [self._surveyor.holds(way, needed_m) for way in uav.ways]
            if len(holds) == 1 and (not holds[0] or _is_roundabout(uav.ways[0], goal_m)):
                holds[0] |= not self._lay(uav, needed_m, holds[0])
            if not all(holds):
                uav.way_awaited_s = min(uav.way_awaited_s, self._roster.now_s)
                self._roster.wait("its way home to be stored", uav)
                return False
        self._allowed[uav], uav.way_awaited_s = (goal_m, speed_mps), math.inf
        return True

    def is_covered(self, uav: Uav) -> bool:
        """Whether the way that it holds is a safe one from where it is."""
        return self._surveyor.holds(uav.ways[0], np.array([uav.state.position_m]))

    def tend(self) -> None:
        roster = self._roster
        aloft = [uav for uav in roster.on(Duty.LAUNCHING, *STEERED, *STRAYING) if uav.ways]
        timed = [uav for uav in aloft if not uav.trip]
        self._checks = {uav: self._checks[uav] for uav in timed if uav in self._checks}
        astray = [uav for uav in timed if self._is_gone(uav)]
        for uav in timed:
            if uav not in astray:
                self._keep(uav, bool(astray))
        for uav in (*aloft, *roster.on(Duty.GROUNDED)):
            if len(uav.ways) < 2 or not uav.steps:
                uav.way_awaited_s = math.inf
            if uav.ways[1:] and roster.now_s >= self._sent_s.get(uav, -math.inf) + _SEND_AGAIN_S:
                self._sent_s[uav] = roster.now_s
                self._send(uav.number, uav.ways[-1])

    @property
    def _surveyor(self) -> Surveyor:
        sky, ferries = self._roster.sky, self._roster.uavs * self._scenario.mission.fleet.ferry
        corridors = tuple(corridor(uav.trip.way) for uav in ferries if uav.trip)
        if sky is not self._surveyed.sky or corridors != self._surveyed.corridors:
            self._surveyed = Surveyor(sky, self._scenario.return_ceiling_m, corridors)
            self._checks = {uav: it for uav, it in self._checks.items() if it.lost_s is not None}
            self._allowed.clear()
        return self._surveyed

    def _is_gone(self, uav: Uav) -> bool:
        """Whether its return is out of our hands. Its timetable then runs."""
        now_s, check = self._roster.now_s, self._checks.get(uav)
        if uav.state.is_heard(now_s) and uav.state.mode is not Mode.RETURN:
            if check and check.lost_s is not None:
                del self._checks[uav]
            return False
        if check is None or check.lost_s is None:
            way, at_m = uav.ways[0], uav.last_placed.position_m
            if uav.state.is_heard(now_s):
                lost_s, ends_m = now_s - way.delay_s - FAILSAFE_HOLD_S, (at_m, at_m)
            else:
                lost_s, ends_m = uav.heard_s, self._starts_m(uav)
            if math.isfinite(at_m[0]):
                rows = timetable(self._scenario.performance, way, ends_m)
                self._checks[uav] = _Check(way, ends_m[1], rows, lost_s=lost_s)
                uav.own_return_s = way.delay_s + FAILSAFE_HOLD_S + duration_s(rows)
        return True

    def _keep(self, uav: Uav, others_return: bool) -> None:
        surveyor, now_s, way = self._surveyor, self._roster.now_s, uav.ways[-1]
        if not uav.is_placed(now_s):
            return
        check, goal_m = self._checks.get(uav), self._goal_m(uav)
        pad_moved = math.dist(way.pad_m[:2], uav.pad_m[:2]) > _SAME_M
        same = check and not pad_moved and math.dist(check.goal_m, goal_m) <= _SAME_M
        at_m, at_s = self._unheld.get(uav, (uav.state.position_m, now_s))
        if math.dist(at_m, uav.state.position_m) > _SAME_M and now_s >= at_s + _CHECK_AGAIN_S:
            del self._unheld[uav]
            self._allowed.pop(uav, None)
            same = False
        if check and same and check.way.stamp_s == way.stamp_s:
            # Against a return that is under way, ours would start later with every second.
            if others_return:
                check.again_s = min(check.again_s, now_s + _CHECK_AGAIN_S)
            if now_s < check.again_s:
                return
        elif pad_moved or way.stay_s or self._allowed.get(uav, (None,))[0] != goal_m:
            needed_m = _line_m(uav.state.position_m, goal_m)
            if pad_moved or not surveyor.holds(way, needed_m):
                self._lay(uav, needed_m, False)
                return
        self._time(uav, way)

    def _lay(self, uav: Uav, needed_m: Floats, only_shorter: bool) -> bool:
        """Whether a new way was sent that holds from these points. None does for a UAV that is
        inside a new zone, and that must not keep it there. It gets another as it moves out.
        """
        old, height_m = uav.ways[-1], self._scenario.return_height_m(uav.number)
        if self._scenario.world.is_level:
            height_m = max(old.up_m - old.pad_m[2], self._scenario.return_heights_m[0])
        points_m = np.vstack([needed_m, self._route_m(uav, vector(needed_m[-1]))])
        way = self._surveyor.lay(replace(old, pad_m=uav.pad_m), height_m, points_m, len(needed_m))
        gain_m = _length_m(old, vector(needed_m[-1])) - _length_m(way, vector(needed_m[-1]))
        if gain_m < _ROUNDABOUT_M / 2 and only_shorter:
            return False
        self._time(uav, way)
        if not (holds := self._surveyor.holds(way, needed_m)):
            self._unheld[uav] = uav.state.position_m, self._roster.now_s
        return len(uav.ways) > 1 and holds

    def _time(self, uav: Uav, way: WayHome) -> None:
        """Send this way, or one like it, with the wait that keeps it from the others."""
        ends_m, flying = self._starts_m(uav), self._scenario.performance
        others = [(other, check) for other, check in self._checks.items() if other is not uav]
        best: tuple[float, WayHome, Floats, Bools] | None = None
        for option in [way, *self._other_heights(uav, way)]:
            rows = timetable(flying, option, ends_m)
            met = np.reshape([self._met(rows, it) for _, it in others], (-1, self._waits))
            # In seconds of flight. A meeting outweighs all that could be saved.
            costs_s = 1e5 * met.sum(axis=0) + np.arange(self._waits) + 1.0 * _WORTH_S
            costs_s[: self._least_s] = np.inf
            costs_s[way.delay_s] -= _WORTH_S * (option is way)
            costs_s += duration_s(rows) + _UPLOAD_S * (option.waypoints_m != way.waypoints_m)
            lacks_s = np.arange(self._waits) + duration_s(rows) - uav.gauge.time_left_s
            costs_s += _OVERDRAWN * lacks_s.clip(0)
            delay_s = int(costs_s.argmin())
            if best is None or costs_s[delay_s] < best[0]:
                best = costs_s[delay_s], replace(option, delay_s=delay_s), rows, met[:, delay_s]
            suits = delay_s <= way.delay_s and lacks_s[delay_s] <= 0
            if option is way and suits and not met[:, delay_s].any():
                break
        assert best is not None
        (_, way, rows, met), now_s = best, self._roster.now_s
        if way != uav.ways[-1]:
            way = self.store(uav, way)
        self._checks[uav] = check = _Check(way, ends_m[1], rows)
        uav.own_return_s = way.delay_s + FAILSAFE_HOLD_S + duration_s(rows)
        cruise_s, energy_j = flying.way_cost(np.array(way.path_m(ends_m[1])))
        uav.own_return_needs_s = uav.own_return_s + float(energy_j / flying.hover_w - cruise_s)
        for index in np.flatnonzero(met):  # The other may have a choice that this one lacks.
            others[index][1].again_s = min(others[index][1].again_s, now_s + _CHECK_AGAIN_S / 4)
            check.again_s = now_s + _CHECK_AGAIN_S

    def _met(self, rows: Floats, other: _Check) -> Bools:
        gone_s = 0.0 if other.lost_s is None else self._roster.now_s - other.lost_s
        apart_m = self._surveyed.sky.separation_m
        return meetings(rows, other.rows, other.way.delay_s - gone_s, apart_m, self._waits)

    def _other_heights(self, uav: Uav, way: WayHome) -> list[WayHome]:
        """On level ground. One that is on its way in need not climb at all."""
        scenario = self._scenario
        heights_m = [*scenario.return_heights_m, *[scenario.height_m] * (uav.duty is Duty.LEAVING)]
        ups_m = {round(way.pad_m[2] + up_m, 1) for up_m in heights_m} - {way.up_m}
        return [
            replace(way, up_m=up_m, waypoints_m=tuple((*at[:2], up_m) for at in way.waypoints_m))
            for up_m in sorted(ups_m) * scenario.world.is_level
        ]

    def _goal_m(self, uav: Uav) -> Vector:
        if uav.duty is Duty.LAUNCHING:
            return vector(self._roster.sky.level(uav.last_placed.position_m))
        sent = math.isfinite(uav.goal_m[0]) and (uav.steps or uav.duty is Duty.SILENT)
        return uav.goal_m if sent else rest_m(uav.last_placed, uav.last_placed.stamp_s)

    def _starts_m(self, uav: Uav) -> tuple[Vector, Vector]:
        """Between which its return would begin: it flies on to its goal while it waits."""
        place_m, goal_m = uav.last_placed.position_m, self._goal_m(uav)
        allowed_m, speed_mps = self._allowed.get(uav, (None, 0.0))
        if allowed_m != goal_m or not uav.steps:
            return place_m, goal_m
        leg_s = float(self._scenario.performance.leg_s(place_m, goal_m, speed_mps))
        short = max(0.0, 1 - self._least_s / leg_s)
        return beyond(place_m, goal_m, -short * math.dist(place_m, goal_m)), goal_m

    def _route_m(self, uav: Uav, from_m: Vector) -> Floats:
        """Points of what it is still to fly after this one."""
        stops_m = [from_m, *(step.end_m for step in uav.steps[:8])]
        points_m = np.vstack([np.zeros((0, 3)), *(_line_m(*ends) for ends in pairwise(stops_m))])
        return self._roster.sky.level(points_m[: int(_LAID_AHEAD_M / _POINT_EVERY_M)])


def _line_m(start_m: Vector, end_m: Vector) -> Floats:
    return np.linspace(start_m, end_m, 2 + int(math.dist(start_m, end_m) / _POINT_EVERY_M))


def _length_m(way: WayHome, start_m: Vector, skipped: int = 0) -> float:
    stops_m = [start_m, *way.waypoints_m[skipped:], way.pad_m]
    return sum(math.dist(a_m[:2], b_m[:2]) for a_m, b_m in pairwise(stops_m))


def _is_roundabout(way: WayHome, start_m: Vector) -> bool:
    """As for a UAV that has passed its first waypoint on its way in."""
    return _length_m(way, start_m) > _length_m(way, start_m, 1) + _ROUNDABOUT_M
