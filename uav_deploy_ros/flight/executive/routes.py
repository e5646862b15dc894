"""UAVs that each fly a route of their own, and do not stop at its waypoints.

Routes grow by one checked beat at a time. Each UAV flies its own at its own pace, and waits only
for those whose earlier lines cross its way, and those that it relays for or through.
"""

import math
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np

from uav_deploy_ros.flight.executive.manoeuvres import Interrupted, Manoeuvres
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import Uav, places_m
from uav_deploy_ros.flight.traffic.claims import ROOM_M, Claims, beyond
from uav_deploy_ros.flight.traffic.tethers import STRIDE_M, Tethers
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.performance import braking_s
from uav_deploy_ros.model.swarm import Duty
from uav_deploy_ros.model.vehicle import ARRIVED_M, STILL_MPS
from uav_deploy_ros.planning.transit.flow import Flow
from uav_deploy_ros.planning.transit.planner import is_linked, needs_no_relay
from uav_deploy_ros.planning.transit.tracking import right_of_way

_PLAN_AHEAD_S = 1.5
_STATE_PERIOD_S = 0.5
_MOST_LAG_S = 1.5
"""With more allowed for, it would turn before it is well inside a cell."""
_STUCK_S = 20.0
_JAMMED_S = 4.0
_MOST_BEHIND = 6
"""Beats. The others do not get further ahead of a late UAV than this."""


@dataclass(eq=False)
class _Step:
    beat: int
    start_m: Vector
    end_m: Vector
    stay_s: float
    parent: Uav | None
    tied: set[Uav]
    """Those that it relays for or through."""
    yields: set[Uav]
    began_s: float

    def turns_back_into(self, following: "_Step") -> bool:
        """Whether the turn between their lines is over a right angle."""
        (ax, ay, _), (bx, by, _), (cx, cy, _) = self.start_m, self.end_m, following.end_m
        return (bx - ax) * (cx - bx) + (by - ay) * (cy - by) < 0


class Routes:
    """Call `fly` at every tick. It holds nothing that matters after a stop."""

    def __init__(self, roster: Roster, moves: Manoeuvres) -> None:
        self._roster, self._moves, self._clearances = roster, moves, moves.clearances
        self._sky = moves.clear_sky
        self._steps: dict[Uav, list[_Step]] = {}
        self._beats = count()
        self._moved_s: dict[Uav, float] = {}
        self._going_s = roster.now_s
        self._news: list[tuple[float, int]] = []

    @property
    def uavs(self) -> list[Uav]:
        return list(self._steps)

    def ends_m(self, uavs: list[Uav]) -> Floats:
        """Where their routes end. One that has none is to start from where it is."""
        ends_m = [
            self._steps[u][-1].end_m if u in self._steps else u.state.position_m for u in uavs
        ]
        return np.array(ends_m)[:, :2]

    @property
    def booked_m(self) -> Floats:
        """Where UAVs will serve before their routes end, once for each beat."""
        return np.array([step.end_m[:2] for steps in self._steps.values() for step in steps])

    @property
    def need_relays(self) -> bool:
        return any(step.parent for steps in self._steps.values() for step in steps)

    @property
    def run_short(self) -> bool:
        """Whether a UAV would soon have to brake for want of its next beat."""
        if max(map(len, self._steps.values())) >= _MOST_BEHIND:
            return False
        fliers = [uav for uav, steps in self._steps.items() if not steps[-1].stay_s]
        ending = [uav for uav in self._steps if self._is_ending(uav, _PLAN_AHEAD_S)]
        # Those that stay lose nothing by waiting a little, and the plan has fresher news by it.
        late = all(len(self._steps[uav]) > 1 for uav in fliers)
        return any(late or uav in fliers for uav in ending)

    @property
    def are_flown(self) -> bool:
        done = self._moves.dispatcher.done
        return all(self._is_ending(uav, 0.0) and done(uav) for uav in self._steps)

    def add(self, uavs: list[Uav], flow: Flow, stay_s: float) -> None:
        """Another beat. Those that it does not move stay for `stay_s`."""
        leg, beat, now_s = flow.leg, next(self._beats), self._roster.now_s
        yields = right_of_way(leg, self._sky.separation_m + ROOM_M)
        parents = [uavs[parent - 1] if parent else None for parent in flow.parents]
        lines_m = self._sky.aloft(np.stack([leg.starts_m, leg.ends_m], axis=1)).tolist()
        for index, (start_m, end_m) in enumerate(lines_m):
            uav, parent = uavs[index], parents[index]
            tied = {
                each
                for each, its in zip(uavs, parents, strict=True)
                if its is uav or each is parent
            }
            first = {uavs[other] for other in np.flatnonzero(yields[index])}
            stays = leg.lengths_m[index] <= 2 * ARRIVED_M
            step = _Step(
                beat, tuple(start_m), tuple(end_m), stay_s * stays, parent, tied, first, now_s
            )
            self._steps.setdefault(uav, []).append(step)

    def release(self, uav: Uav) -> bool:
        """Let a UAV go its own way, if it needs no relay and is none."""
        if uav in self._steps and any(step.tied for step in self._steps[uav]):
            return False
        others = [other for other in self._steps if other is not uav]
        if others and not is_linked(self._sky, places_m(others)):
            return False
        if not needs_no_relay(self._sky, places_m([uav])):
            return False
        self._steps.pop(uav, None)
        return True

    def fly(self) -> None:
        now_s = self._roster.now_s
        news = [(uav.state.stamp_s, len(steps)) for uav, steps in self._steps.items()]
        if news != self._news:
            self._news = news
            self._move_on(now_s)
        self._watch(now_s)

    def _move_on(self, now_s: float) -> None:
        for uav, steps in self._steps.items():
            if len(steps) > 1 and self._is_through(uav, 0.0) and self._may_begin(uav, steps[1]):
                if not steps.pop(0).stay_s:
                    uav.strikes, uav.doubted = 0, False
                steps[0].began_s = self._going_s = now_s
        tethers, parents = None, {uav: steps[0].parent for uav, steps in self._steps.items()}
        for uav, (step, *_) in sorted(self._steps.items(), key=lambda each: each[1][0].beat):
            if not self._clearances.has_enough(uav, step.end_m):
                tethers = tethers or Tethers(self._sky, parents, parents)
                self._send_on(uav, step, tethers)

    def _is_through(self, uav: Uav, within_s: float) -> bool:
        """Whether its next line should begin this soon, so that it need not brake."""
        (step, *later), speed_mps = self._steps[uav], uav.speed_mps
        ahead_s = braking_s(speed_mps) + within_s
        # To turn back it must brake anyway, and an early turn would cut its time over the cell.
        if not (later and step.turns_back_into(later[0])):
            # Its next goto takes about as long to reach it as its state took to reach us.
            age_s = self._roster.now_s - uav.state.stamp_s + uav.state.age_s
            ahead_s += _STATE_PERIOD_S + min(_MOST_LAG_S, 2 * age_s)
        turn_m = speed_mps * ahead_s + 2 * ARRIVED_M
        near = math.dist(uav.state.position_m[:2], step.end_m[:2]) <= turn_m
        stayed = self._roster.now_s + within_s >= step.began_s + step.stay_s
        return near and stayed and bool(within_s or self._clearances.is_bound_for(uav, step.end_m))

    def _is_ending(self, uav: Uav, within_s: float) -> bool:
        return len(self._steps[uav]) == 1 and self._is_through(uav, within_s)

    def _may_begin(self, uav: Uav, step: _Step) -> bool:
        """Once all that it shares a link with are sent to the end of the beat before."""
        for other in (self._steps[uav][0].tied | step.tied) & self._steps.keys():
            theirs = self._steps[other][0]
            sent = self._clearances.is_bound_for(other, theirs.end_m)
            if theirs.beat + sent < step.beat:
                self._roster.wait(f"UAV {other.number}, with which it shares a link", uav)
                return False
        return True

    def _send_on(self, uav: Uav, step: _Step, tethers: Tethers) -> None:
        partners_m = {
            other: self._come_to_m(other, step.beat) for other in step.tied & self._steps.keys()
        }
        cleared_m = self._clearances.cleared_m(uav)
        goal_m, holder = tethers.allowed_m(uav, step.end_m, cleared_m, partners_m)
        if goal_m:
            first = self._ways_before(uav, step)
            speed_mps = self._sky.speed_mps
            holder = self._clearances.steer(uav, goal_m, speed_mps, first, (STRIDE_M, math.inf))
        if holder and self._clearances.cleared_m(uav) <= ARRIVED_M:
            self._roster.wait(f"UAV {holder.number} to fly on", uav)

    def _come_to_m(self, uav: Uav, beat: int) -> Vector:
        """How far it is along its line of this beat, or where that line is to begin."""
        step, place_m = self._steps[uav][0], uav.state.position_m
        if step.beat < beat:
            return step.end_m
        length_m = math.dist(step.start_m[:2], step.end_m[:2])
        left_m = min(length_m, math.dist(place_m[:2], step.end_m[:2]))
        return beyond(step.start_m, step.end_m, -left_m)

    def _ways_before(self, uav: Uav, step: _Step) -> Claims | None:
        """What is left of the lines that others are to fly first."""
        ways = []
        for other, steps in self._steps.items():
            last = step.beat if other in step.yields else step.beat - 1
            ends_m = [each.end_m for each in steps if each.beat <= last]
            ways += [(other, *line) for line in pairwise([other.state.position_m, *ends_m])]
        return self._clearances.ways_of(ways)

    def _watch(self, now_s: float) -> None:
        """A UAV that sticks holds up only some, and is blamed later."""
        uavs, failed, busy = self.uavs, [], False
        for uav in uavs:
            sent = self._clearances.cleared_m(uav) > ARRIVED_M
            if not sent or math.hypot(*uav.state.velocity_mps) > STILL_MPS:
                self._moved_s[uav] = now_s
            else:
                self._roster.wait("its autopilot to follow its target", uav)
            still_s = now_s - self._moved_s.setdefault(uav, now_s)
            if still_s > _STUCK_S or self._moves.dispatcher.failed(uav):
                failed.append(uav)
            step = self._steps[uav][0]
            busy |= sent or now_s < step.began_s + step.stay_s
        if failed:
            raise self._moves.blame(failed, "does not follow its route")
        if self._clearances.cut_off(uavs):
            raise Interrupted("a UAV outside the swarm is in the way")
        if busy or self.are_flown:
            self._going_s = now_s

    @property
    def are_jammed(self) -> bool:
        """Every UAV that has a way to fly has been waiting for another."""
        others_move = self._roster.on_errands() or self._roster.on(Duty.LAUNCHING, Duty.LANDING)
        return self._roster.now_s - self._going_s > (_STUCK_S if others_move else _JAMMED_S)
