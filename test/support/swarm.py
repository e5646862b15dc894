"""A whole mission in one process, which fails the test as soon as it breaks a promise."""

import math

import numpy as np
import pytest
import shapely
import yaml

from uav_deploy_ros.kinds.grid.task import GridTask
from uav_deploy_ros.mission.file.schema import Fault
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.links.network import distances, relay_tree
from uav_deploy_ros.model.swarm import Phase
from uav_deploy_ros.simulation.swarm.swarm import STEP_S, DeskSwarm

DEFAULTS = {"planner": "belief"}
both_planners = pytest.mark.usefixtures("each_planner")


def scenario_of(side=3, uavs=3, count=30, **sections):
    keys = {
        "site": {"rows": side, "columns": side, "cell_spacing_m": 100},
        "fleet": {"uavs": uavs, "link_range_m": 150, "height_m": 40},
        "clients": {"count": count},
        "planner": {"name": DEFAULTS["planner"]},
    }
    for name, value in sections.items():
        keys[name] = keys.get(name, {}) | value if isinstance(value, dict) else value
    return scenario_from_text(yaml.safe_dump(keys))


class Swarm(DeskSwarm):
    """Also scores the flight from where the vehicles truly are."""

    def __init__(self, scenario, *, planner=None, **mode):
        self.closest_m, self.closest_level_m = math.inf, math.inf
        self.airborne_s = self.unlinked_s = self.outside_s = 0.0
        self.landing_charges = []
        self._planner, self._aloft = planner, set()
        super().__init__(scenario, **mode)

    def make_task(self, outputs):
        if self._planner:
            return GridTask(self.scenario, lambda: self._planner, outputs)
        return super().make_task(outputs)

    def watch(self):
        for number, uav in self.uavs.items():
            if uav.bridge_alive:
                self.monitor.hear(number, uav.state)
        return self.monitor.look(self.now_s).events

    def suffer(self, uav, kind, duration_s=None, **more):
        self.fleet.inject(Fault(at_s=self.now_s, uav=uav, kind=kind, duration_s=duration_s, **more))
        return self

    def step(self):
        super().step()
        self._score()
        assert not self.judge.broken, f"{self.judge.broken}\n{self.log()}"

    def log(self):
        return "\n".join(f"{e.stamp_s:.0f} {e.text}" for e in self.events[-25:])

    @property
    def duties(self):
        return [uav.duty for uav in self.coordinator.roster.uavs]

    @property
    def vehicles(self):
        return [uav.vehicle for uav in self.uavs.values()]

    def said(self, words):
        return [event for event in self.events if words in event.text]

    def until(self, done, limit_s=6000.0):
        deadline_s = self.now_s + limit_s
        while not done():
            assert self.now_s < deadline_s, (
                f"still {self.status.phase.name} {self.duties}\n{self.log()}"
            )
            self.step()
        return self

    def until_moving(self, slot=1):
        return self.until(
            lambda: (
                self.status.slot >= slot
                and self.status.phase in (Phase.TRANSIT, Phase.SERVING)
                and max(math.hypot(*v.velocity_mps) for v in self.vehicles) > 6
            )
        )

    def until_serving(self):
        """Under any planner, with a UAV at work away from the base."""
        grid = self.scenario.site.grid

        def served():
            rows = self.aggregator.cells(self.now_s).rows
            return any(row.served for row in rows if row.cell != grid.base)

        if self.task.slot_s:
            self.until(served)
        return self.until(lambda: self.status.phase is Phase.SERVING)

    def wait(self, duration_s):
        end_s = self.now_s + duration_s
        return self.until(lambda: self.now_s >= end_s)

    def finish(self, limit_s=6000.0):
        return self.until(lambda: self.status.phase is Phase.DONE, limit_s)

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
