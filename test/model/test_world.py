"""A made-up world, which nothing in the product was written for."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import shapely
from support.bags import recorded
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.analysis.score.summary import summarise
from uav_deploy_ros.model.swarm import Outcome, Phase
from uav_deploy_ros.model.world import FlatWorld
from uav_deploy_ros.planning.transit.check import Checker
from uav_deploy_ros.planning.transit.envelope import Envelope

WALL = shapely.LineString([(60, -500), (60, 500)])
BEHIND = 13
"""The cell 100 m east of the base."""


@dataclass(frozen=True)
class Walled(FlatWorld):
    def link_margin_db(self, a_m, b_m):
        ends_m = np.stack(np.broadcast_arrays(a_m, b_m), axis=-2)[..., :2]
        blocked = shapely.intersects(shapely.linestrings(ends_m), WALL)
        return super().link_margin_db(a_m, b_m) - 60 * blocked


class GoesEast:
    def plan(self, observation):
        return (BEHIND,)


def mission(walled):
    clients = {"cells": {BEHIND: 5}, "move_probability": 0}
    scenario = scenario_of(side=5, uavs=1, clients=clients, end={"quiet_slots": 3})
    return replace(scenario, world=Walled(150)) if walled else scenario


@pytest.mark.parametrize("walled", [False, True])
def test_the_transit_check_refuses_only_the_leg_behind_the_wall(walled):
    start_m = np.array([[0.0, 30]])
    checker = Checker(Envelope.of(mission(walled)), start_m)
    assert checker.leg(start_m, np.array([[-100.0, 0]])) is not None
    assert (checker.leg(start_m, np.array([[100.0, 0]])) is None) == walled


class WithLinkEvents(Swarm):
    def watch(self):
        for number, uav in self.uavs.items():
            self.monitor.hear(number, uav.state)
        return self.monitor.look(self.now_s).events


@pytest.mark.parametrize("walled", [False, True])
def test_the_monitor_the_payloads_and_the_report_see_the_wall(walled, tmp_path):
    swarm, behind_s = WithLinkEvents(mission(walled), planner=GoesEast()), 0.0
    with recorded(swarm, tmp_path / "bag") as note:
        while swarm.status.phase is not Phase.DONE:
            swarm.step()
            note()
            behind_s += 0.5 * (swarm.vehicles[0].position_m[0] > 60)
    assert swarm.status.outcome is (Outcome.QUIET if walled else Outcome.COMPLETE)
    assert bool(swarm.said("No link to the base from UAV 1")) == walled
    summary = summarise(replace(load_flight(tmp_path / "bag"), scenario=swarm.scenario))
    assert behind_s > 10
    outage_s = sum(outage["duration_s"] for outage in summary["outages"])
    assert outage_s == pytest.approx(behind_s * walled, abs=1)
