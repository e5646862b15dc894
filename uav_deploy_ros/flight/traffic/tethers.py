"""Links for UAVs that move out of step. It is to links what a clearance is to separation.

One tree of links is held at any time. A UAV is sent on only as far as its own links in that tree
hold wherever the other ends may be, so they hold even if any UAV stops or sticks.
"""

import math
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from uav_deploy_ros.flight.fleet.uav import Uav
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.links.network import pairs_of, spanning_tree
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.planning.transit.contour import LONGEST_CHORD_M, at_heights_of
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.flow import LINK_SPARE_M

STRIDE_M = 8.0
"""Short of its goal, a UAV is sent on by this much at least."""
_TRIED_EVERY_M = {True: 1.0, False: 4.0}
"""By whether the ground is level. Among hills each try costs far more."""
_LINK_JITTER_M = 0.3
_ALONG = np.linspace(0, 1, 5)[:, None]
_RANK_M = 1e7


class Tethers:
    """For one tick. The tree takes the planned `parents` where they hold, and next the links of
    UAVs that are not `moving`, so that a relay is free to go once another stands in for it.
    """

    def __init__(
        self,
        sky: Envelope,
        uavs: Iterable[Uav],
        parents: Mapping[Uav, int],
        moving: Collection[Uav],
    ) -> None:
        self._sky = sky
        self._nodes: list[Uav | None] = [None, *uavs]
        self._spans_m = spans_m = np.stack([self._span_m(node) for node in self._nodes])
        first, second = pairs_of(len(spans_m))
        slack_m = sky.world.link_slack_m(spans_m[first, :, None], spans_m[second, None])
        self._slack_m = np.zeros((len(spans_m),) * 2)
        self._slack_m[first, second] = self._slack_m[second, first] = slack_m.min(axis=(1, 2))
        still = np.array([node not in moving for node in self._nodes], int)
        ranks = 1 + still[:, None] + still
        index = {node.number if node else 0: i for i, node in enumerate(self._nodes)}
        for uav, parent in parents.items():
            if uav.steps[0].leg:  # Legs have no planned tree, so their widest links are held.
                ranks[index[uav.number]] = ranks[:, index[uav.number]] = 1
            elif parent in index:
                ranks[index[uav.number], index[parent]] = 4
        ranks = np.maximum(ranks, ranks.T) * (self._slack_m >= LINK_SPARE_M / 2)
        self._parents = spanning_tree(-self._slack_m - _RANK_M * ranks)[0]

    def allowed_m(
        self, uav: Uav, goal_m: Vector, cleared_m: float, planned_m: Mapping[Uav, Vector]
    ) -> tuple[Vector | None, Uav | None]:
        """How far towards a goal its links let it be sent, and the UAV that holds it back.

        `None` if that is not a whole step more than it is cleared for. Nor is it sent out of
        reach of the places in `planned_m`: of links that it is to have, and the tree may yet need.
        """
        world, own, place_m = self._sky.world, self._nodes.index(uav), uav.state.position_m
        length_m, step = math.dist(place_m[:2], goal_m[:2]), uav.steps[0]
        reach_m = looked_m = min(length_m, LONGEST_CHORD_M + cleared_m * world.is_level)
        along_m = np.linspace(0, looked_m, 2 + int(looked_m / _TRIED_EVERY_M[world.is_level]))
        heading = np.subtract(goal_m[:2], place_m[:2]) / max(length_m, 1e-9)
        places_m = place_m[:2] + along_m[:, None] * heading
        sky = self._sky.kept_to(uav.level_m)
        line_m = sky.level(at_heights_of((step.start_m, step.end_m), places_m))
        holder = None
        for other in {int(self._parents[own]), *np.flatnonzero(self._parents == own).tolist()}:
            if self._slack_m[own, other] < -LINK_SPARE_M:
                continue  # A link that is broken already holds nobody back.
            slack_m = world.link_slack_m(line_m[:, None], self._spans_m[other]).min(axis=1)
            least_m = min(LINK_SPARE_M, self._slack_m[own, other], slack_m[0]) - _LINK_JITTER_M
            short = np.flatnonzero(slack_m < least_m)
            if len(short) and (free_m := along_m[max(0, short[0] - 1)]) < reach_m:
                reach_m, holder = float(free_m), self._nodes[other]
        for partner, partner_m in planned_m.items():
            linked = world.link_slack_m(line_m, partner_m) >= LINK_SPARE_M - _LINK_JITTER_M
            if (free_m := along_m[linked].max(initial=0.0)) < reach_m:
                reach_m, holder = float(free_m), partner
        if reach_m == length_m:
            return goal_m, None
        if reach_m < cleared_m + STRIDE_M:
            return None, holder
        return vector(line_m[np.searchsorted(along_m, reach_m)]), holder

    def _span_m(self, uav: Uav | None) -> Floats:
        """Points of the air that it may come to."""
        if uav is None:
            return np.tile(self._sky.world.antenna_m, (len(_ALONG) + 1, 1))
        place_m = np.array(uav.state.position_m)
        points_m = np.vstack([place_m + _ALONG * (uav.goal_m - place_m), uav.braked_m])
        return self._sky.kept_to(uav.level_m).level(np.where(np.isnan(points_m), place_m, points_m))
