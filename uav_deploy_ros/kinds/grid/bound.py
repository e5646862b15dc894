"""A time that no planner can beat."""

import math

import numpy as np

from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.performance import CLIMB_MPS, DESCENT_MPS
from uav_deploy_ros.simulation.people.population import Population

_SLOW_ENDS_S = 20.0
"""Spool-up and the slow metres near the ground add at least this to a takeoff and a landing."""


def least_time_s(scenario: Scenario) -> float:
    """A takeoff and a landing, and between them the longer of two things that cannot be avoided.

    One is the rounds of service, shared by all nodes. The other, if clients stand still, is the way
    to the nearest corner of the farthest cell and back. Links and separation are left out.
    """
    keys, flying, site = scenario.mission.planner, scenario.performance, scenario.site
    counts = Population(scenario).counts() * ~reach.beyond(scenario, len(scenario.uavs))
    if scenario.mission.clients.move:
        work_s = keys.serve_s * math.ceil(counts.sum() / keys.capacity / (len(scenario.uavs) + 1))
        way_s = 0.0
    else:
        counts[site.grid.base] = 0
        work_s = keys.serve_s * np.ceil(counts / keys.capacity).sum() / len(scenario.uavs)
        gaps_m = np.linalg.norm(site.centres_m[counts > 0, None] - scenario.pads_m, axis=-1)
        far_m = gaps_m.min(axis=1).max(initial=0.0) - site.spacing_m / math.sqrt(3)
        way_s = 2 * far_m / flying.speed_mps
    upright_s = scenario.height_m * (1 / CLIMB_MPS + 1 / DESCENT_MPS)
    return float(max(upright_s + _SLOW_ENDS_S + max(way_s, work_s - upright_s / 2), work_s))
