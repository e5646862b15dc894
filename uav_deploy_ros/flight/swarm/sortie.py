"""A mission from takeoff to landing: slots, battery swaps, and the way home."""

import math
from dataclasses import dataclass, field

import numpy as np

from uav_deploy_ros.flight.swarm.manoeuvres import Interrupted, Manoeuvres, Steps
from uav_deploy_ros.flight.swarm.outputs import Outputs
from uav_deploy_ros.flight.swarm.reserve import home_time_s, own_return_time_s
from uav_deploy_ros.flight.swarm.roster import AT_HEIGHT, Roster, Uav, names, pads_m, places_m
from uav_deploy_ros.flight.swarm.task import Situation, Stations, Task
from uav_deploy_ros.flight.transit.spots import step_aside
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.swarm import CellCount, Duty, Event, Level, Outcome, Phase, Table
from uav_deploy_ros.model.vehicle import Readiness

_LISTEN_S = 5.0
_GO_ALONG = 0.12
"""When one UAV leaves for a battery, so do those within this share of a battery of it."""
_NO_WAY_TRIES = 3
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
        self.hold_is_firm_until_s = -math.inf
        """Later than this, a UAV that needs its reserve leaves even a held swarm."""
        self.moves = Manoeuvres(scenario, roster, outputs)
        self._scenario, self._task, self._roster, self._out = scenario, task, roster, outputs
        self._bound_for: tuple[list[Uav], Stations] | None = None
        self._no_way = self._told_slot = 0

    def enter(self, phase: Phase) -> None:
        if phase is not self.phase:
            self.phase, self.since_s = phase, self._roster.now_s

    def say(self, kind: str, text: str, level: Level = Level.INFO) -> None:
        self._out.event(Event(self._roster.now_s, kind, text, level))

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
            yield from self.moves.come_to_rest()
        while self.standing.outcome is Outcome.UNFINISHED or self._in_the_air():
            yield from self._next()
        # A stray that is heard again interrupts this, and is led down by the next run.
        yield from self._wait_for_strays()
        for uav in self._roster.on(Duty.GROUNDED, Duty.AWAITING_BATTERY):
            self._roster.assign(uav, Duty.LANDED)
        self.enter(Phase.DONE)

    def _next(self) -> Steps[None]:
        roster, standing = self._roster, self.standing
        ending = standing.outcome is not Outcome.UNFINISHED
        swarm = roster.on(*AT_HEIGHT)
        if self.moves.threatened():
            yield from self.moves.make_way(self.moves.envelope())
            yield
        elif roster.on(Duty.LAUNCHING, Duty.LANDING):
            yield from self._wait_for_vertical(ending)
        elif self.blind or (standing.holding and roster.now_s < self.hold_is_firm_until_s):
            yield
        elif self._call_in(places_m(swarm)) or roster.on(Duty.LEAVING):
            self.enter(Phase.RETURNING if ending else Phase.SWAPPING)
            yield from self._relieve(swarm if ending else roster.on(Duty.LEAVING))
        elif standing.holding:
            self.enter(Phase.HOLDING)
            yield
        elif ending:
            self.enter(Phase.RETURNING)
            yield from self._relieve(swarm)
        elif self._out_of_time():
            self.end(Outcome.TIME_LIMIT)
        elif (waiting := self._fit_to_launch()) and self.phase is not Phase.LISTENING:
            self.enter(Phase.SWAPPING if standing.slot else Phase.TAKEOFF)
            yield from self.moves.launch(waiting)
            if swarm and not roster.on(Duty.LAUNCHING):
                yield from self._slot(swarm, wait_for_launch=False)
            yield
        elif swarm:
            yield from self._slot(swarm)
        elif roster.usable():
            self.enter(Phase.SWAPPING)
            self._judge(self._situation([]))
            yield
        else:
            spent = not roster.spares and any(u.gauge.time_left_s < 600 for u in roster.uavs)
            self._judge(self._situation([]), only=Outcome.COMPLETE)
            self.end(Outcome.BATTERIES_SPENT if spent else Outcome.FAILED, "no UAV is left to fly")

    def _slot(self, swarm: list[Uav], wait_for_launch: bool = True) -> Steps[None]:
        if self._bound_for is None or self._bound_for[0] != swarm:
            self._bound_for = None
            self.enter(Phase.LISTENING)
            yield from self.moves.wait(
                lambda: self._task.has_heard(self._situation(swarm)), _LISTEN_S
            )
            situation = self._situation(swarm)
            self._tell_progress()
            if self._judge(situation):
                return
            self.enter(Phase.PLANNING)
            if wait_for_launch and self._fit_to_launch():
                return
            stations = yield from self.moves.compute(
                lambda: self._task.plan(situation, self.moves.clear_sky)
            )
            self._bound_for = swarm, stations
        stations = self._bound_for[1]
        if (yield from self._move(swarm, stations)):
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
            if self.moves.threatened():
                raise Interrupted("a UAV outside the swarm is coming close")
            if dwell_s > SHORTEST_STAY_S and (
                self._call_in(places_m(swarm)) or self._out_of_time()
            ):
                return
        standing.slot, standing.dwelt_s = standing.slot + 1, 0.0
        for cell in sorted({uav.cell for uav in swarm}.intersection(standing.urgent)):
            standing.urgent.remove(cell)
            self.say("urgent", f"Urgent cell {cell} has been served")
        self.enter(Phase.LISTENING)
        yield

    def _relieve(self, leavers: list[Uav]) -> Steps[None]:
        """Bring some UAVs down. If they are most of the swarm, or hemmed in, all come."""
        swarm = self._roster.on(*AT_HEIGHT)
        self._bound_for = None
        if 2 * len(leavers) <= len(swarm) and (yield from self.moves.send_home(leavers)):
            return
        if (yield from self.moves.send_home(swarm, insist=False)):
            return
        last_chance_s = own_return_time_s(self._scenario, 1, np.hypot(*places_m(swarm).T).max())
        if self.moves.envelope().lanes and min(u.gauge.time_left_s for u in swarm) > last_chance_s:
            yield from self.moves.pause()
            return
        for uav in leavers:
            self.moves.release(uav, "has no checked way to a pad")
        raise Interrupted(f"{names(leavers)} left the swarm")

    def _call_in(self, points_m: Floats, first_s: float = 0.0) -> bool:
        """Have UAVs leave if `first_s` more and the way home from `points_m` is too much."""
        flying = self._roster.on(Duty.FLYING)
        homeward = self.standing.outcome is not Outcome.UNFINISHED and not self.standing.holding
        if homeward or not flying:
            return False
        needed_s = first_s + home_time_s(self._scenario, points_m, pads_m(flying))
        if all(uav.gauge.time_left_s > needed_s for uav in flying):
            return False
        needed_s += _GO_ALONG * self._scenario.battery.endurance_s
        for uav in sorted(flying, key=lambda uav: uav.gauge.time_left_s):
            if uav.gauge.time_left_s <= needed_s:
                self._roster.book_battery(uav)
                why = f"leaves for home with {uav.gauge.fraction:.0%} of its battery"
                self._roster.assign(uav, Duty.LEAVING, why, Level.WARNING)
        return True

    def _fit_to_launch(self) -> list[Uav]:
        """The UAVs on the ground that can take off now. Those too low are booked a battery."""
        fit, roster = [], self._roster
        for uav in roster.on(Duty.GROUNDED):
            ready = uav.state.readiness is Readiness.READY and uav.state.is_fresh(roster.now_s)
            if uav.gauge.time_left_s < roster.least_sortie_s:
                roster.book_battery(uav)
                roster.assign(uav, uav.after_landing, "is too low to take off", Level.WARNING)
            elif ready:
                fit.append(uav)
            elif roster.now_s - max(uav.since_s, self.standing.started_s or 0.0) > 120:
                roster.assign(uav, Duty.LANDED, "is not ready, and is left out", Level.ERROR)
        return fit

    def _wait_for_vertical(self, ending: bool) -> Steps[None]:
        if self.standing.holding:
            self.enter(Phase.HOLDING)
        elif ending or self.phase is not Phase.TAKEOFF:
            self.enter(Phase.LANDING if ending else Phase.SWAPPING)
        self.moves.tend_landings()
        yield

    def _wait_for_strays(self) -> Steps[None]:
        """Stay until UAVs that we do not control are down, or have had the time to be."""
        if not (strays := self._roster.on(Duty.SILENT, Duty.RELEASED)):
            return
        self.enter(Phase.LANDING)
        self.say("end", f"Waiting for {names(strays)} to come down")
        range_m = float(np.hypot(*self._scenario.site.centres_m.T).max())
        yield from self.moves.wait(
            lambda: not self._roster.on(Duty.SILENT, Duty.RELEASED),
            own_return_time_s(self._scenario, len(self._roster.uavs), range_m),
        )
        if aloft := [uav for uav in self._roster.uavs if self._roster.is_aloft(uav)]:
            self.standing.outcome = Outcome.FAILED
            self.say(
                "end",
                f"{names(aloft)} still in the air, for a pilot or the link-loss failsafe to land",
                Level.ERROR,
            )

    def _note_no_way(self, lanes_may_clear: bool) -> Steps[None]:
        self._no_way += not lanes_may_clear
        if self._no_way > 2 * _NO_WAY_TRIES:
            self.end(Outcome.FAILED, "no safe transit to the planned places was found")
        self.enter(Phase.RECOVERING)
        yield from self.moves.pause()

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

    def _in_the_air(self) -> bool:
        return bool(self._roster.on(Duty.LAUNCHING, Duty.LANDING, *AT_HEIGHT))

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
        )
