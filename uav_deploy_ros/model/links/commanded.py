"""A world for planners, in which a UAV that is out of command has no links.

Every planner keeps its UAVs linked, so in this world each keeps them in command too.
"""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.links.measured import WrappedWorld
from uav_deploy_ros.model.world import World, link_length_m

_LOWER_M = 8.0
"""Among hills a UAV must stay in command this far under where it was planned to be."""
_AMPLE_DB = 4.0


def for_planners(world: World, points_m: Floats, spacing_m: float) -> World:
    """Given where UAVs work, this far apart. The world itself, if no margin is in doubt there."""
    doubtful_m = points_m[world.command_margin_db(points_m) < _AMPLE_DB, :2]
    if world.command.is_mesh or not len(doubtful_m):
        return world
    squares = shapely.box(*(doubtful_m - 1.5 * spacing_m).T, *(doubtful_m + 1.5 * spacing_m).T)
    return CommandedWorld(world, shapely.union_all(squares))


class CommandedWorld(WrappedWorld):
    """The long lines to the base are traced only from the ground that is `doubtful`."""

    def __init__(self, modelled: World, doubtful: BaseGeometry) -> None:
        super().__init__(modelled)
        self._doubtful = doubtful
        shapely.prepare(doubtful)

    def link_slack_m(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        own_m = np.minimum(self._command_slack_m(a_m), self._command_slack_m(b_m))
        return np.asarray(np.minimum(self.modelled.link_slack_m(a_m, b_m), own_m))

    def links_between(self, a_m: Floats, b_m: Floats, spare_m: float) -> Bools:
        first, second = (self._command_slack_m(each_m) >= spare_m for each_m in (a_m, b_m))
        return np.asarray(self.modelled.links_between(a_m, b_m, spare_m) & first[:, None] & second)

    def planned_margin_db(self, points_m: Floats) -> Floats:
        return self.command_margin_db(points_m - (0, 0, _LOWER_M * (not self.is_level)))

    def _command_slack_m(self, points_m: ArrayLike) -> Floats:
        points = np.asarray(points_m, float)
        slack_m = np.full(points.shape[:-1], np.inf)
        traced = shapely.intersects_xy(self._doubtful, points[..., 0], points[..., 1])
        if (traced := traced & (points != self.antenna_m).any(axis=-1)).any():
            gain = 10 ** (self.planned_margin_db(points[traced]) / 20)
            slack_m[traced] = link_length_m(points[traced], self.antenna_m) * (gain - 1)
        return slack_m
