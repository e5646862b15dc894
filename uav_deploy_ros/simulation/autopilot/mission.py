"""The missions that the embedded autopilot flies, and the way that a return takes along one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from uav_deploy_ros.autopilot import own_return
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.geo.geodesy import MapFrame


@dataclass(frozen=True)
class StoredMission:
    """A landing sequence, whose last place is on the ground, or waypoints with a stay at the last
    and then a return.
    """

    places_m: tuple[Vector, ...] = ()
    lands: bool = False
    stay_s: float = 0.0

    @classmethod
    def of(cls, items: Iterable[own_return.Item], frame: MapFrame) -> "StoredMission":
        items = list(items)
        placed = (each for each in items if each.frame != own_return.NO_PLACE)
        return cls(
            tuple(frame.to_map(each.x / 1e7, each.y / 1e7, each.z) for each in placed),
            any(each.command == own_return.LAND for each in items),
            sum(each.stay_s for each in items if each.command == own_return.LOITER),
        )

    def along_m(self, place_m: Vector, bound_for: int | None) -> list[Vector]:
        """What a return of `RTL_TYPE` 2 follows: forward to a landing, and else backward.

        It begins at the nearest place, unless the mission itself is being flown.
        """
        places_m = self.places_m
        if bound_for is None:
            first = min(range(len(places_m)), key=lambda at: math.dist(places_m[at], place_m))
        else:
            first = bound_for if self.lands else max(0, bound_for - 1)
        return list(places_m[first:] if self.lands else places_m[first::-1])
