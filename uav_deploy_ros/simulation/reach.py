"""Which simulated vehicles the laptop reaches, by the simulator's own world."""

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.links.network import between_nodes, spanning_tree
from uav_deploy_ros.model.world import World

_ANTENNA_UP_M = 0.4


def in_command(world: World, positions_m: Floats, relays: Bools) -> Bools:
    """Directly, or over a mesh of those that are `relays` still."""
    antennas_m = np.add(positions_m, (0, 0, _ANTENNA_UP_M))
    if not world.command.is_mesh:
        return world.command_margin_db(antennas_m) >= 0
    reached = np.zeros(len(relays), np.bool_)
    margins_db = between_nodes(world, world.command_hop_db, antennas_m[relays])
    reached[relays] = spanning_tree(-margins_db)[1][1:] <= 0
    return reached
