"""The check that lines pass before UAVs fly them out of step, each at its own pace."""

from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.links.network import spanning_tree
from uav_deploy_ros.planning.transit.check import Checker, Leg
from uav_deploy_ros.planning.transit.envelope import HOVER_ERROR_M, Envelope

LINK_SPARE_M = 2 * HOVER_ERROR_M
_STRETCH_M = 12.5
_SKEW_STRETCHES = 2
"""Links must hold with either end this far ahead, or a UAV could not keep its speed."""
_MOST_STRETCHES = 32


@dataclass(frozen=True, eq=False)
class LinkedLeg:
    leg: Leg
    parents: Ints
    """The next hop of each UAV all the way: 0 is the base, and i + 1 is UAV i."""


def linked_leg(envelope: Envelope, starts_m: Floats, ends_m: Floats) -> LinkedLeg | None:
    """`None` if these lines are too tight for it, and need a transit."""
    if (leg := Checker(envelope, starts_m, keep_links=False).leg(starts_m, ends_m)) is None:
        return None
    world, count = envelope.world, len(starts_m)
    stretches = int(
        np.clip(np.ceil(leg.lengths_m.max() / _STRETCH_M), _SKEW_STRETCHES, _MOST_STRETCHES)
    )
    points_m = envelope.aloft(leg.at(np.linspace(0, 1, stretches + 1)))
    direct = world.link_slack_m(world.antenna_m, points_m).min(axis=0) >= LINK_SPARE_M
    if direct.all():
        return LinkedLeg(leg, np.zeros(count, dtype=np.int64))
    behind_m = np.concatenate([points_m, points_m[:-_SKEW_STRETCHES]])
    ahead_m = np.concatenate([points_m, points_m[_SKEW_STRETCHES:]])
    slack_m = world.link_slack_m(behind_m[:, :, None], ahead_m[:, None]).min(axis=0)
    slack_m = np.minimum(slack_m, slack_m.T)
    weights = np.ones((count + 1, count + 1))
    weights[0, 1:] = weights[1:, 0] = np.where(direct, -np.inf, 1.0)
    weights[1:, 1:] = np.where(slack_m >= LINK_SPARE_M, -slack_m, 1.0)
    parents, worst = spanning_tree(weights)
    return LinkedLeg(leg, parents[1:]) if worst.max() < 0 else None
