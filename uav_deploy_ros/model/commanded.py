"""A world for planners, in which a UAV that is out of command has no links.

Every planner keeps its UAVs linked, so in this world each keeps them in command too.
"""

import numpy as np
from numpy.typing import ArrayLike

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.measured import WrappedWorld
from uav_deploy_ros.model.world import World, link_length_m

_SAG_M = 8.0
"""Among hills a UAV must stay in command this far under where it was planned to be."""
_AMPLE_DB = 4.0


def for_planners(world: World, points_m: Floats) -> World:
    """The world itself, if a direct radio has ample margin at all of these working places."""
    ample = world.command.is_mesh or (world.command_margin_db(points_m) > _AMPLE_DB).all()
    return world if ample else CommandedWorld(world)


class CommandedWorld(WrappedWorld):
    def link_slack_m(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        own_m = np.minimum(self._command_slack_m(a_m), self._command_slack_m(b_m))
        return np.asarray(np.minimum(self.modelled.link_slack_m(a_m, b_m), own_m))

    def links_between(self, a_m: Floats, b_m: Floats, spare_m: float) -> Bools:
        first, second = (self._command_slack_m(each_m) >= spare_m for each_m in (a_m, b_m))
        return np.asarray(self.modelled.links_between(a_m, b_m, spare_m) & first[:, None] & second)

    def _command_slack_m(self, points_m: ArrayLike) -> Floats:
        points = np.asarray(points_m, float)
        gain = 10 ** (self.command_margin_db(points - (0, 0, _SAG_M * (not self.is_level))) / 20)
        slack_m = link_length_m(points, self.antenna_m) * (gain - 1)
        return np.where((points == self.antenna_m).all(axis=-1), np.inf, slack_m)
