"""A ferry's trip: out of contact to one place, a stay there, and back. It is flown by no clock of
ours, so all its times are estimates.
"""

import math
from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.vehicle import WayHome

_EARLY_OR_LATE_S, _EARLY_OR_LATE_SHARE = 15.0, 0.1


@dataclass(frozen=True)
class Trip:
    way: WayHome
    cell: int
    times_s: tuple[float, ...]
    """From its start to each of `places_m`."""
    needs_s: float
    """Of the battery, in seconds of hover and with every margin."""
    set_out_s: float = math.inf
    urgent: bool = False
    """Its cell was urgent when it set out."""
    homeward: bool = False
    """It has been heard on its way back."""

    @property
    def places_m(self) -> tuple[Vector, ...]:
        """The far end stands twice, for the stay."""
        return *self.way.waypoints_m[::-1], *self.way.waypoints_m, self.way.pad_m

    @property
    def due_s(self) -> float:
        """When it should be down on its pad."""
        return self.set_out_s + self.times_s[-1]

    def is_late(self, now_s: float) -> bool:
        return now_s > self.due_s + _slip_s(self.times_s[-1])

    def whereabouts(self, now_s: float) -> tuple[Vector, float]:
        """Where it should be, and how far from there it may well be."""
        flown_s, far = max(0.0, now_s - self.set_out_s), len(self.way.waypoints_m)
        slip_s, places_m = _slip_s(flown_s), np.array(self.places_m)
        if self.times_s[far - 1] <= flown_s <= self.times_s[far] + slip_s:
            return self.way.waypoints_m[0], 0.0
        at_s = flown_s + np.array([0, -slip_s, slip_s])
        at_m = np.column_stack([np.interp(at_s, self.times_s, axis) for axis in places_m.T])
        east_m, north_m, up_m = at_m[0].tolist()
        return (east_m, north_m, up_m), float(np.hypot(*(at_m - at_m[0])[:, :2].T).max())

    def has_stayed(self, now_s: float, place_m: Vector) -> bool:
        """Whether one that is here on its way back has been away long enough for its stay."""
        far = len(self.way.waypoints_m)
        nearest = int(np.linalg.norm(np.subtract(self.places_m[far:], place_m), axis=1).argmin())
        least_s = self.times_s[far + nearest]
        return now_s - self.set_out_s >= least_s - max(self.way.stay_s / 2, _slip_s(least_s))


def _slip_s(flown_s: float) -> float:
    return _EARLY_OR_LATE_S + _EARLY_OR_LATE_SHARE * flown_s
