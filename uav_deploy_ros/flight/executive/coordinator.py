"""The planner node's logic. At each tick it reviews the UAVs, applies the rules, gives routes to
those that have none, and has the follower fly them.
"""

import math
import traceback
from dataclasses import replace
from typing import Any

from pydantic_core import to_json

from uav_deploy_ros.flight.executive.batteries import Reserves
from uav_deploy_ros.flight.executive.changes import Changes
from uav_deploy_ros.flight.executive.ferries import Ferries
from uav_deploy_ros.flight.executive.give_way import GiveWay
from uav_deploy_ros.flight.executive.operator import Operator
from uav_deploy_ros.flight.executive.pads import Pads
from uav_deploy_ros.flight.executive.preflight import Preflight
from uav_deploy_ros.flight.executive.rules import Facts, apply_rules
from uav_deploy_ros.flight.executive.takeover import Takeover
from uav_deploy_ros.flight.executive.task import Task
from uav_deploy_ros.flight.executive.ways import Ways
from uav_deploy_ros.flight.executive.weather import Weather
from uav_deploy_ros.flight.executive.work import TaskRunner
from uav_deploy_ros.flight.executive.zones import Zones
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.state import DOWN, MissionState
from uav_deploy_ros.flight.fleet.uav import COMMANDED, STEERED, STRAYING, names
from uav_deploy_ros.flight.traffic.clearance import Clearances
from uav_deploy_ros.flight.traffic.follower import Follower
from uav_deploy_ros.flight.traffic.returns import Returns
from uav_deploy_ros.mission.incident import Earlier
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.swarm import (
    STOP_KIND,
    CellCount,
    Event,
    Outcome,
    Phase,
    Status,
    Table,
    stops,
)
from uav_deploy_ros.model.vehicle import FUTURE_S, NOWHERE, STALE_AFTER_S, Action
from uav_deploy_ros.responders.aircraft.lookout import Lookout

_HEARTBEAT_S = 0.5
_ROSTER_EVERY_S = 5.0
_RESTART_WITHIN_S = 8.0
_CATCH_UP_S = 1.0


class Coordinator:
    """Call the `hear` methods as messages come, and `tick` about twice a second."""

    def __init__(
        self,
        scenario: Scenario,
        task: Task,
        outputs: Outputs,
        *,
        simulated: bool,
        wait_for_start: bool,
        checkpoint: dict[str, Any] | None = None,
        earlier: Earlier | None = None,
        has_receiver: bool = False,
    ) -> None:
        # With air of its own, so that what it comes to believe changes nobody else's scenario.
        flying = scenario.performance
        scenario = replace(scenario, performance=replace(flying, air=replace(flying.air)))
        self.performance = scenario.performance
        self._scenario, self._task, self._out = scenario, task, outputs
        spares = scenario.mission.fleet.spare_batteries or 0
        state = MissionState.after(earlier or Earlier(), scenario.uavs, spares)
        state = MissionState.from_json(checkpoint) if checkpoint else state
        self.roster = roster = Roster(scenario, outputs.event, state)
        self.lookout = Lookout(scenario.world, scenario.performance, outputs.event, has_receiver)
        self._dispatcher = Dispatcher(roster, outputs)
        self.returns = returns = Returns(scenario, roster, outputs.command)
        self._clearances = Clearances(scenario, roster, self._dispatcher, returns)
        self.follower = Follower(roster, self._dispatcher, self._clearances)
        traffic = self._dispatcher, self._clearances, self.follower
        batteries, weather = Reserves(scenario, roster), Weather(scenario, roster)
        ways = Ways(scenario, roster, traffic, batteries, outputs)
        self._pads = Pads(scenario, roster, traffic, ways, batteries, simulated)
        self._ferries = Ferries(roster, self._dispatcher, self._clearances)
        helpers = ways, self._pads, batteries, self._ferries
        self._work = TaskRunner(scenario, task, roster, traffic, helpers, outputs)
        give_way = GiveWay(scenario, roster, self.follower, self.lookout)
        limit_s = scenario.mission.end.time_limit_s or 0.0
        self._facts = Facts(roster, batteries, ways, returns, give_way, weather, limit_s)
        operator = Operator(scenario.site.grid, task, roster, self._dispatcher, lambda: self.phase)
        self.command, self.mark_urgent = operator.command, operator.mark_urgent
        self._zones = Zones(roster, self._clearances, self.follower, ways)
        self.changes = Changes(scenario.site, task, roster, self._zones, lambda: self.phase)
        self._takeover = Takeover(roster, self._dispatcher, returns)
        warming = (outputs.plan or outputs.compute)(self._warm_up)
        self._unattended = simulated and not wait_for_start
        start = (lambda: self.command("start")) if self._unattended else None
        self.preflight = Preflight(scenario, roster, weather, warming, start, outputs)
        self._picking_up_until_s = math.inf if roster.state.started_s is not None else -math.inf
        self._catching_up_until_s = -math.inf
        self._done = False
        self.status, self._checkpoint = Status(-math.inf), to_json(checkpoint)
        self._members: tuple[float, object] = (-math.inf, None)

    @property
    def phase(self) -> Phase:
        """Worked out from the state, to be shown. Nothing in the flight depends on it."""
        roster, state = self.roster, self.roster.state
        if self._done:
            return Phase.DONE
        if state.started_s is None:
            return Phase.READY if self.preflight.has_passed else Phase.PREFLIGHT
        if state.holding:
            return Phase.HOLDING
        if state.ending:
            return Phase.RETURNING if roster.on(*STEERED) else Phase.LANDING
        picking_up = roster.now_s < self._picking_up_until_s
        return Phase.RECOVERING if picking_up or self._is_paused else self._work.phase

    def hear_cells(self, cells: Table[CellCount]) -> None:
        self._work.cells = cells
        self._facts.heard_s["aggregator"] = max(cells.stamp_s, self.roster.now_s)

    def hear_monitor(self, stamp_s: float) -> None:
        self._facts.heard_s["monitor"] = stamp_s

    def hear_stop(self, stop: Event) -> None:
        if stop.stamp_s <= self.roster.now_s + FUTURE_S:
            self._dispatcher.outrank(stop.stamp_s)
        if stop.kind == STOP_KIND:
            stopped = [uav for uav in self.roster.on(*STEERED) if stops(stop, uav.number)]
            self.follower.drop(stopped, stop.text)
            for uav in stopped:
                self._dispatcher.order(uav, Action.STOP)
        elif not self._dispatcher.sent_stop(stop):
            self.command("hold")

    def abort(self, why: str) -> None:
        """Come home because something that the mission needs is gone."""
        started = self.roster.state.started_s is not None
        self.roster.end(Outcome.FAILED if started else Outcome.PREFLIGHT_FAILED, why)

    def tick(self, now_s: float) -> None:
        roster = self.roster
        is_new = not roster.now_s and roster.state.started_s is None
        if now_s - roster.now_s > STALE_AFTER_S and not is_new:
            # It is we who stood still, so what the others have said meanwhile is not in yet.
            self._catching_up_until_s = now_s + _CATCH_UP_S
        roster.now_s = now_s = max(now_s, roster.now_s)
        if now_s >= self._catching_up_until_s and not self._done and self._has_picked_up():
            self._review()
            # Planners may be anybody's code. Whatever breaks, the swarm must come home.
            for part in self._parts():
                try:
                    part()
                except Exception as error:
                    if not isinstance(error, InputError | RunError):
                        traceback.print_exc()
                    self.abort(str(error) or type(error).__name__)
            self._close_if_over()
        self._dispatcher.resend()
        self._publish(now_s)

    def _warm_up(self) -> None:
        self._task.warm_up()
        self.returns.warm_up()

    @property
    def _is_paused(self) -> bool:
        return self.roster.state.holding or self._work.waits_for_aircraft or self._facts.is_blind

    def _has_picked_up(self) -> bool:
        """After a restart, the bridges get time to be heard before any UAV is taken for silent."""
        roster = self.roster
        if self._picking_up_until_s == -math.inf:
            return True
        self._picking_up_until_s = min(self._picking_up_until_s, roster.now_s + _RESTART_WITHIN_S)
        heard = all(uav.state.is_heard(roster.now_s) for uav in roster.on(*COMMANDED))
        if not heard and roster.now_s < self._picking_up_until_s:
            return False
        self._picking_up_until_s = -math.inf
        self._dispatcher.stop(roster.on(*STEERED), "the planner has restarted")
        return True

    def _review(self) -> None:
        facts, follower = self._facts, self.follower
        for uav in self.roster.review():
            follower.drop([uav], f"UAV {uav.number} has dropped out")
        facts.give_way.watch()
        # Where no operator is waited for, a simulated one gives the word to take off again.
        free = (uav.awaits_word and uav.ceiling_m == math.inf for uav in self.roster.uavs)
        if self._unattended and not self.roster.state.holding and any(free):
            self.command("rejoin")
        if late := [uav for uav in facts.weather.watch() if uav.steps and uav.steps[0].leg]:
            follower.drop(late, "the wind holds them back")
        self._clearances.tidy()
        facts.planning_s = self._work.planning_s

    def _parts(self) -> list[Any]:
        if self.roster.state.started_s is None:
            self._facts.heard_s.clear()
            return [self.preflight.tend]
        facts, work, state = self._facts, self._work, self.roster.state
        return [
            self._takeover.tend,
            self._zones.tend,
            facts.batteries.review,
            lambda: apply_rules(facts, self.follower),
            self._ferries.tend,
            self.follower.move_on,
            lambda: work.tend(self._is_paused),
            facts.ways.tend,
            lambda: self._pads.tend([] if state.ending or facts.is_blind else work.wanted()),
            self.follower.fly,
            self.returns.tend,
        ]

    def _close_if_over(self) -> None:
        """The roster gives up on a silent UAV. One that is heard is waited for a whole battery,
        and so is one that an earlier run left in the air.
        """
        roster, now_s = self.roster, self.roster.now_s
        if not roster.state.ending or any(u.duty in COMMANDED or u.sheltering for u in roster.uavs):
            return
        endurance_s = self._scenario.battery.endurance_s
        strays = [
            uav
            for uav in roster.on(*STRAYING)
            if now_s - uav.since_s < endurance_s or not uav.state.is_heard(now_s)
        ]
        if now_s - roster.state.aloft_since_s < endurance_s:
            strays += [u for u in roster.on(*DOWN) if u.unheard_since_left_aloft]
        if strays:
            roster.wait(f"{names(strays)} to come down")
        else:
            roster.close()
            self._done = True

    def _publish(self, now_s: float) -> None:
        state, last, phase, work = self.roster.state, self.status, self.phase, self._work
        started_s = math.nan if state.started_s is None else state.started_s
        status = Status(
            now_s,
            phase,
            last.since_s if phase is last.phase and last.stamp_s > -math.inf else now_s,
            state.slot,
            self._task.clients_served(state.slot, work.cells),
            self._task.clients_total,
            self._task.clients_left_estimate,
            state.spares,
            work.is_planning or self._facts.ways.is_planning or phase is Phase.LISTENING,
            state.outcome,
            state.ended_by,
            0.0 if self._unattended else started_s,
            (*self.performance.air.wind_mps, 0.0),
            self._facts.weather.is_known,
        )
        if (
            state.started_s is not None
            and to_json(checkpoint := state.as_json()) != self._checkpoint
        ):
            self._checkpoint = to_json(checkpoint)
            self._out.checkpoint(checkpoint)
        members = tuple(uav.member(now_s) for uav in self.roster.uavs)
        duties = [
            (
                m.duty,
                m.cell,
                m.reason,
                m.level_m,
                m.due_s < math.inf,
                m.pad_m,
                m.expected_m is NOWHERE,
            )
            for m in members
        ]
        if duties != self._members[1] or now_s - self._members[0] >= _ROSTER_EVERY_S:
            self._members = now_s, duties
            self._out.roster(Table(now_s, members))
        beat = now_s // _HEARTBEAT_S > last.stamp_s // _HEARTBEAT_S or math.isinf(last.stamp_s)
        if beat or _news(status) != _news(last):
            self.status = status
            self._out.status(status)


def _news(status: Status) -> object:
    return status.phase, status.slot, status.clients_served, status.computing, status.outcome
