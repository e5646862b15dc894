"""The one thing that flies routes, whoever has planned them.

A step begins when the UAVs that it shares links with are ready for it. Its UAV is then sent on as
far as its links hold, no claim is in the way, and no line of an earlier turn.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, Response, Uav, names
from uav_deploy_ros.flight.traffic.claims import Claims, beyond, rest_m
from uav_deploy_ros.flight.traffic.clearance import Clearances, Surroundings
from uav_deploy_ros.flight.traffic.tethers import STRIDE_M, Tethers
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.performance import braking_s
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import ARRIVED_M, ARRIVED_MPS, STATE_PERIOD_S, Action
from uav_deploy_ros.planning.route import BASE, UNLINKED, Routes, Step, vector
from uav_deploy_ros.planning.transit.check import Leg
from uav_deploy_ros.planning.transit.tracking import out_of_step

ASIDE = -math.inf
"""The turn of a short step out of the way, or to the working height."""
_TURNS_IN_A_PLAN = 100_000
_MOST_LAG_S = 1.5
"""With more allowed for, it would turn before it is well inside a cell."""
_LONGEST_STRIDE_M = 100.0
"""A longer one would claim air long before the UAV is there."""
_KEPT_OFF_M = 320.0
"""So much of an earlier route is kept clear, once its UAV is ready to fly it."""
_SETS_OFF_WITHIN_S = 10.0
_FOLLOWS_MPS = 0.2


@dataclass
class _Pace:
    """How a UAV is getting on with its first step."""

    since_s: float
    moved_s: float
    going_s: float
    """When it last got on, or waited for a UAV that did."""
    began_s: float = math.inf
    speed_mps: float = 0.0
    holder: Uav | None = None
    blocked: bool = False
    """Its holder is in the way, and not merely to go first."""
    was_held: bool = False
    goals_m: dict[tuple[Step, object], Vector] = field(default_factory=dict)


class Follower:
    """Call `move_on` and `fly` at every tick. Whoever gave a dropped route plans it again."""

    def __init__(self, roster: Roster, dispatcher: Dispatcher, clearances: Clearances) -> None:
        self._roster, self._dispatcher, self._clearances = roster, dispatcher, clearances
        self._paces: dict[Uav, _Pace] = {}
        self._in_step_s: dict[Leg, float] = {}
        self._news: object = None
        self._turning: list[Uav] = []
        self.turns = count(_TURNS_IN_A_PLAN, _TURNS_IN_A_PLAN)
        """The first turn of each plan."""
        self.drops = 0
        """A plan that was begun before the last drop is out of date."""
        self.jammed: set[Uav] = set()
        """Those whose last route ended in a jam."""
        self.flown: list[tuple[Uav, Step]] = []
        """The steps that ended in the last tick."""

    def give(self, routes: Routes) -> None:
        now_s, self._news = self._roster.now_s, None
        for number, steps in routes.items():
            if not (uav := self._roster[number]).steps:
                self._paces[uav] = _Pace(now_s, now_s, now_s)
            uav.steps += steps

    def drop(self, uavs: Iterable[Uav], why: str = "") -> None:
        """Stop these UAVs, and those whose routes rely on them. The rest fly on."""
        dropped, self.drops = list(uavs), self.drops + 1
        for uav in dropped:
            dropped += [other for other in self.relying_on(uav) if other not in dropped]
        stopped = sorted(
            (u for u in dropped if u.steps and u.duty in STEERED), key=lambda u: u.number
        )
        for uav in dropped:
            uav.steps = []
            self._paces.pop(uav, None)
        for uav in stopped:
            if self._clearances.cleared_m(uav) > ARRIVED_M or uav.speed_mps > ARRIVED_MPS:
                self._dispatcher.order(uav, Action.STOP)
        if why and stopped:
            self._roster.announce("stop", f"{names(stopped)} must stop: {why}")

    def turn_home(self, uav: Uav) -> None:
        """Drop its route. One that was last sent homeward, with no link at stake, is not stopped
        before `stop_unrouted`, and so keeps its speed if it has its way home by then.
        """
        alone = uav.steps and uav.steps[0].parent == BASE and not uav.steps[0].linked
        gain_m = math.dist(uav.state.position_m, uav.pad_m) - math.dist(uav.goal_m, uav.pad_m)
        if alone and not self.relying_on(uav) and gain_m > self._clearances.cleared_m(uav) / 2:
            uav.steps = []
            self._turning.append(uav)
        self.drop([uav])

    def stop_unrouted(self) -> None:
        turning, self._turning = self._turning, []
        for uav in (uav for uav in turning if uav.duty in STEERED and not uav.steps):
            self._dispatcher.order(uav, Action.STOP)

    def relying_on(self, uav: Uav) -> list[Uav]:
        return [u for u in self._paces if any(uav.number in step.linked for step in u.steps)]

    def end_m(self, uav: Uav) -> Vector:
        """Where its route ends, or where it comes to rest."""
        if uav.steps:
            return self._goal_m(uav, uav.steps[-1])
        moves = uav.speed_mps > ARRIVED_MPS
        return rest_m(uav.state, self._roster.now_s) if moves else uav.state.position_m

    def is_at_rest(self, uav: Uav) -> bool:
        return self._dispatcher.done(uav) and uav.speed_mps <= ARRIVED_MPS

    def is_ending(self, uav: Uav, within_s: float) -> bool:
        """Whether it needs another step this soon, if it is not to brake."""
        if len(uav.steps) != 1:
            return not uav.steps
        return self._paces[uav].began_s < math.inf and self._is_through(uav, within_s)

    def ways_before(self, uav: Uav, turn: float, yields: Iterable[int] = ()) -> Claims | None:
        """The lines that others are about to fly, and have the right to fly first."""
        ways, now_s = [], self._roster.now_s
        kept_m = max(_KEPT_OFF_M, 3 * self._clearances.spacing_m)
        for other, pace in self._paces.items():
            if other is uav or (pace.began_s > now_s > pace.since_s + _SETS_OFF_WITHIN_S):
                continue
            at_m, left_m = other.state.position_m, kept_m
            for step in other.steps:
                first = step.turn < turn or (step.turn == turn and other.number in yields)
                if not first or left_m <= 0:
                    break
                left_m -= math.dist(at_m, step.end_m)
                ways.append((other, at_m, beyond(at_m, step.end_m, min(0.0, left_m))))
                at_m = step.end_m
        return self._clearances.ways_of(ways)

    def move_on(self) -> None:
        """End the steps that are over, so that their UAVs can be given more in the same tick."""
        self.flown = []
        for uav in list(self._paces):
            self._move_on(uav)

    def fly(self) -> None:
        news = [(uav.state.stamp_s, len(uav.steps)) for uav in self._paces]
        if news != self._news:
            self._news = news
            self._send_on()
        self._watch()

    def _move_on(self, uav: Uav) -> None:
        """End its step if that is over. It runs on into the next, unless either is from rest."""
        (step, *later), pace, now_s = uav.steps, self._paces[uav], self._roster.now_s
        if pace.began_s > now_s:
            return
        runs_on = later and not (step.barrier or later[0].barrier or step.turn == ASIDE)
        if not (runs_on and self._is_through(uav, 0.0) and not self._awaited(uav, later[0])):
            if step.stay_s is not None:
                if now_s < pace.began_s + step.stay_s - 1e-6:
                    return
            elif not self._is_at(uav, self._goal_m(uav, step)):
                return
        self.flown.append((uav, uav.steps.pop(0)))
        if math.dist(step.start_m, step.end_m) > 10 * ARRIVED_M:
            uav.strikes = 0
            self.jammed.discard(uav)
        if later:
            self._paces[uav] = _Pace(now_s, pace.moved_s, now_s, goals_m=pace.goals_m)
            pace.goals_m.pop((step, self._roster.sky.kept_to(uav.level_m)), None)
        else:
            del self._paces[uav]

    def _send_on(self) -> None:
        now_s, waits = self._roster.now_s, dict[float, Uav | None]()
        tethers = others = None
        for uav, pace in sorted(self._paces.items(), key=lambda each: each[0].steps[0].turn):
            step, pace.holder, pace.blocked = uav.steps[0], None, False
            goal_m = self._goal_m(uav, step)
            if pace.began_s > now_s:
                if not (step.barrier and step.turn in waits):
                    waits[step.turn] = self._awaited(uav, step)
                if holder := waits[step.turn]:
                    pace.holder = holder
                    continue
                pace.began_s, pace.speed_mps = now_s, self._speed_mps(uav, step, goal_m)
            if self._is_sent(uav, goal_m) or self._clearances.has_enough(uav, goal_m):
                continue
            if self._dispatcher.brakes(uav) and not self._dispatcher.taken(uav):
                continue
            line_m, to_m = (step.start_m, step.end_m), goal_m
            if step.parent != UNLINKED:
                tethers = tethers or self._tethers()
                cleared_m, partners_m = self._clearances.cleared_m(uav), self._partners_m(uav, step)
                allowed_m, pace.holder = tethers.allowed_m(uav, goal_m, cleared_m, partners_m)
                if allowed_m is None:
                    continue
                to_m = allowed_m
            first = self.ways_before(uav, step.turn, step.yields)
            strides_m = (STRIDE_M / 2, math.inf) if step.leg else (STRIDE_M, _LONGEST_STRIDE_M)
            others = others or Surroundings(self._clearances, self._roster.uavs)
            claims = others.around(uav) + first if first else others.around(uav)
            pace.holder = self._clearances.steer(
                uav, to_m, line_m, pace.speed_mps, claims, strides_m
            )
            others.renew(uav)
            pace.blocked = pace.holder is not None

    def _awaited(self, uav: Uav, step: Step) -> Uav | None:
        """A UAV that has yet to be through an earlier step which this one depends on."""
        movers = {*(step.linked if step.barrier else (uav.number,))} if step.stay_s is None else {0}
        for other in self._paces:
            if step.leg and other.number in step.linked and self._dispatcher.brakes(other):
                return other
            for theirs in other.steps if other is not uav or step.barrier else ():
                if theirs.turn >= step.turn:
                    break
                if other.number in step.linked or not movers.isdisjoint(theirs.linked):
                    sent = theirs is other.steps[0] and self._paces[other].began_s < math.inf
                    if step.barrier or not (
                        sent and self._is_sent(other, self._goal_m(other, theirs))
                    ):
                        return other
        return None

    def _speed_mps(self, uav: Uav, step: Step, goal_m: Vector) -> float:
        flying = self._roster.sky.performance
        if step.leg is None:
            return flying.speed_mps
        return flying.cruise_mps(uav.state.position_m, goal_m, step.leg.duration_s)

    def _goal_m(self, uav: Uav, step: Step) -> Vector:
        goals_m, sky = self._paces[uav].goals_m, self._roster.sky.kept_to(uav.level_m)
        if (step, sky) not in goals_m:
            # One that steps aside keeps its height, even on its way up or down.
            aside = step.turn == ASIDE and step.start_m[:2] != step.end_m[:2]
            goals_m[step, sky] = step.end_m if aside else vector(sky.level(step.end_m))
        return goals_m[step, sky]

    def _is_at(self, uav: Uav, goal_m: Vector) -> bool:
        near = math.dist(uav.state.position_m, goal_m) <= ARRIVED_M
        return near and uav.speed_mps <= ARRIVED_MPS and self._is_sent(uav, goal_m)

    def _is_sent(self, uav: Uav, goal_m: Vector) -> bool:
        """One that was only braked has no place of its own yet, and may still drift."""
        if self._clearances.is_bound_for(uav, goal_m):
            return True
        held = self._dispatcher.action(uav) is not Action.STOP and self.is_at_rest(uav)
        return held and math.dist(uav.state.position_m, goal_m) <= ARRIVED_M / 2

    def _is_through(self, uav: Uav, within_s: float) -> bool:
        """Whether its next line should begin this soon, so that it need not brake."""
        (step, *later), speed_mps, now_s = uav.steps, uav.speed_mps, self._roster.now_s
        ahead_s, goal_m = braking_s(speed_mps) + within_s, self._goal_m(uav, step)
        # To turn back it must brake anyway, and an early turn would cut its time over the cell.
        if not (later and _turns_back(step, later[0])):
            # Its next goto takes about as long to reach it as its state took to reach us.
            age_s = now_s - uav.state.stamp_s + uav.state.age_s
            ahead_s += STATE_PERIOD_S + min(_MOST_LAG_S, 2 * age_s)
        near = math.dist(uav.state.position_m, goal_m) <= speed_mps * ahead_s + 2 * ARRIVED_M
        stayed = now_s + within_s >= self._paces[uav].began_s + (step.stay_s or 0.0)
        return near and stayed and bool(within_s or self._is_sent(uav, goal_m))

    def _tethers(self) -> Tethers:
        uavs = [uav for uav in self._roster.on(*STEERED) if uav.response < Response.HOME]
        parents = {uav: uav.steps[0].parent for uav in uavs if uav.steps}
        moving = [u for u in parents if not self._is_sent(u, self._goal_m(u, u.steps[-1]))]
        leaving = [uav for uav in uavs if uav.response is Response.LEAVE and uav.steps]
        return Tethers(self._roster.sky, uavs, parents, {*moving, *leaving})

    def _partners_m(self, uav: Uav, step: Step) -> dict[Uav, Vector]:
        """How far those have come that are to be its parent or its child in this same turn."""
        partners_m = {}
        for other in (self._roster[number] for number in step.linked if not step.barrier):
            theirs = next((each for each in other.steps if each.turn == step.turn), None)
            if theirs and (step.parent == other.number or theirs.parent == uav.number):
                now = other.steps[0]
                left_m = math.dist(other.state.position_m[:2], now.end_m[:2]) * (now is theirs)
                left_m = min(left_m, math.dist(now.start_m[:2], now.end_m[:2]))
                partners_m[other] = beyond(now.start_m, now.end_m, -left_m)
        return partners_m

    def _watch(self) -> None:
        roster, now_s = self._roster, self._roster.now_s
        for uav in self._clearances.cut_off([u for u in self._paces if u.steps[0].turn != ASIDE]):
            self.drop([uav], "a UAV outside the swarm is in the way")
        for uav in self._stuck():
            uav.strikes += 1
            roster.tell(uav, "does not follow its route", Level.WARNING)
            self.drop([uav], f"UAV {uav.number} does not follow its route")
            self._dispatcher.order(uav, Action.STOP)
        for uav, pace in self._paces.items():
            if self._is_going(uav) or (self._gets_on(uav) and not self._is_walled(pace)):
                pace.going_s = now_s
            pace.was_held |= uav.way_awaited_s < math.inf
            if pace.holder and self._clearances.cleared_m(uav) <= ARRIVED_M:
                pace.was_held = True
                what = "be out of its way" if pace.blocked else "fly on"
                roster.wait(f"UAV {pace.holder.number} to {what}", uav)
        for uav, pace in list(self._paces.items()):
            patience_s = limits.BLOCKED_S if self._gets_on(uav) else limits.JAMMED_S
            if uav.steps and now_s - pace.going_s > patience_s:
                self.jammed.add(uav)
                self.drop([uav])

    def _stuck(self) -> list[Uav]:
        """Those that do not follow their gotos or stops, or fall behind where all keep in step."""
        now_s, dispatcher, stuck = self._roster.now_s, self._dispatcher, []
        for uav in self._roster.on(*STEERED):
            if dispatcher.action(uav) is Action.STOP and dispatcher.failed(uav):
                stuck.append(uav)
            elif pace := self._paces.get(uav):
                sent = self._clearances.cleared_m(uav) > ARRIVED_M
                if not sent or math.hypot(*uav.state.velocity_mps) > _FOLLOWS_MPS:
                    pace.moved_s = now_s
                else:
                    self._roster.wait("its autopilot to follow its target", uav)
                if now_s - pace.moved_s > limits.STUCK_S or dispatcher.failed(uav):
                    stuck.append(uav)
        firsts = (uav.steps[0] for uav, pace in self._paces.items() if pace.began_s <= now_s)
        legs = {step.leg: step for step in firsts if step.leg and step.parent == UNLINKED}
        self._in_step_s = {leg: self._in_step_s.get(leg, now_s) for leg in legs}
        for leg, step in legs.items():
            uavs = [self._roster[number] for number in step.linked]
            held = np.array([uav in self._paces and self._paces[uav].was_held for uav in uavs])
            straggler = out_of_step(leg, np.array([_now_m(uav, now_s) for uav in uavs]), held)
            if straggler is None:
                self._in_step_s[leg] = now_s
            elif now_s - self._in_step_s[leg] > limits.OUT_OF_STEP_S:
                stuck.append(uavs[straggler])
        return list(dict.fromkeys(stuck))

    def _is_going(self, uav: Uav) -> bool:
        """Whether it flies, brakes, stays as it was planned to, or is being given a way home."""
        if uav.duty in (Duty.LAUNCHING, Duty.LANDING):
            return True
        if uav.duty not in STEERED:
            return False
        if uav.way_awaited_s < math.inf:
            return True
        pace = self._paces.get(uav)
        if pace and pace.began_s < math.inf and uav.steps[0].stay_s is not None:
            return True
        return not self.is_at_rest(uav)

    def _gets_on(self, uav: Uav) -> bool:
        """Whether the UAVs that it waits for, and those that they do, end in one that is going."""
        seen = {uav}
        while (pace := self._paces.get(uav)) and (holder := pace.holder) and holder not in seen:
            if self._is_going(holder):
                return True
            seen.add(uav := holder)
        return False

    def _is_walled(self, pace: _Pace) -> bool:
        holder = pace.holder
        return bool(pace.blocked and holder and holder.duty in STEERED and self.is_at_rest(holder))


def _turns_back(step: Step, following: Step) -> bool:
    """Whether the turn between their lines is over a right angle."""
    (ax, ay, _), (bx, by, _), (cx, cy, _) = step.start_m, step.end_m, following.end_m
    return (bx - ax) * (cx - bx) + (by - ay) * (cy - by) < 0


def _now_m(uav: Uav, now_s: float) -> tuple[float, float]:
    """Its place, carried forward to one instant for all."""
    (east_m, north_m, _), (east_mps, north_mps, _) = uav.state.position_m, uav.state.velocity_mps
    age_s = now_s - uav.state.stamp_s + uav.state.age_s
    return east_m + age_s * east_mps, north_m + age_s * north_mps
