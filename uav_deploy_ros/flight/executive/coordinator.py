"""The planner node's logic: preflight, and what is watched at every tick of a sortie."""

import math
import traceback
from dataclasses import replace
from typing import Any

from uav_deploy_ros.flight.executive.give_way import GiveWay
from uav_deploy_ros.flight.executive.guard import ReserveGuard
from uav_deploy_ros.flight.executive.manoeuvres import PLAN_WITHIN_S, Interrupted, Steps
from uav_deploy_ros.flight.executive.operator import Operator
from uav_deploy_ros.flight.executive.outputs import Outputs
from uav_deploy_ros.flight.executive.preflight import Preflight, in_words
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.sortie import Sortie, Standing
from uav_deploy_ros.flight.executive.task import Task
from uav_deploy_ros.flight.executive.uav import COMMANDED, STEERED, Purpose
from uav_deploy_ros.flight.executive.weather import Weather
from uav_deploy_ros.flight.monitor import STOP_KIND
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.swarm import (
    CellCount,
    Check,
    Duty,
    Event,
    Level,
    Outcome,
    Phase,
    Status,
    Table,
)
from uav_deploy_ros.model.vehicle import FUTURE_S, STALE_AFTER_S, Readiness
from uav_deploy_ros.responders.aircraft.lookout import Lookout

_HEARTBEAT_S = 0.5
_ROSTER_EVERY_S = 5.0
_MONITOR_SILENT_S = 5.0
_NODE_DEAD_S = 30.0
_BLOCKED_FOR_S = 10.0
_VEHICLES_WITHIN_S = 120.0
_NODES_WITHIN_S = 240.0
_RESTART_WITHIN_S = 8.0
_FRESH_BATTERY = 0.9
_SWAP_WITHIN_S = {False: 1800.0, True: 60.0}
"""Beyond the usual time of a swap, by whether the crew is simulated."""
_CATCH_UP_S = 1.0
_TELL_WAITING_S = 20.0


class Coordinator:
    """Call the `hear` methods as messages come, and `tick` at least twice a second."""

    def __init__(
        self,
        scenario: Scenario,
        task: Task,
        outputs: Outputs,
        *,
        simulated: bool,
        wait_for_start: bool,
        checkpoint: dict[str, Any] | None = None,
        has_receiver: bool = False,
    ) -> None:
        # With air of its own, so that what it comes to believe changes nobody else's scenario.
        flying = scenario.performance
        scenario = replace(scenario, performance=replace(flying, air=replace(flying.air)))
        self.performance = scenario.performance
        self.roster = Roster(scenario, outputs.event)
        self._weather = Weather(scenario, self.roster, outputs.event)
        self._sortie = Sortie(scenario, task, self.roster, outputs)
        self._moves = self._sortie.moves
        simulated_clients = scenario.mission.clients.source != "radio"
        self.preflight = Preflight(self.roster, self._moves.clear_sky, simulated_clients)
        self._scenario, self._task, self._out = scenario, task, outputs
        self._simulated, self._wait_for_start = simulated, wait_for_start or not simulated
        self._stop_for = ""
        self._guard = ReserveGuard(scenario, self.roster, self._moves.dispatcher)
        self.lookout = Lookout(scenario.world, scenario.performance, outputs.event, has_receiver)
        self._give_way = GiveWay(scenario, self.roster, self._moves, self.lookout)
        self._operator = Operator(scenario, self.roster, self._sortie, self._ask_stop)
        self.command, self.mark_urgent = self._operator.command, self._operator.mark_urgent
        self._monitor_heard_s = self._cells_heard_s = math.inf
        self._monitor_silent = self._picking_up = False
        self._catching_up_until_s = -math.inf
        self._status = Status(-math.inf)
        self._members: tuple[float, object] = (-math.inf, None)
        self._checkpoint = checkpoint
        self._steps = self._pick_up(checkpoint) if checkpoint else self._prepare()

    @property
    def phase(self) -> Phase:
        return self._sortie.phase

    def hear_cells(self, cells: Table[CellCount]) -> None:
        self._sortie.cells, self._cells_heard_s = cells, max(cells.stamp_s, self.roster.now_s)

    def hear_monitor(self, stamp_s: float) -> None:
        self._monitor_heard_s = stamp_s

    def hear_stop(self, stop: Event) -> None:
        if stop.stamp_s <= self.roster.now_s + FUTURE_S:
            self._moves.dispatcher.outrank(stop.stamp_s)
        if stop.kind == STOP_KIND:
            self._stop_for = stop.text
        elif not self._moves.dispatcher.sent_stop(stop):
            self.command("hold")

    def tick(self, now_s: float) -> None:
        if now_s - self.roster.now_s > STALE_AFTER_S:
            # It is we who stood still, so what the others have said meanwhile is not in yet.
            self._catching_up_until_s = now_s + _CATCH_UP_S
        self.roster.now_s = now_s = max(now_s, self.roster.now_s)
        if now_s >= self._catching_up_until_s:
            if not self._picking_up and self.phase is not Phase.DONE:
                self._review(now_s)
            self._advance()
        self._moves.dispatcher.resend()
        self._publish(now_s)

    def abort(self, why: str) -> None:
        """Come home because something that the mission needs is gone."""
        self._operator.recall(Outcome.FAILED, why)

    def _ask_stop(self, why: str) -> None:
        self._stop_for = self._stop_for or why

    def _review(self, now_s: float) -> None:
        if self.roster.review(now_s):
            self._ask_stop("a UAV has dropped out or come back")
        self._give_way.look()
        self._ask_stop(self._weather.watch())
        if self._sortie.standing.started_s is None:
            self._stop_for = ""
            return
        silent_s = now_s - self._monitor_heard_s
        if silent_s > _MONITOR_SILENT_S and not self._monitor_silent:
            self._stop_for = "the monitor is silent"
        self._monitor_silent = silent_s > _MONITOR_SILENT_S
        self._sortie.blind = _MONITOR_SILENT_S < silent_s <= _NODE_DEAD_S
        for node, heard_s in (
            ("monitor", self._monitor_heard_s),
            ("aggregator", self._cells_heard_s),
        ):
            if now_s - heard_s > _NODE_DEAD_S and self._status.outcome is Outcome.UNFINISHED:
                self.abort(f"the {node} node is silent")
        if self._sortie.plan_is_overdue and not self._sortie.ending:
            self.abort(f"the planner has not answered within {PLAN_WITHIN_S:.0f} s")
        self._ask_stop(self._give_way.watch(self._sortie.standing.holding))
        if self._give_way.is_overdue and not (self._sortie.ending or self._sortie.standing.holding):
            self.abort("aircraft have kept the swarm down for too long")
        if (excess := self._weather.excess()) and not self._sortie.ending:
            self.abort(f"the wind is {excess}")
        self._watch_swaps(now_s)
        self._watch_airspace()

    def _watch_swaps(self, now_s: float) -> None:
        for uav in self.roster.on(Duty.AWAITING_BATTERY):
            over_s = now_s - uav.since_s - self._scenario.mission.fleet.swap_time_s
            if self._simulated and over_s >= 0 and uav.state.battery_fraction >= _FRESH_BATTERY:
                self.roster.fit_battery(uav)
            elif over_s > _SWAP_WITHIN_S[self._simulated]:
                self.roster.assign(uav, Duty.LANDED, "got no battery, and is left out", Level.ERROR)

    def _watch_airspace(self) -> None:
        errands, sortie = self._moves.errands, self._sortie
        self._moves.clearances.tidy()
        homeward = sortie.ending and not sortie.standing.holding
        why, crowded = self._guard.watch(homeward), errands.crowded()
        if not sortie.idle and (why or crowded):
            self._ask_stop(why or "a UAV outside the swarm is coming close")
        if self._stop_for:
            self._interrupt(self._stop_for)
        for uav in crowded:
            errands.make_way(uav)
        errands.tend()

    def _interrupt(self, why: str) -> None:
        """Drop whatever is under way, stop the swarm, and go on from where it then is."""
        self._stop_for = ""
        if self._sortie.standing.started_s is None:
            return
        if self.roster.on(*STEERED) and self.phase not in (Phase.RECOVERING, Phase.HOLDING):
            self._sortie.say("stop", f"The swarm stops: {why}", Level.WARNING)
        self._moves.stop(why)
        self._steps.close()
        self._picking_up, self._steps = False, self._sortie.run(stopped=True)

    def _advance(self) -> None:
        try:
            next(self._steps, None)
        except Interrupted as interruption:
            self._interrupt(str(interruption))
        except Exception as error:
            # Planners may be anybody's code. Whatever breaks, the swarm must come home.
            if not isinstance(error, InputError | RunError):
                traceback.print_exc()
            self._break_off(str(error) or type(error).__name__)

    def _break_off(self, why: str) -> None:
        if self._sortie.standing.started_s is None:
            self._sortie.end(Outcome.PREFLIGHT_FAILED, why)
            self._sortie.enter(Phase.DONE)
            return
        if self._sortie.ending:
            for uav in self.roster.on(*STEERED):
                self.roster.send(uav, Purpose.HOME)
        self.abort(why)
        self._interrupt(why)

    def _prepare(self) -> Steps[None]:
        sortie, began_s = self._sortie, self.roster.now_s
        sortie.since_s = published_s = told_s = began_s
        warming, listed = (self._out.plan or self._out.compute)(self._task.warm_up), None
        blocked_since_s: dict[int, float] = {}
        while sortie.standing.started_s is None and sortie.standing.outcome is Outcome.UNFINISHED:
            now_s = self.roster.now_s
            if warming.done():
                warming.result()
                self.preflight.hear(Table(now_s, (Check("planner", Readiness.READY, "loaded"),)))
            self.preflight.hear(Table(now_s, self._weather.checks()))
            checks = self.preflight.checks()
            failing = [check for check in checks if check.readiness is not Readiness.READY]
            if failing and now_s - told_s >= _TELL_WAITING_S:
                told_s = now_s
                sortie.say("preflight", f"Preflight waits for {in_words(failing)}")
            elif not failing and sortie.phase is Phase.PREFLIGHT:
                sortie.say("preflight", "Preflight has passed")
            sortie.enter(Phase.PREFLIGHT if failing else Phase.READY)
            if checks != listed or now_s - published_s >= _ROSTER_EVERY_S:
                listed, published_s = checks, now_s
                self._out.preflight(Table(now_s, tuple(checks)))
            if not self._wait_for_start:
                blocked = {c.uav for c in failing if c.readiness is Readiness.BLOCKED}
                blocked_since_s = {uav: blocked_since_s.get(uav, now_s) for uav in blocked}
                self._start_unattended(failing, blocked_since_s, now_s - began_s)
            yield
        yield from sortie.run()

    def _start_unattended(
        self, failing: list[Check], blocked_since_s: dict[int, float], waited_s: float
    ) -> None:
        """Do as an operator would: leave out UAVs that will not get ready, and start."""
        if not failing:
            self.command("start")
        for check in sorted(failing, key=lambda check: check.readiness is not Readiness.BLOCKED):
            blocked_s = self.roster.now_s - blocked_since_s.get(check.uav, math.inf)
            limit_s = _VEHICLES_WITHIN_S if check.uav else _NODES_WITHIN_S
            if blocked_s < _BLOCKED_FOR_S and waited_s < limit_s:
                continue
            why = f"{check.name}: {check.text}"
            if not check.uav:
                self._sortie.end(Outcome.PREFLIGHT_FAILED, why)
            elif (uav := self.roster[check.uav]).duty is Duty.GROUNDED:
                self.roster.assign(uav, Duty.LANDED, f"is left out ({why})", Level.ERROR)

    def _pick_up(self, checkpoint: dict[str, Any]) -> Steps[None]:
        self.roster.restore(checkpoint["roster"])
        self._weather.restore(checkpoint.get("wind_mps"))
        standing = Standing(**checkpoint["standing"])
        self._sortie.standing = replace(standing, outcome=Outcome(standing.outcome))
        self._sortie.enter(Phase.RECOVERING)
        self._picking_up = True
        return self._listen_again()

    def _listen_again(self) -> Steps[None]:
        """Give the bridges time to be heard before any UAV is taken for silent."""
        self._sortie.since_s = self._monitor_heard_s = self._cells_heard_s = self.roster.now_s
        yield from self._moves.wait(
            lambda: all(
                uav.state.is_heard(self.roster.now_s) for uav in self.roster.on(*COMMANDED)
            ),
            _RESTART_WITHIN_S,
            "its bridges",
        )
        raise Interrupted("the planner has restarted")

    def _publish(self, now_s: float) -> None:
        sortie, standing, last = self._sortie, self._sortie.standing, self._status
        status = Status(
            now_s,
            sortie.phase,
            sortie.since_s,
            standing.slot,
            self._task.clients_served(standing.slot, sortie.cells),
            self._task.clients_total,
            self._task.clients_left_estimate,
            self.roster.spares,
            self._moves.computing or sortie.phase is Phase.LISTENING,
            standing.outcome,
        )
        beat = now_s // _HEARTBEAT_S > last.stamp_s // _HEARTBEAT_S or math.isinf(last.stamp_s)
        if standing.started_s is not None:
            checkpoint = {
                "standing": vars(standing) | {"urgent": list(standing.urgent)},
                "roster": self.roster.snapshot(),
                "wind_mps": self._weather.learnt_mps,
            }
            if checkpoint != self._checkpoint:
                self._checkpoint = checkpoint
                self._out.checkpoint(checkpoint)
        duties = [(uav.duty, uav.cell) for uav in self.roster.uavs]
        if duties != self._members[1] or now_s - self._members[0] >= _ROSTER_EVERY_S:
            self._members = now_s, duties
            self._out.roster(Table(now_s, tuple(uav.member() for uav in self.roster.uavs)))
        if beat or _news(status) != _news(last):
            self._status = status
            self._out.status(status)


def _news(status: Status) -> object:
    return status.phase, status.since_s, status.clients_served, status.computing, status.outcome
