"""What the nodes of a run do, in step, with messages handed over at once."""

import json
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import count
from typing import Any, Generic, TypeVar

from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.flight.executive.coordinator import Coordinator
from uav_deploy_ros.flight.executive.task import Task
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.flight.hearing.aggregation import Aggregator
from uav_deploy_ros.flight.hearing.sightings import Sightings
from uav_deploy_ros.flight.monitor import Monitor
from uav_deploy_ros.flight.vehicle.driver import Driver
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.incident import AddedPlace, Earlier, Lifting, Ruling, corners_of
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.aircraft import Aircraft
from uav_deploy_ros.model.swarm import (
    STOP_KIND,
    Check,
    Decision,
    Duty,
    Event,
    Member,
    Phase,
    Status,
    Table,
    stops,
)
from uav_deploy_ros.model.vehicle import Order, Readiness, Target, VehicleState, WayHome
from uav_deploy_ros.simulation.autopilot.fleet import Fleet
from uav_deploy_ros.simulation.flypast import drill_aircraft
from uav_deploy_ros.simulation.people.payloads import Payloads
from uav_deploy_ros.simulation.swarm.judge import Judge
from uav_deploy_ros.simulation.swarm.plain import PlainUav
from uav_deploy_ros.simulation.swarm.uav import WiredUav
from uav_deploy_ros.simulation.vehicle import Vehicle

STEP_S = 0.5
_AT_THE_BASE = VehicleState(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
_CELLS_EVERY_S = 4.0
_IDLE_STEP_S = 2.0
"""A UAV that is down for good is heard less often."""


def at_once(work: Callable[[], Any]) -> "Future[Any]":
    future: Future[Any] = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future


Kit = TypeVar("Kit", WiredUav, PlainUav)


class InProcess(Generic[Kit]):
    """The planner, the aggregator and the payloads. `dead` names the nodes that do not run."""

    def __init__(
        self,
        scenario: Scenario,
        kit: Callable[[Scenario, int, Vehicle], Kit],
        *,
        wait_for_start: bool = False,
        simulated: bool = True,
    ) -> None:
        self.scenario, self._kind = scenario, kind_of(scenario.mission)
        self.fleet = Fleet(scenario, waits=wait_for_start)
        vehicles = self.fleet.vehicles.items()
        self.uavs: dict[int, Kit] = {uav: kit(scenario, uav, it) for uav, it in vehicles}
        self.aggregator, self.sightings = Aggregator(scenario), Sightings()
        self.payloads = Payloads(scenario, self._kind.serving(scenario))
        self.now_s, self.status = 0.0, Status(0.0)
        self.events: list[Event] = []
        self.decisions: list[Decision] = []
        self.commands: list[tuple[int, Order | Target]] = []
        self.checks: tuple[Check, ...] = ()
        self.aircraft: tuple[Aircraft, ...] = ()
        self.dead: set[str] = set()
        self.step_s, self._cells_s, self._has_news = STEP_S, 0.0, False
        self._wait_for_start, self._simulated = wait_for_start, simulated
        self._checkpoint, self._earlier = "null", Earlier()
        self._requests = count()
        self._mail: deque[Callable[[], None]] = deque()
        self.restart_planner()

    def restart_planner(self) -> None:
        outputs = Outputs(
            command=lambda uav, value: self._mail.append(partial(self._deliver, uav, value)),
            stop=self._stop,
            event=self.events.append,
            status=lambda status: self._mail.append(partial(self._follow, status)),
            roster=self._see_roster,
            preflight=lambda table: setattr(self, "checks", table.rows),
            decision=self.decisions.append,
            belief=lambda _: None,
            checkpoint=lambda value: setattr(self, "_checkpoint", json.dumps(value)),
            compute=at_once,
            plan=self.plan,
        )
        self.task = self.make_task(outputs)
        self.coordinator = Coordinator(
            self.scenario,
            self.task,
            outputs,
            simulated=self._simulated,
            wait_for_start=self._wait_for_start,
            checkpoint=json.loads(self._checkpoint),
            earlier=self._earlier,
        )
        self.dead.discard("planner")

    def resume(self) -> None:
        """As `fly --resume` would, with the vehicles as they are."""
        cells, listed = self.aggregator.cells(self.now_s).rows, self.scenario.mission.clients.cells
        heard = Earlier.of(cells, self.aggregator.served_ids)
        self._earlier = self.coordinator.roster.state.leaves(heard).with_listed(listed or {})
        self.aggregator, self._checkpoint = Aggregator(self.scenario, self._earlier), "null"
        self.aggregator.hear_places(self._earlier.places)
        self.status = Status(self.now_s)
        self.dead.clear()
        self.restart_planner()

    def avoid(self, zone_m: BaseGeometry) -> Ruling:
        return self.coordinator.changes.avoid(corners_of({next(self._requests): zone_m}))

    def lift(self, zone: int) -> Ruling:
        return self.coordinator.changes.lift(Lifting(zone, next(self._requests)))

    def add_place(self, name: str, people: int, east_m: float, north_m: float) -> Ruling:
        place = AddedPlace((east_m, north_m, 0.0), name, people, next(self._requests))
        ruling = self.coordinator.changes.add_place(place)
        for each in (self.aggregator, self.payloads):
            each.hear_places(self.coordinator.roster.state.places)
        return ruling

    def make_task(self, outputs: Outputs) -> Task:
        return self._kind.task(self.scenario, outputs, lambda: self.sightings.users(self.now_s))

    def plan(self, work: Callable[[], Any]) -> "Future[Any]":
        return at_once(work)

    def watch(self) -> Sequence[Event]:
        """What the monitor has to say."""
        return ()

    def command(self, name: str, uav: int = 0) -> tuple[bool, str]:
        return self.coordinator.command(name, uav)

    def step(self) -> None:
        self.events += self.fleet.step(self.step_s)
        self.now_s, coordinator = self.fleet.time_s, self.coordinator
        preparing = self.status.phase in (Phase.PREFLIGHT, Phase.READY)
        for number, uav in self.uavs.items():
            if self.now_s % _IDLE_STEP_S and self._is_idle(uav):
                continue
            uav.step(self.now_s)
            if self.scenario.mission.fleet.ferry:
                self.payloads.see(number, uav.vehicle.position_m)
            self.events += uav.take_events()
            if uav.bridge_alive:
                state = uav.state
                for hear in (coordinator.roster.hear, self.payloads.hear):
                    hear(number, state)
                if (way := uav.way) and [way] != coordinator.roster[number].ways:
                    coordinator.returns.hear(number, way)
                if preparing:
                    coordinator.preflight.hear(Table(self.now_s, uav.checks))
        if preparing:
            nodes = sorted({"monitor", "aggregator", "recorder", "clients"} - self.dead)
            ready = tuple(Check(name, Readiness.READY, "up") for name in nodes)
            coordinator.preflight.hear(Table(self.now_s, ready))
        if "monitor" not in self.dead:
            coordinator.hear_monitor(self.now_s)
            for event in self.watch():
                self.events.append(event)
                if event.kind == STOP_KIND:
                    self._stop(event)
        self.aircraft = drill_aircraft(self.fleet.faults, self.now_s)
        if "planner" not in self.dead:
            coordinator.lookout.hear(Table(self.now_s, self.aircraft))
            coordinator.tick(self.now_s)
        while self._mail:
            self._mail.popleft()()

    def _is_idle(self, uav: Kit) -> bool:
        parked = self.coordinator.roster[uav.uav].duty is Duty.LANDED
        return parked and not (uav.vehicle.armed or uav.vehicle.impairment.loss)

    def _stop(self, event: Event) -> None:
        uavs = (uav for number, uav in self.uavs.items() if stops(event, number))
        self._mail += [partial(uav.stop, event.stamp_s) for uav in uavs]
        self._mail.append(partial(self.coordinator.hear_stop, event))

    def _deliver(self, number: int, value: Order | Target | WayHome) -> None:
        if not isinstance(value, WayHome):
            self.commands.append((number, value))
        if not (uav := self.uavs[number]).bridge_alive:
            return
        if isinstance(value, WayHome):
            uav.hold_way(value)
        elif isinstance(value, Order):
            uav.order(value)
        else:
            uav.target(value)

    def _see_roster(self, roster: Table[Member]) -> None:
        self.fleet.see_roster(roster.rows)
        for member in roster.rows:
            self.uavs[member.uav].keep_pad(member.pad_m)

    def _follow(self, status: Status) -> None:
        self.status = status
        self.fleet.see_status(status)
        for uav in self.uavs.values():
            uav.planner_heard(self.now_s)
        reports = self.payloads.follow(status)
        for node, report in reports.items():
            state = self.uavs[node].state if node else _AT_THE_BASE
            self.aggregator.hear(node, state.position_m, report, self.now_s, state.velocity_mps)
            self.sightings.hear(node, report, self.now_s)
        # Where everyone's place is known, a report of nobody is no news to standing relays.
        telling = self.task.launches_all or not self.scenario.mission.clients.known
        self._has_news |= any(telling or len(report.rows) for report in reports.values())
        # Among standing relays a count is soon enough in a moment, and most of a forecast's work.
        soon = self.task.launches_all or self.now_s >= self._cells_s + _CELLS_EVERY_S
        if "aggregator" not in self.dead and ((self._has_news and soon) or self.now_s % 10 == 0):
            self._cells_s, self._has_news = self.now_s, False
            self.coordinator.hear_cells(self.aggregator.cells(self.now_s))


class DeskSwarm(InProcess[WiredUav]):
    """With the bridges' logic over MAVLink, a monitor, and a `judge` that watches every step."""

    def __init__(
        self, scenario: Scenario, *, wait_for_start: bool = False, simulated: bool = True
    ) -> None:
        self.plans_take_s = 0.0
        self._answers: deque[tuple[float, Callable[[], None]]] = deque()
        super().__init__(scenario, WiredUav, wait_for_start=wait_for_start, simulated=simulated)
        self.monitor = Monitor(scenario)
        self.judge = Judge(scenario, list(self.uavs.values()), self.events)

    def plan(self, work: Callable[[], Any]) -> "Future[Any]":
        """It is made from what is so now, and handed over `plans_take_s` later."""
        done, late = at_once(work), Future[Any]()
        if not self.plans_take_s or done.exception():
            return done
        self._answers.append(
            (self.now_s + self.plans_take_s, lambda: late.set_result(done.result()))
        )
        return late

    def avoid(self, zone_m: BaseGeometry) -> Ruling:
        if (ruling := super().avoid(zone_m)).accepted:
            self.judge.bar(ruling.number, zone_m)
        return ruling

    def lift(self, zone: int) -> Ruling:
        if (ruling := super().lift(zone)).accepted:
            self.judge.lift(zone)
        return ruling

    def crash_laptop(self, down_s: float = math.inf) -> None:
        """No node runs until `resume`, which follows by itself after this long."""
        self.dead |= {"laptop", "planner", "monitor", "aggregator"}
        self._answers = deque([(self.now_s + down_s, self.resume)])
        for uav in self.uavs.values():
            uav.kill_bridge()

    def resume(self) -> None:
        self._answers.clear()
        super().resume()
        self.monitor = Monitor(self.scenario)
        for number, uav in self.uavs.items():
            memory = uav.driver.memory if number in self._earlier.aloft else None
            uav.restart_bridge()
            uav.driver = Driver(self.scenario, number, memory and memory.for_another_run())

    def watch(self) -> Sequence[Event]:
        for number, uav in self.uavs.items():
            if uav.bridge_alive:
                self.monitor.hear(number, uav.state)
        return self.monitor.alarms(self.now_s)

    def command(self, name: str, uav: int = 0) -> tuple[bool, str]:
        accepted, why = super().command(name, uav)
        if accepted:
            self.judge.expect(name, uav)
        return accepted, why

    def step(self) -> None:
        while self._answers and self._answers[0][0] <= self.now_s:
            self._answers.popleft()[1]()
        super().step()
        explained_s = self.coordinator.roster.waits.explained_s
        self.judge.look(self.now_s, self.status, "planner" not in self.dead, explained_s)
        self.judge.see_aircraft(self.aircraft)
