"""A mission from takeoff to landing: slots, battery swaps, and the way home."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

from uav_deploy_ros.flight.executive.homing import Homing
from uav_deploy_ros.flight.executive.manoeuvres import PLAN_WITHIN_S, Manoeuvres, Steps
from uav_deploy_ros.flight.executive.outputs import Outputs
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.swaps import Swaps
from uav_deploy_ros.flight.executive.task import Situation, Stations, Task
from uav_deploy_ros.flight.executive.touring import Touring
from uav_deploy_ros.flight.executive.uav import (
    COMMANDED,
    STEERED,
    STRAYING,
    Purpose,
    Uav,
    names,
    places_m,
)
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.swarm import (
    UNACCOUNTED_KIND,
    CellCount,
    Duty,
    Event,
    Level,
    Outcome,
    Phase,
    Table,
)
from uav_deploy_ros.model.words import last_seen
from uav_deploy_ros.planning.transit.planner import needs_no_relay
from uav_deploy_ros.planning.transit.spots import step_aside

_LISTEN_S = 5.0
_NO_WAY_TRIES = 3
_LANE_PATIENCE = 0.1
"""A try counts for this much while a UAV outside the swarm may yet get out of the way."""
_ENDINGS = {
    Outcome.COMPLETE: "The job is done",
    Outcome.UNREACHABLE: "The clients that are left are out of reach",
    Outcome.BATTERIES_SPENT: "The batteries are spent",
    Outcome.TIME_LIMIT: "The time limit is reached",
    Outcome.QUIET: "The search has gone quiet",
    Outcome.RECALLED: "The operator has ended the mission",
    Outcome.PREFLIGHT_FAILED: "Preflight has failed",
    Outcome.FAILED: "The mission cannot go on",
}


@dataclass
class Standing:
    """How far the mission is. With the roster, it is all that a restart needs."""

    started_s: float | None = None
    slot: int = 0
    dwelt_s: float = 0.0
    outcome: Outcome = Outcome.UNFINISHED
    holding: bool = False
    urgent: list[int] = field(default_factory=list)


class Sortie:
    """`run` may be dropped at any yield and started afresh: it reads its place from the roster."""

    def __init__(self, scenario: Scenario, task: Task, roster: Roster, outputs: Outputs) -> None:
        self.standing = Standing()
        self.phase, self.since_s = Phase.PREFLIGHT, 0.0
        self.cells: Table[CellCount] = Table(-math.inf, ())
        self.blind = False
        """The monitor is silent, so nobody moves for now."""
        self.idle = False
        """The swarm does nothing as one, so a UAV may leave it without a stop."""
        self.hold_is_firm_until_s = -math.inf
        """Later than this, a UAV that needs its reserve leaves even a held swarm."""
        self.moves = Manoeuvres(scenario, roster, outputs)
        self._scenario, self._task, self._roster, self._out = scenario, task, roster, outputs
        self._bound_for: tuple[list[Uav], Stations] | None = None
        self._swaps = Swaps(scenario, roster)
        self._touring = Touring(scenario, roster, self.moves, self._swaps)
        self._homing, self._tried_homing = Homing(roster, self.moves), False
        self._no_way = 0.0
        self._failed_legs = self._told_slot = 0
        self._planning: tuple[Future[Stations], float] | None = None

    @property
    def ending(self) -> bool:
        return self.standing.outcome is not Outcome.UNFINISHED

    def plan(self, work: Callable[[], Any]) -> "Future[Any]":
        """Start work of the task's. Its deadline runs on, even if the swarm stops meanwhile."""
        future = (self._out.plan or self._out.compute)(work)
        if self._planning is None or self._planning[0].done():
            self._planning = future, self._roster.now_s + PLAN_WITHIN_S
        return future

    @property
    def plan_is_overdue(self) -> bool:
        planning = self._planning
        return planning is not None and not planning[0].done() and self._roster.now_s >= planning[1]

    def enter(self, phase: Phase) -> None:
        if phase is not self.phase:
            self.phase, self.since_s = phase, self._roster.now_s

    def say(self, kind: str, text: str, level: Level = Level.INFO, uav: int = 0) -> None:
        self._out.event(Event(self._roster.now_s, kind, text, level, uav))

    def end(self, outcome: Outcome, detail: str = "") -> None:
        """Turn for home. The first reason stands."""
        if self.standing.outcome is Outcome.UNFINISHED:
            self.standing.outcome = outcome
            bad = outcome in (Outcome.FAILED, Outcome.PREFLIGHT_FAILED)
            text = _ENDINGS[outcome] + (f": {detail}" if detail else "")
            self.say("end", text, Level.ERROR if bad else Level.INFO)

    def run(self, stopped: bool = False) -> Steps[None]:
        if stopped:
            self.enter(Phase.HOLDING if self.standing.holding else Phase.RECOVERING)
            self.idle = True
            yield from self.moves.come_to_rest()
        while not self.ending or self._has_uavs_out() or self._waits_for_strays():
            self.idle = False
            yield from self._next()
        self._close()

    def _next(self) -> Steps[None]:
        roster, standing, ending = self._roster, self.standing, self.ending
        swarm, busy = roster.on(*STEERED), roster.on_errands()
        vertical = roster.on(Duty.LAUNCHING, Duty.LANDING)
        firm = standing.holding and roster.now_s < self.hold_is_firm_until_s
        homeward = ending and not standing.holding
        for uav in roster.on(Duty.LAUNCHING) if homeward else ():
            if not uav.sheltering:
                self.moves.errands.land(uav)
        if not (firm or busy or self.blind):
            self._call_in(places_m(swarm))
        leavers = [u for u in swarm if homeward or (u.duty is Duty.LEAVING and not firm)]
        leavers = [u for u in leavers if not (u.errand and u.errand.purpose >= Purpose.HOME)]
        if leavers and not self.blind:
            self.enter(Phase.RETURNING if ending else Phase.SWAPPING)
            yield from self._relieve(leavers)
        elif standing.holding:
            self.enter(Phase.HOLDING)
            yield from self._stand_by()
        elif roster.gives_way and not ending:
            self.enter(Phase.RECOVERING)
            if self._out_of_time():
                self.end(Outcome.TIME_LIMIT)
            yield from self._stand_by(self._awaited())
        elif ending or busy or vertical or self.blind:
            if ending:
                self.enter(Phase.RETURNING if swarm else Phase.LANDING)
            elif vertical and self.phase is not Phase.TAKEOFF:
                self.enter(Phase.SWAPPING)
            yield from self._stand_by(self._awaited())
        elif self._out_of_time():
            self.end(Outcome.TIME_LIMIT)
        elif (waiting := self._swaps.fit_to_launch()) and self.phase is not Phase.LISTENING:
            self.enter(Phase.SWAPPING if standing.slot else Phase.TAKEOFF)
            self.moves.launch(waiting)
            if swarm and not (roster.on(Duty.LAUNCHING) or roster.on_errands()):
                yield from self._slot(swarm, wait_for_launch=False)
            yield from self._stand_by()
        elif swarm:
            yield from self._slot(swarm)
        elif usable := roster.usable():
            self.enter(Phase.SWAPPING)
            self._judge(self._situation([]))
            yield from self._stand_by(f"{names(usable)} to be fit to fly")
        else:
            spent = not roster.spares and any(u.gauge.time_left_s < 600 for u in roster.uavs)
            self._judge(self._situation([]), only=Outcome.COMPLETE)
            self.end(Outcome.BATTERIES_SPENT if spent else Outcome.FAILED, "no UAV is left to fly")

    def _stand_by(self, for_what: str = "") -> Steps[None]:
        self.idle = True
        if for_what:
            self._roster.wait(for_what)
        yield

    def _awaited(self) -> str:
        """What keeps the mission waiting. A plain takeoff or landing of all is no wait."""
        roster = self._roster
        hovering = [uav for uav in roster.on(*STEERED) if uav.errand is None]
        if self.blind:
            return "the monitor"
        if roster.gives_way:
            return "an aircraft to pass" if roster.ceiling_m < math.inf else "its UAVs to take off"
        if self.ending and not roster.on(*COMMANDED):
            return f"{names(roster.on(*STRAYING))} to come down"
        if hovering and (busy := roster.on_errands() or roster.on(Duty.LANDING)):
            return f"{names(busy)} to land or rejoin"
        return f"{names(roster.on(Duty.LAUNCHING))} to take off" if hovering else ""

    def _has_uavs_out(self) -> bool:
        return any(uav.duty in COMMANDED or uav.sheltering for uav in self._roster.uavs)

    def _waits_for_strays(self) -> bool:
        """The roster gives up on a silent UAV. One that is heard is waited for a whole battery."""
        now_s, endurance_s = self._roster.now_s, self._scenario.battery.endurance_s
        return any(
            now_s - uav.since_s < endurance_s or not uav.state.is_heard(now_s)
            for uav in self._roster.on(*STRAYING)
        )

    def _close(self) -> None:
        roster = self._roster
        for uav in roster.on(Duty.GROUNDED, Duty.AWAITING_BATTERY):
            roster.assign(uav, Duty.LANDED)
        for uav in roster.unaccounted():
            place_m, heard = uav.last_placed.position_m, uav.state.is_heard(roster.now_s)
            if heard and uav.state.armed and uav.state.in_air:
                self.standing.outcome = Outcome.FAILED
            ago_s = roster.now_s - uav.last_placed.stamp_s + uav.last_placed.age_s
            where = last_seen(self._scenario.site.frame, place_m, ago_s)
            text = f"UAV {uav.number} is unaccounted for: {where}"
            self.say(UNACCOUNTED_KIND, text, Level.ERROR, uav.number)
        self.enter(Phase.DONE)

    def _slot(self, swarm: list[Uav], wait_for_launch: bool = True) -> Steps[None]:
        if self._bound_for is None or self._bound_for[0] != swarm:
            self._bound_for = None
            self.enter(Phase.LISTENING)
            yield from self.moves.wait(
                lambda: self._task.has_heard(self._situation(swarm)), _LISTEN_S, "client reports"
            )
            situation = self._situation(swarm)
            self._tell_progress()
            if self._judge(situation):
                return
            self.enter(Phase.PLANNING)
            if wait_for_launch and self._swaps.fit_to_launch():
                return
            work = self.plan(lambda: self._task.plan(situation, self.moves.clear_sky))
            if (planned := (yield from self.moves.result(work, "its planner"))) is None:
                return
            self._bound_for = swarm, planned
        stations = self._bound_for[1]
        if stations.beat_s and self._touring.begin(swarm, stations):
            self._bound_for, self._no_way = None, 0.0
            self.enter(Phase.SERVING)
            self._bound_for = yield from self._touring.run(
                self._ask, self._count_slot, self._is_over
            )
            if not self.ending:
                yield from self.moves.come_to_rest()
                self.enter(Phase.PLANNING)
        elif (yield from self._move(swarm, stations)):
            self._bound_for = None
            yield from self._stay(swarm, stations.dwell_s)

    def _move(self, swarm: list[Uav], stations: Stations) -> Steps[bool]:
        self.enter(Phase.PLANNING)
        envelope = self.moves.envelope()
        goals_m = step_aside(envelope, stations.points_m) if envelope.lanes else stations.points_m
        transit = yield from self.moves.route(swarm, goals_m, insist=self._no_way < _NO_WAY_TRIES)
        if transit is None:
            self._bound_for = None
            yield from self._note_no_way(bool(envelope.lanes))
            return False
        if self._call_in(goals_m, transit.duration_s + min(stations.dwell_s, SHORTEST_STAY_S)):
            return False
        self._no_way = 0
        cells = self._scenario.site.cells_at(goals_m).tolist()
        for uav, goal in zip(swarm, transit.goal_of, strict=True):
            uav.cell, uav.over_pad = cells[goal], False
        self.enter(Phase.TRANSIT)
        yield from self.moves.fly(swarm, transit)
        return True

    def _stay(self, swarm: list[Uav], dwell_s: float) -> Steps[None]:
        self.enter(Phase.SERVING)
        standing, last_s = self.standing, self.since_s
        while self._roster.now_s < self.since_s + dwell_s - 1e-6:
            yield
            standing.dwelt_s += self._roster.now_s - last_s
            last_s = self._roster.now_s
            if dwell_s > SHORTEST_STAY_S and (
                self._call_in(places_m(swarm)) or self._out_of_time()
            ):
                return
        self._count_slot({uav.cell for uav in swarm})
        self.enter(Phase.LISTENING)
        yield

    def _count_slot(self, served_cells: set[int]) -> None:
        standing = self.standing
        standing.slot, standing.dwelt_s = standing.slot + 1, 0.0
        for cell in sorted(served_cells.intersection(standing.urgent)):
            standing.urgent.remove(cell)
            self.say("urgent", f"Urgent cell {cell} has been served")

    def _ask(self, swarm: list[Uav], **under_way: Any) -> "Future[Stations]":
        """For the next beat of UAVs that fly on meanwhile."""
        self._tell_progress()
        situation = replace(self._situation(swarm), **under_way)
        return self.plan(lambda: self._task.plan(situation, self.moves.clear_sky))

    def _is_over(self) -> bool:
        if self._out_of_time():
            self.end(Outcome.TIME_LIMIT)
        return self._judge(self._situation([]))

    def _relieve(self, leavers: list[Uav]) -> Steps[None]:
        """Bring some UAVs down, linked if there is a way. If they are most, all come."""
        swarm, self._bound_for = self._roster.on(*STEERED), None
        few = 2 * len(leavers) <= len(swarm)
        if self._roster.gives_way:
            pass  # Transits are flown at the working height, so each goes alone.
        elif busy := self._roster.on_errands():
            # No transit can be flown among them, and without one a chain would come apart.
            if not needs_no_relay(self.moves.clear_sky, places_m(swarm)):
                yield from self._stand_by(f"{names(busy)} to land or rejoin")
                return
        elif not (few or self._tried_homing):
            self._tried_homing = True
            if not (yield from self._homing.run(swarm)):
                return
            leavers = []
        elif self._failed_legs < _NO_WAY_TRIES:
            self._failed_legs += 1
            yield from self.moves.come_to_rest()
            if not (few and (yield from self.moves.draw_in(leavers))):
                leavers = swarm
                yield from self.moves.draw_in(swarm, insist=False)
        self._failed_legs, self._tried_homing = 0, False
        for uav in leavers:
            self._roster.send(uav, Purpose.HOME, firm=False)
        self.moves.errands.tend()
        yield from self._stand_by()

    def _call_in(self, points_m: Floats, first_s: float = 0.0) -> bool:
        flying = self._roster.on(Duty.FLYING)
        if (self.ending and not self.standing.holding) or not flying:
            return False
        return self._swaps.call_in(flying, points_m, first_s)

    def _note_no_way(self, lanes_may_clear: bool) -> Steps[None]:
        self._no_way += _LANE_PATIENCE if lanes_may_clear else 1
        if self._no_way > 2 * _NO_WAY_TRIES:
            self.end(Outcome.FAILED, "no safe transit to the planned places was found")
        self.enter(Phase.RECOVERING)
        yield from self.moves.pause("a safe way to the planned places")

    def _tell_progress(self) -> None:
        slot, total = self.standing.slot, self._task.clients_total
        if slot > self._told_slot:
            self._told_slot, served = slot, self._task.clients_served(slot, self.cells)
            self.say("slot", f"Slot {slot}: {served}{f' of {total}' * (total >= 0)} clients served")

    def _judge(self, situation: Situation, only: Outcome | None = None) -> bool:
        verdict = self._task.verdict(situation)
        if verdict is not Outcome.UNFINISHED and only in (None, verdict):
            self.end(verdict)
        return self.standing.outcome is not Outcome.UNFINISHED

    def _out_of_time(self) -> bool:
        limit_s = self._scenario.mission.end.time_limit_s or math.inf
        return self._roster.now_s - (self.standing.started_s or 0.0) >= limit_s

    def _situation(self, swarm: list[Uav]) -> Situation:
        return Situation(
            self._roster.now_s,
            self.standing.slot,
            self.standing.dwelt_s,
            places_m(swarm),
            tuple(uav.over_pad for uav in swarm),
            len(self._roster.usable()),
            self.cells,
            self.since_s,
            tuple(self.standing.urgent),
            tuple(uav.gauge.time_left_s for uav in swarm),
        )
