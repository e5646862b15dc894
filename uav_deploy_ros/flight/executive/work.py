"""The task in flight: asking it for routes, and keeping count of slots and of urgent cells."""

import math
from concurrent.futures import Future

import numpy as np

from uav_deploy_ros.flight.executive.batteries import Reserves
from uav_deploy_ros.flight.executive.ferries import Ferries
from uav_deploy_ros.flight.executive.pads import Pads
from uav_deploy_ros.flight.executive.rules import invoke
from uav_deploy_ros.flight.executive.task import Flyer, Situation, Task, Traffic
from uav_deploy_ros.flight.executive.ways import Ways
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import STEERED, STRAYING, Response, Uav, pads_m, places_m
from uav_deploy_ros.flight.traffic.clearance import Clearances
from uav_deploy_ros.flight.traffic.follower import ASIDE, Follower
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site.derive import LINK_SPACINGS
from uav_deploy_ros.model.swarm import CellCount, Duty, Level, Outcome, Phase, Reason, Table
from uav_deploy_ros.planning.route import Routing, vector
from uav_deploy_ros.planning.transit.planner import is_linked, needs_no_relay

_PLAN_AHEAD_S = 1.5
_LANE_PATIENCE = 0.1
"""A try counts for this much while a UAV outside the swarm may yet get out of the way."""
_SPENT_S = 600.0


class TaskRunner:
    """Call `tend` at every tick."""

    def __init__(
        self,
        scenario: Scenario,
        task: Task,
        roster: Roster,
        traffic: tuple[Dispatcher, Clearances, Follower],
        helpers: tuple[Ways, Pads, Reserves, Ferries],
        outputs: Outputs,
    ) -> None:
        self.cells: Table[CellCount] = Table(-math.inf, ())
        self._scenario, self._task, self._roster, self._out = scenario, task, roster, outputs
        self._dispatcher, self._clearances, self._follower = traffic
        self._ways, self._pads, self._batteries, self._ferries = helpers
        self._asked: tuple[Future[Routing | None], list[Uav], int] | None = None
        self._asked_s = self._listening_s = self._ticked_s = self._retry_s = 0.0
        self._slot_s = float(roster.state.dwelt_s)
        self._over: dict[Uav, tuple[int, float]] = {}
        """The cell that each is at work over, and since when."""
        self._launch: frozenset[int] = frozenset()
        self._failures, self._jammed = 0.0, False
        self._told_slot, self._told_served = roster.state.slot, ""

    @property
    def planning_s(self) -> float:
        """For how long the planner has been at its present plan."""
        busy = self._asked and not self._asked[0].done()
        return self._roster.now_s - self._asked_s if busy else 0.0

    @property
    def is_planning(self) -> bool:
        return self._asked is not None and not self._roster.state.ending

    @property
    def waits_for_aircraft(self) -> bool:
        """Where all move together, one that gives way holds up the rest."""
        return self._roster.gives_way and not (self._task.slot_s and self._workers())

    @property
    def phase(self) -> Phase:
        """Of a swarm that is free to work."""
        roster, workers = self._roster, self._workers()
        if self._is_gathering(workers) or not (workers or self._task.slot_s):
            return Phase.SWAPPING if roster.state.slot else Phase.TAKEOFF
        steps = [uav.steps[0] for uav in workers if uav.steps and uav.steps[0].barrier]
        if steps:
            return Phase.TRANSIT if any(step.leg for step in steps) else Phase.SERVING
        if self._task.slot_s:
            able = workers or roster.on(Duty.GROUNDED, Duty.FERRY)
            return Phase.SERVING if able else Phase.SWAPPING
        if self._asked:
            return Phase.PLANNING
        ready = roster.now_s >= self._retry_s and all(map(self._is_ready, workers))
        return Phase.LISTENING if ready and not any(u.steps for u in workers) else Phase.RECOVERING

    def wanted(self) -> list[Uav]:
        """Those on their pads that are to take off."""
        waiting = [uav for uav in self._roster.on(Duty.GROUNDED) if not uav.barred]
        return [u for u in waiting if self._task.launches_all or u.number in self._launch]

    def tend(self, paused: bool) -> None:
        roster, task, workers = self._roster, self._task, self._workers()
        counted = self._count(workers, paused)
        if self._asked and self._asked[0].done():
            self._take()
        if paused or roster.state.ending or counted:
            return
        situation = self._situation(workers)
        due = task.is_due(situation) and roster.now_s >= self._retry_s
        if (due or task.slot_s or not workers) and self._is_over(situation):
            return
        if self._asked:
            roster.wait("its planner")
        elif due and self._may_plan(workers):
            self._ask(situation)
            if self._asked and self._asked[0].done():
                self._take()
        elif roster.now_s < self._retry_s:
            roster.wait("a safe way to the planned places")

    def _workers(self) -> list[Uav]:
        return [uav for uav in self._roster.on(Duty.FLYING) if uav.response is Response.WORK]

    def _is_ready(self, uav: Uav) -> bool:
        if uav.steps:
            return uav.steps[-1].turn != ASIDE
        return not uav.off_height and not self._dispatcher.brakes(uav)

    def _is_gathering(self, workers: list[Uav]) -> bool:
        """Whether all that are to work are still over their pads, and some still climb."""
        climbing = self._roster.on(Duty.LAUNCHING) or any(uav.off_height for uav in workers)
        return bool(climbing) and all(uav.over_pad for uav in workers)

    def _may_plan(self, workers: list[Uav]) -> bool:
        """One that is not ready holds up the rest only where links need it, or it needs them."""
        roster, late = self._roster, [uav for uav in workers if not self._is_ready(uav)]
        unrouted = (u for u in roster.on(*STEERED) if u.response is Response.LEAVE and not u.steps)
        if self._ways.is_planning or self._is_gathering(workers):
            return False
        if not (late := [*late, *unrouted]):
            return True
        ends_m = np.reshape([self._follower.end_m(u) for u in workers if u not in late], (-1, 3))
        alone = needs_no_relay(roster.sky, [uav.state.position_m for uav in late])
        return bool(self._task.slot_s) and alone and is_linked(roster.sky, ends_m[:, :2])

    def _count(self, workers: list[Uav], paused: bool) -> bool:
        """True if a stay of all has just ended."""
        roster, state, task = self._roster, self._roster.state, self._task
        now_s, passed_s = roster.now_s, min(roster.now_s - self._ticked_s, limits.RETRY_S)
        self._ticked_s, self._jammed = now_s, self._jammed or self._note_jams(workers)
        flown = [step for uav, step in self._follower.flown if uav in workers]
        if any(
            step.turn != ASIDE and (step.stay_s is not None or not step.barrier) for step in flown
        ):
            self._failures = 0.0
        staying = self.phase is Phase.SERVING and not paused and not state.ending
        stayed = not task.slot_s and any(step.stay_s is not None for step in flown)
        if not task.slot_s and (stayed or self.phase is not Phase.LISTENING or paused):
            self._listening_s = now_s
        self._note_cells(workers if staying or stayed else [])
        self._slot_s += passed_s * staying
        if stayed or 0 < task.slot_s <= self._slot_s:
            state.slot, self._slot_s = state.slot + 1, (self._slot_s - task.slot_s) * (not stayed)
        state.dwelt_s = 0 if task.slot_s else int(self._slot_s)
        return stayed

    def _note_jams(self, workers: list[Uav]) -> bool:
        jammed = [uav for uav in workers if uav in self._follower.jammed and not uav.steps]
        if jammed := [uav for uav in jammed if not uav.off_height]:
            self._follower.jammed.difference_update(jammed)
            self._fail(retry_s=0.0)
        return bool(jammed)

    def _note_cells(self, workers: list[Uav]) -> None:
        now_s, state, sky = self._roster.now_s, self._roster.state, self._roster.sky
        cells = self._scenario.site.cells_at(places_m(workers)).tolist()
        low = sky.is_at_work(np.reshape([uav.state.position_m for uav in workers], (-1, 3)))
        before, self._over = self._over, {}
        for uav, cell in ((u, c) for u, c, works in zip(workers, cells, low, strict=True) if works):
            was, since_s = before.get(uav, (-1, now_s))
            self._over[uav] = cell, since_s if was == cell else now_s
            stayed = now_s - self._over[uav][1] >= self._task.urgent_stay_s - 0.6
            if stayed and cell in state.urgent:
                state.urgent.remove(cell)
                text = f"Urgent cell {cell} has been served"
                self._roster.announce("urgent", text, Level.INFO, cells=(cell,))

    def _is_over(self, situation: Situation) -> bool:
        roster, state, task = self._roster, self._roster.state, self._task
        if state.slot > self._told_slot:
            self._told_slot, total = state.slot, task.clients_total
            served = f"{task.clients_served(state.slot, self.cells)}{f' of {total}' * (total >= 0)}"
            if served != self._told_served or not task.slot_s:
                roster.announce("slot", f"Slot {state.slot}: {served} clients served", Level.INFO)
            self._told_served = served
        verdict = task.verdict(situation)
        if not situation.fleet and verdict is not Outcome.COMPLETE:
            spent = not state.spares and any(u.gauge.time_left_s < _SPENT_S for u in roster.uavs)
            roster.end(
                Outcome.BATTERIES_SPENT if spent else Outcome.FAILED, "no UAV is left to fly"
            )
        elif verdict is not Outcome.UNFINISHED:
            roster.end(verdict)
        return state.ending

    def _ask(self, situation: Situation) -> None:
        roster, site = self._roster, self._scenario.site
        uavs = [roster[number] for number in situation.flying]
        others = [uav for uav in roster.uavs if uav not in uavs]
        passing = [uav for uav in others if uav.duty in STEERED and uav.steps]
        homing = [uav for uav in others if uav.duty in STEERED and uav.response >= Response.LEAVE]
        traffic = Traffic(
            roster.sky,
            self._clearances.sky_beside([uav for uav in others if uav not in passing]),
            pads_m(homing),
            next(self._follower.turns),
            bool(passing) or any(uav.strikes for uav in uavs),
            self._jammed,
            self._failures < limits.TRIES / 2,
            self._scenario.world.clear_range_m >= LINK_SPACINGS * site.spacing_m,
        )
        work = (self._out.plan or self._out.compute)(lambda: self._task.plan(situation, traffic))
        self._asked, self._asked_s = (work, uavs, self._follower.drops), roster.now_s
        if self._task.slot_s:
            self._listening_s = roster.now_s

    def _take(self) -> None:
        assert self._asked is not None
        (work, uavs, drops), self._asked = self._asked, None
        roster, follower = self._roster, self._follower
        if roster.state.ending or drops != follower.drops or not {*uavs} <= {*self._workers()}:
            return
        if (plan := work.result()) is None:
            self._fail(limits.RETRY_S)
            return
        ends_m = {uav.number: follower.end_m(uav) for uav in uavs if uav.number not in plan.rest}
        ends_m |= {number: steps[-1].end_m for number, steps in plan.routes.items()}
        jobs = {
            number: steps for number, steps in plan.routes.items() if number not in plan.reliefs
        }
        if tired := self._batteries.cannot_fly(jobs, ends_m, self._task.least_stay_s):
            for uav in sorted(tired, key=lambda uav: uav.number):
                invoke(roster, Reason.BATTERY, uav)
            return
        follower.give(plan.routes)
        self._launch, self._jammed = plan.launch, False
        cells = self._scenario.site.cells_at([ends_m[number][:2] for number in plan.routes])
        for number, cell in zip(plan.routes, cells.tolist(), strict=True):
            roster[number].cell, roster[number].over_pad = cell, False
        for number, trip in plan.trips.items():
            self._ferries.send(roster[number], trip)
        for number in sorted(plan.rest):
            invoke(roster, Reason.NOT_NEEDED, roster[number])
        for number in sorted(plan.deaf):
            invoke(roster, Reason.DEAF, roster[number])
        for uav in roster.on(Duty.GROUNDED):
            if uav.number in plan.swap:
                self._pads.swap(uav, "needs a fresh battery for its next job")

    def _fail(self, retry_s: float) -> None:
        others = self._roster.on(*STRAYING, Duty.LEAVING, Duty.LANDING, Duty.LAUNCHING)
        self._failures += _LANE_PATIENCE if others else 1
        self._retry_s = self._roster.now_s + retry_s
        if self._failures > limits.TRIES:
            self._roster.end(Outcome.FAILED, "no safe way to the planned places was found")

    def _needed_s(self) -> dict[int, float]:
        """By relay, until the last of those on their way home is through with it."""
        needed_s: dict[int, float] = {}
        for uav in self._roster.on(Duty.LEAVING):
            at_m, time_s = uav.state.position_m, 0.0
            for step in uav.steps:
                time_s += math.dist(at_m, step.end_m) / self._roster.sky.speed_mps
                needed_s |= {hop: max(time_s, needed_s.get(hop, 0.0)) for hop in step.linked}
                at_m = step.end_m
        return needed_s

    def _situation(self, workers: list[Uav]) -> Situation:
        roster, state, follower = self._roster, self._roster.state, self._follower
        flying, waiting, needed_s = {}, {}, self._needed_s()
        swap_s = self._scenario.mission.fleet.swap_time_s
        for uav in filter(self._is_ready, workers):
            cell, since_s = self._over.get(uav, (-1, roster.now_s))
            flying[uav.number] = Flyer(
                uav.state.position_m,
                follower.end_m(uav),
                uav.pad_m,
                uav.gauge.time_left_s,
                tuple(uav.steps),
                follower.is_ending(uav, _PLAN_AHEAD_S) and not uav.awaited,
                uav.over_pad,
                cell,
                roster.now_s - since_s,
                needed_s.get(uav.number, 0.0),
            )
        for uav in roster.on(Duty.GROUNDED, Duty.LAUNCHING):
            if uav.response is Response.WORK and not (
                uav.sheltering or uav.gives_way or uav.barred
            ):
                at_m, left_s = uav.state.position_m, uav.gauge.time_left_s
                on_pad = uav.duty is Duty.GROUNDED
                waiting[uav.number] = Flyer(at_m, vector(uav.pad_m), uav.pad_m, left_s, (), on_pad)
        return Situation(
            roster.now_s,
            state.slot,
            self._slot_s,
            flying,
            waiting,
            len(workers) - len(flying),
            len(roster.usable()),
            tuple(uav.since_s + swap_s - roster.now_s for uav in roster.on(Duty.AWAITING_BATTERY)),
            state.spares,
            self.cells,
            self._listening_s,
            tuple(state.urgent),
            state,
            roster.sky,
            frozenset(uav.trip.cell for uav in roster.uavs if uav.trip),
        )
