"""Whether vehicles truly leave the zones that were sent in flight, and keep out of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.swarm import excuses
from uav_deploy_ros.simulation.swarm.truth import Truth

_OUT_WITHIN_S = 60.0
_TOLD_WITHIN_S = 15.0
"""Time to brake, and to be given a way home that leads round."""


@dataclass
class ZoneWatch:
    shape_m: BaseGeometry
    since_s: float
    has_way_round: bool
    """It leaves the flying area in one piece, and the vehicles can store a way with corners."""
    _told: set[Truth] = field(default_factory=set)
    _named: set[Truth] = field(default_factory=set)

    def breaches(self, truths: list[Truth]) -> Iterator[tuple[str, str]]:
        """What is newly wrong, each with its excuse if it has one."""
        for truth in (truth for truth in truths if truth not in self._named):
            if not shapely.intersects_xy(self.shape_m, *truth.vehicle.position_m[:2]):
                if truth.now_s - max(self.since_s, truth.put_down_s) > _TOLD_WITHIN_S:
                    self._told.add(truth)
            elif truth in self._told:
                self._named.add(truth)
                yield f"UAV {truth.number} has entered a zone", self._excuse(truth)
            elif truth.now_s - max(self.since_s, truth.helpless_s) > _OUT_WITHIN_S:
                self._named.add(truth)
                yield f"UAV {truth.number} stays in a zone", ""

    def _excuse(self, truth: Truth) -> str:
        if truth.lately(truth.wild_s) or truth.lately(truth.falling_s):
            return excuses.WILD
        if truth.uav.state.is_ferrying and truth.lately(truth.put_down_s):
            return excuses.FERRY
        returns = truth.vehicle.mode is Mode.RETURN or truth.lately(truth.returning_s)
        return excuses.UNROUTED * (returns and not self.has_way_round)
