"""A whole mission in one process, which fails the test as soon as it breaks a promise."""

import math

import numpy as np
import pytest
import shapely
import yaml
from scipy.spatial.distance import pdist

from uav_deploy_ros.kinds.grid.task import GridTask
from uav_deploy_ros.mission.file.schema import Fault
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.links.network import relay_tree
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
        self.landing_charges, self._aloft_m = [], []
        self._planner, self._aloft = planner, set()
        super().__init__(scenario, **mode)

    def make_task(self, outputs):
        if self._planner:
            return GridTask(self.scenario, lambda: self._planner, outputs)
        return super().make_task(outputs)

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
        if aloft:
            self._aloft_m.append(np.array([vehicle.position_m for vehicle in aloft]))

    # Few tests ask for these, so they are worked out only then.

    @property
    def airborne_s(self):
        return STEP_S * len(self._aloft_m)

    @property
    def closest_m(self):
        return min((pdist(at_m).min(initial=math.inf) for at_m in self._aloft_m), default=math.inf)

    @property
    def closest_level_m(self):
        gaps_m = (pdist(at_m[:, :2]).min(initial=math.inf) for at_m in self._aloft_m)
        return min(gaps_m, default=math.inf)

    @property
    def unlinked_s(self):
        world = self.scenario.world
        return STEP_S * sum(not relay_tree(world, at_m).linked.all() for at_m in self._aloft_m)

    @property
    def outside_s(self):
        area = self.scenario.site.area
        inside = (shapely.intersects_xy(area, *at_m[:, :2].T).all() for at_m in self._aloft_m)
        return STEP_S * sum(not each for each in inside)
