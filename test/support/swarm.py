"""A whole mission in one process: the shipped logic on embedded vehicles, with no ROS."""

import json
import math
from concurrent.futures import Future
from functools import partial

import numpy as np
import shapely
import yaml
from support.wired import WiredUav

from uav_deploy_ros.clients.payloads import Payloads
from uav_deploy_ros.flight.hearing.aggregation import Aggregator
from uav_deploy_ros.flight.hearing.sightings import Sightings
from uav_deploy_ros.flight.monitor import STOP_KIND, Monitor
from uav_deploy_ros.flight.swarm.coordinator import Coordinator
from uav_deploy_ros.flight.swarm.outputs import Outputs
from uav_deploy_ros.kinds.grid.task import GridTask
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.network import distances, relay_tree
from uav_deploy_ros.model.swarm import Check, Duty, Phase, Status, Table
from uav_deploy_ros.model.vehicle import Order, Readiness

STEP_S = 0.5


def scenario_of(side=3, uavs=3, count=30, **sections):
    keys = {
        "site": {"rows": side, "columns": side, "cell_spacing_m": 100},
        "fleet": {"uavs": uavs, "link_range_m": 150, "height_m": 40},
        "clients": {"count": count},
    }
    for name, value in sections.items():
        keys[name] = keys.get(name, {}) | value if isinstance(value, dict) else value
    return scenario_from_text(yaml.safe_dump(keys))


def at_once(work):
    future = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future


class Swarm:
    """Scores the flight from where the vehicles truly are."""

    def __init__(self, scenario, *, planner=None, wait_for_start=False, simulated=True):
        self.scenario, self._kind = scenario, kind_of(scenario.mission)
        self.uavs = {uav: WiredUav(scenario, uav) for uav in scenario.uavs}
        self.monitor, self.aggregator = Monitor(scenario), Aggregator(scenario)
        self.payloads, self.sightings = (
            Payloads(scenario, self._kind.serving(scenario)),
            Sightings(),
        )
        self.now_s, self.status = 0.0, Status(0.0)
        self.events, self.decisions, self.commands, self.checks = [], [], [], ()
        self.dead = set()
        self.closest_m, self.closest_level_m = math.inf, math.inf
        self.airborne_s = self.unlinked_s = self.outside_s = 0.0
        self.landing_charges = []
        self._planner = planner
        self._mode = {"wait_for_start": wait_for_start, "simulated": simulated}
        self._checkpoint, self._mail, self._aloft = None, [], set()
        self.restart_planner()

    def restart_planner(self):
        outputs = Outputs(
            command=lambda uav, value: self._mail.append(partial(self._deliver, uav, value)),
            stop=self._stop,
            event=self.events.append,
            status=lambda status: self._mail.append(partial(self._follow, status)),
            roster=lambda _: None,
            preflight=lambda table: setattr(self, "checks", table.rows),
            decision=self.decisions.append,
            belief=lambda _: None,
            checkpoint=lambda value: setattr(self, "_checkpoint", json.dumps(value)),
            compute=at_once,
        )
        task = self._kind.task(self.scenario, outputs, lambda: self.sightings.users(self.now_s))
        if self._planner:
            task = GridTask(self.scenario, lambda: self._planner, outputs)
        checkpoint = self._checkpoint and json.loads(self._checkpoint)
        self.coordinator = Coordinator(
            self.scenario, task, outputs, checkpoint=checkpoint, **self._mode
        )
        self.dead.discard("planner")

    @property
    def duties(self):
        return [uav.duty for uav in self.coordinator.roster.uavs]

    @property
    def vehicles(self):
        return [uav.vehicle for uav in self.uavs.values()]

    def said(self, words):
        return [event for event in self.events if words in event.text]

    def command(self, name, uav=0):
        return self.coordinator.command(name, uav)

    def until(self, done, limit_s=6000.0):
        deadline_s = self.now_s + limit_s
        while not done():
            log = "\n".join(f"{e.stamp_s:.0f} {e.text}" for e in self.events[-25:])
            assert self.now_s < deadline_s, f"still {self.status.phase.name} {self.duties}\n{log}"
            self.step()
        return self

    def until_moving(self, slot=1):
        return self.until(
            lambda: (
                self.status.slot >= slot
                and self.status.phase is Phase.TRANSIT
                and max(math.hypot(*v.velocity_mps) for v in self.vehicles) > 6
            )
        )

    def wait(self, duration_s):
        end_s = self.now_s + duration_s
        return self.until(lambda: self.now_s >= end_s)

    def finish(self, limit_s=6000.0):
        return self.until(lambda: self.status.phase is Phase.DONE, limit_s)

    def step(self):
        self.now_s += STEP_S
        coordinator = self.coordinator
        for number, uav in self.uavs.items():
            uav.vehicle.step(STEP_S / 2)
            uav.step(self.now_s, STEP_S / 2)
            self.events += uav.take_events()
            if uav.bridge_alive:
                for hear in (coordinator.roster.hear, self.monitor.hear, self.payloads.hear):
                    hear(number, uav.state)
                coordinator.preflight.hear(Table(self.now_s, uav.checks))
            noted = coordinator.roster[number]
            if noted.duty is Duty.AWAITING_BATTERY and self.now_s - noted.since_s > 30:
                uav.swap_battery()
        nodes = {"monitor", "aggregator", "recorder", "clients"} - self.dead
        ready = tuple(Check(name, Readiness.READY, "up") for name in sorted(nodes))
        coordinator.preflight.hear(Table(self.now_s, ready))
        if "monitor" in nodes:
            coordinator.hear_monitor(self.now_s)
            for event in self.monitor.look(self.now_s).events:
                self.events.append(event)
                if event.kind == STOP_KIND:
                    self._stop(event)
        if "planner" not in self.dead:
            coordinator.tick(self.now_s)
        while self._mail:
            self._mail.pop(0)()
        self._score()

    def _stop(self, event):
        self._mail += [partial(uav.stop, event.stamp_s) for uav in self.uavs.values()]
        self._mail.append(partial(self.coordinator.hear_stop, event))

    def _deliver(self, number, value):
        self.commands.append((number, value))
        if (uav := self.uavs[number]).bridge_alive:
            (uav.order if isinstance(value, Order) else uav.target)(value)

    def _follow(self, status):
        self.status = status
        for uav in self.uavs.values():
            uav.planner_heard()
        reports = self.payloads.follow(status)
        for node, report in reports.items():
            position_m = self.uavs[node].state.position_m if node else (0.0, 0.0, 0.0)
            self.aggregator.hear(node, position_m, report, self.now_s)
            self.sightings.hear(node, report, self.now_s)
        if "aggregator" not in self.dead and (reports or self.now_s % 5 == 0):
            self.coordinator.hear_cells(self.aggregator.cells(self.now_s))

    def _score(self):
        aloft = {vehicle for vehicle in self.vehicles if vehicle.in_air and vehicle.armed}
        self.landing_charges += [vehicle.battery_fraction for vehicle in self._aloft - aloft]
        self._aloft = aloft
        if not aloft:
            return
        points_m = np.array([vehicle.position_m for vehicle in aloft])
        apart = ~np.eye(len(aloft), dtype=bool)
        self.closest_m = distances(points_m)[apart].min(initial=self.closest_m)
        self.closest_level_m = distances(points_m[:, :2])[apart].min(initial=self.closest_level_m)
        self.airborne_s += STEP_S
        self.unlinked_s += STEP_S * (not relay_tree(self.scenario.world, points_m).linked.all())
        inside = shapely.intersects_xy(self.scenario.site.area, *points_m[:, :2].T)
        self.outside_s += STEP_S * (not inside.all())
