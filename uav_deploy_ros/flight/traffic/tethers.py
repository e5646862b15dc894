"""Links for UAVs that move out of step. It is to links what a clearance is to separation.

One tree of links is held at any time. A UAV is sent on only as far as its own links in that tree
hold wherever the other ends may be, so they hold even if any UAV stops or sticks.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from uav_deploy_ros.flight.executive.uav import Uav
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.network import pairs_of, spanning_tree
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.flow import LINK_SPARE_M

STRIDE_M = 8.0
"""Short of its goal, a UAV is sent on by this much at least."""
_TRIED_EVERY_M = {True: 1.0, False: 4.0}
"""By whether the ground is level. Among hills each try costs far more."""
_LINK_JITTER_M = 0.3
_ALONG = np.linspace(0, 1, 5)[:, None]


class Tethers:
    """For one tick. `parents` has the next hops that were planned, with `None` for the base."""

    def __init__(
        self, sky: Envelope, uavs: Iterable[Uav], parents: Mapping[Uav, Uav | None]
    ) -> None:
        self._sky = sky
        self._nodes: list[Uav | None] = [None, *uavs]
        spans_m = np.stack([self._span_m(node) for node in self._nodes])
        first, second = pairs_of(len(spans_m))
        slack_m = sky.world.link_slack_m(spans_m[first, :, None], spans_m[second, None])
        self._slack_m = np.zeros((len(spans_m),) * 2)
        self._slack_m[first, second] = self._slack_m[second, first] = slack_m.min(axis=(1, 2))
        weights = -self._slack_m
        for child, parent in (map(self._nodes.index, link) for link in parents.items()):
            if self._slack_m[child, parent] >= LINK_SPARE_M / 2:
                weights[child, parent] = weights[parent, child] = -np.inf
        self._parents = spanning_tree(weights)[0]

    def is_loose(self, uav: Uav) -> bool:
        """Whether it has a link of its own to the base, and relays for nobody."""
        own = self._nodes.index(uav)
        return bool(self._parents[own] == 0 and own not in self._parents)

    def allowed_m(
        self,
        uav: Uav,
        goal_m: Vector,
        cleared_m: float,
        planned_m: Mapping[Uav, Vector] | None = None,
    ) -> tuple[Vector | None, Uav | None]:
        """How far towards a goal its links let it be sent, and the UAV that holds it back.

        `None` if that is not a whole step more than it is cleared for. Nor is it sent out of
        reach of the places in `planned_m`: of links that it is to have, and the tree may yet need.
        """
        own, place_m = self._nodes.index(uav), uav.state.position_m
        length_m = math.dist(place_m[:2], goal_m[:2])
        shares = np.linspace(0, 1, 2 + int(length_m / _TRIED_EVERY_M[self._sky.world.is_level]))
        line_m = self._sky.aloft(place_m + shares[:, None] * np.subtract(goal_m, place_m))
        reach_m, holder = length_m, None
        for other in {int(self._parents[own]), *np.flatnonzero(self._parents == own).tolist()}:
            slack_m = self._sky.world.link_slack_m(
                line_m[:, None], self._span_m(self._nodes[other])
            )
            least_m = min(LINK_SPARE_M, self._slack_m[own, other]) - _LINK_JITTER_M
            short = np.flatnonzero(slack_m.min(axis=1) < least_m)
            if len(short) and (free_m := shares[max(0, short[0] - 1)] * length_m) < reach_m:
                reach_m, holder = float(free_m), self._nodes[other]
        for partner, partner_m in (planned_m or {}).items():
            slack_m = self._sky.world.link_slack_m(line_m, partner_m)
            linked = slack_m >= LINK_SPARE_M - _LINK_JITTER_M
            if (free_m := shares[linked].max(initial=0.0) * length_m) < reach_m:
                reach_m, holder = float(free_m), partner
        if reach_m == length_m:
            return goal_m, None
        if reach_m < cleared_m + STRIDE_M:
            return None, holder
        east_m, north_m, up_m = line_m[round(reach_m / length_m * (len(shares) - 1))].tolist()
        return (east_m, north_m, up_m), holder

    def _span_m(self, uav: Uav | None) -> Floats:
        """Points of the air that it may come to."""
        if uav is None:
            return np.tile(self._sky.world.antenna_m, (len(_ALONG) + 1, 1))
        place_m = np.array(uav.state.position_m)
        points_m = np.vstack([place_m + _ALONG * (uav.goal_m - place_m), uav.braked_m])
        return self._sky.aloft(np.where(np.isnan(points_m), place_m, points_m))
