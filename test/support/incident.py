"""Missions for the tests of a whole incident, and quick flights of them on plain vehicles."""

import numpy as np
from support.swarm import scenario_of

from uav_deploy_ros.model.links.network import relay_tree
from uav_deploy_ros.model.swarm import Phase
from uav_deploy_ros.simulation.swarm.plain import PlainUav
from uav_deploy_ros.simulation.swarm.swarm import InProcess


def listed(cells, side=7, uavs=2, link_m=994, source="simulated", fleet=(), **sections):
    clients = {"cells": cells, "known": True, "move_probability": 0, "source": source}
    sections = {"planner": {"name": "tours"}, **sections}
    fleet = {"link_range_m": link_m, **dict(fleet)}
    return scenario_of(side, uavs, fleet=fleet, clients=clients, **sections)


def search(side, uavs, source="radio", fleet=(), clients=(), **sections):
    clients = {"source": source, "move_probability": 0, **dict(clients)}
    fleet = {"link_range_m": 994, **dict(fleet)}
    return scenario_of(
        side, uavs, 0, fleet=fleet, clients=clients, planner={"name": "tours"}, **sections
    )


class Quick(InProcess):
    def __init__(self, scenario):
        super().__init__(scenario, PlainUav)
        self.step_s = 1.0

    def fly(self, each_step=lambda: None, until=lambda: False):
        while self.status.phase is not Phase.DONE and not until():
            assert self.now_s < 8000, [event.text for event in self.events[-20:]]
            self.step()
            each_step()
        return self

    @property
    def cells(self):
        return {row.cell: row for row in self.aggregator.cells(self.now_s).rows}

    @property
    def linked_m(self):
        """Where the UAVs truly are that are in the air and linked to the base."""
        points_m = [uav.vehicle.position_m for uav in self.uavs.values() if uav.vehicle.in_air]
        points_m = np.reshape(points_m, (-1, 3))
        return (
            points_m[relay_tree(self.scenario.world, points_m).linked]
            if len(points_m)
            else points_m
        )

    def said(self, words):
        return [event for event in self.events if words in event.text]
