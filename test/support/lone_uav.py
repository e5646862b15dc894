"""One UAV and its helm, with no swarm around it."""

import math

from support.flying import STEP_S, Flying
from support.wired import WiredUav

from uav_deploy_ros.mission.resolved import scenario_from_text

SCENARIO = scenario_from_text(
    "{site: {rows: 5, columns: 5, cell_spacing_m: 100}, fleet: {uavs: 3, height_m: 40}}"
)
FAR_M = (150.0, 100.0, 40.0)


class Uav(WiredUav, Flying):
    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            if self.planner_alive:
                self.planner_heard()
            self.step(self.now_s + STEP_S, STEP_S)


def losing(verb, times=math.inf):
    lost = []

    def lose(request):
        if getattr(request, "verb", None) is verb and len(lost) < times:
            lost.append(request)
            return True
        return False

    return lose
