"""One UAV and its driver, with no swarm around it."""

import math
from dataclasses import replace

from support.flying import STEP_S, Flying

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.vehicle import Action, Progress, Readiness
from uav_deploy_ros.simulation.autopilot.fleet import Fleet
from uav_deploy_ros.simulation.swarm.uav import WiredUav

SCENARIO = scenario_from_text(
    "{site: {rows: 5, columns: 5, cell_spacing_m: 100}, fleet: {uavs: 3, height_m: 40}}"
)
RELEASES = ("v1.14", "v1.15", "v1.16", "v1.17", "v1.18")
FAR_M = (150.0, 100.0, 40.0)


class Uav(WiredUav, Flying):
    def __init__(self, scenario, uav, altitude_error_m=0.0):
        self._fleet = Fleet(scenario)
        super().__init__(scenario, uav, self._fleet.vehicles[uav], altitude_error_m)

    def inject(self, fault):
        self._fleet.inject(fault)
        self._fleet.step(0.0)

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            if self.planner_alive:
                self.driver.planner_heard(self.now_s)
            self._fleet.step(STEP_S)
            self.step(self._fleet.time_s)


def aloft(firmware="v1.16", altitude_error_m=0.0, **fleet):
    keys = SCENARIO.mission.fleet.with_keys(firmware=firmware, **fleet)
    uav = Uav(
        replace(SCENARIO, mission=SCENARIO.mission.with_keys(fleet=keys)), 2, altitude_error_m
    )
    uav.until(lambda: uav.state.readiness is Readiness.READY)
    uav.do(Action.TAKEOFF)
    assert uav.finish() is Progress.DONE
    return uav


def losing(verb, times=math.inf):
    lost = []

    def lose(request):
        if getattr(request, "verb", None) is verb and len(lost) < times:
            lost.append(request)
            return True
        return False

    return lose
