"""The links between simulated nodes as they really are."""

from collections.abc import Mapping

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.network import between_nodes


def true_margins_db(scenario: Scenario, time_s: float, positions_m: Mapping[int, Vector]) -> Floats:
    """Between each two of the base (first) and these UAVs."""
    world, points_m = scenario.world, np.array(list(positions_m.values()), float).reshape(-1, 3)
    return between_nodes(world, world.link_margin_db, points_m)


def neighbours_db(
    scenario: Scenario, time_s: float, positions_m: Mapping[int, Vector]
) -> dict[int, dict[int, float]]:
    """For each node, the margin to each other that it hears."""
    nodes, margins_db = [0, *positions_m], true_margins_db(scenario, time_s, positions_m).tolist()
    return {
        node: {other: db for other, db in zip(nodes, row, strict=True) if other != node and db >= 0}
        for node, row in zip(nodes, margins_db, strict=True)
    }
