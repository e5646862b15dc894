"""Whom the direct command radio leaves out, and what would reach them."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.mission.scenario import Scenario, resolve
from uav_deploy_ros.model.arrays import Bools, Ints
from uav_deploy_ros.model.links.commanded import CommandedWorld

_MESH_HOPS: WeakKeyDictionary[CommandedWorld, Ints] = WeakKeyDictionary()


def out_of_command(scenario: Scenario, beyond: Bools) -> Bools:
    """Of the cells that are `beyond` reach, those to which the mesh gives a shorter chain."""
    if not (beyond.any() and isinstance(scenario.world, CommandedWorld)):
        return np.zeros_like(beyond)
    if scenario.world not in _MESH_HOPS:
        mission = scenario.mission
        meshed = resolve(mission.with_keys(radio=mission.radio.with_keys(command="mesh")))
        _MESH_HOPS[scenario.world] = reach.hops(meshed)
    hops, own_hops = _MESH_HOPS[scenario.world], reach.hops(scenario)
    return np.asarray(beyond & (hops >= 0) & ((own_hops < 0) | (hops < own_hops)))


def what_would_reach(scenario: Scenario, cells: Bools) -> str:
    world = scenario.world
    assert isinstance(world, CommandedWorld)
    short_db = -world.planned_margin_db(
        world.aloft(scenario.site.centres_m[cells], scenario.height_m)
    )
    budget_db = math.ceil(scenario.mission.radio.command_budget_db + max(short_db.max(), 0.0) + 0.5)
    return f"use radio.command: mesh, or a direct radio of {budget_db} dB or more"
