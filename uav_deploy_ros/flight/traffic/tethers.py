"""Links for UAVs that move out of step. It is to links what a clearance is to separation.

One tree of links is held at any time. A UAV is sent on only as far as its own links in that tree
hold wherever the other ends may be, so they hold even if any UAV stops or sticks.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from uav_deploy_ros.flight.fleet.uav import Uav
from uav_deploy_ros.model.arrays import Floats, Ints, Vector
from uav_deploy_ros.model.links.network import pairs_of, spanning_tree
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.planning.transit.contour import LONGEST_CHORD_M, at_heights_of
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.linked_leg import LINK_SPARE_M

STRIDE_M = 8.0
"""Short of its goal, a UAV is sent on by this much at least."""
_TRIED_EVERY_M = {True: 1.0, False: 4.0}
"""By whether the ground is level. Among hills each try costs far more."""
_LINK_JITTER_M = 0.3
_ALONG = {True: (1.0,), False: (0.25, 0.5, 0.75, 1.0)}
"""Shares of the way to a goal. On level ground a link is at its longest from one of the ends."""
_RANK_M = 1e7


class Tethers:
    """For one tick. The tree takes the planned `parents` where they hold, and next the links of
    UAVs that are not `moving`, so that a relay is free to go once another stands in for it.
    """

    def __init__(
        self,
        sky: Envelope,
        uavs: Sequence[Uav],
        parents: Mapping[Uav, int],
        moving: Collection[Uav],
    ) -> None:
        self._sky = sky
        self._nodes: list[Uav | None] = [None, *uavs]
        points_m, self._starts = self._spans_m(uavs)
        self._points_m, nodes = points_m, np.arange(len(self._nodes))
        owners, (first, second) = np.repeat(nodes, np.diff(self._starts)), pairs_of(len(points_m))
        first, second = first[apart := owners[first] != owners[second]], second[apart]
        slack_m = np.full((len(points_m),) * 2, np.inf)
        slack_m[first, second] = sky.world.link_slack_m(
            points_m.take(first, 0), points_m.take(second, 0)
        )
        for axis in (0, 1):
            slack_m = np.minimum.reduceat(slack_m, self._starts[:-1], axis)
        self._slack_m = np.minimum(slack_m, slack_m.T)
        np.fill_diagonal(self._slack_m, 0.0)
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
            span_m = self._points_m[self._starts[other] : self._starts[other + 1]]
            slack_m = world.link_slack_m(line_m[:, None], span_m).min(axis=1)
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

    def _spans_m(self, uavs: Sequence[Uav]) -> tuple[Floats, Ints]:
        """Points of the air that each node may come to, and where those of each begin and end."""
        sky = self._sky
        points_m, starts = [sky.world.antenna_m], [0, 1]
        for uav in uavs:
            span_m = [place_m := uav.state.position_m]
            if uav.goal_m != place_m and math.isfinite(uav.goal_m[0]):
                (east_m, north_m, up_m), (x_m, y_m, z_m) = place_m, uav.goal_m
                span_m += [
                    (
                        east_m + s * (x_m - east_m),
                        north_m + s * (y_m - north_m),
                        up_m + s * (z_m - up_m),
                    )
                    for s in _ALONG[sky.world.is_level]
                ]
            points_m += span_m + [uav.braked_m] * math.isfinite(uav.braked_m[0])
            starts.append(len(points_m))
        spans_m = np.array(points_m)
        heights_m = np.repeat([math.nan, *(uav.level_m for uav in uavs)], np.diff(starts))
        for level_m in {uav.level_m for uav in uavs}:
            spans_m[heights_m == level_m] = sky.kept_to(level_m).level(
                spans_m[heights_m == level_m]
            )
        return spans_m, np.array(starts)
