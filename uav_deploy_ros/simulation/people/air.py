"""The links between simulated nodes as they really are, which a drill may make worse."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.links.network import between_nodes


def drill_loss_db(scenario: Scenario, times_s: ArrayLike, uavs: Iterable[int]) -> Floats:
    """What the drills take from the link between each two of the base (first) and these UAVs.

    Times of any shape give (..., n + 1, n + 1).
    """
    nodes, now_s = np.array([0, *uavs]), np.asarray(times_s, float)[..., None, None]
    loss_db = np.zeros((*now_s.shape[:-2], len(nodes), len(nodes)))
    for fault in scenario.mission.faults:
        if fault.loss_db:
            weak = nodes == fault.uav if fault.uav else nodes >= 0
            on = (fault.at_s <= now_s) & (now_s < fault.at_s + (fault.duration_s or np.inf))
            loss_db += fault.loss_db * (on & (weak[:, None] | weak))
    return loss_db


def true_margins_db(scenario: Scenario, time_s: float, positions_m: Mapping[int, Vector]) -> Floats:
    """Between each two of the base (first) and these UAVs."""
    world, points_m = scenario.world, np.array(list(positions_m.values()), float).reshape(-1, 3)
    modelled_db = between_nodes(world, world.link_margin_db, points_m)
    if not scenario.mission.faults:
        return modelled_db
    return modelled_db - drill_loss_db(scenario, time_s, positions_m)


def neighbours_db(
    scenario: Scenario, time_s: float, positions_m: Mapping[int, Vector]
) -> dict[int, dict[int, float]]:
    """For each node, the margin to each other that it hears."""
    nodes, margins_db = [0, *positions_m], true_margins_db(scenario, time_s, positions_m).tolist()
    return {
        node: {other: db for other, db in zip(nodes, row, strict=True) if other != node and db >= 0}
        for node, row in zip(nodes, margins_db, strict=True)
    }
