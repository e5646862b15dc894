"""The one rule for batteries: a UAV goes on only while it could still land with its reserve.

A flight applies it to each UAV's charge, and `BatteryModel.budget` to a flight that is to come.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from uav_deploy_ros.model.performance import STOP_S, Performance

SHORTEST_STAY_S = 20.0
"""A UAV flies to a longer stay only if its battery allows this much of it."""
_HELD_BACK = 0.01
"""Autopilots report whole percent."""
_WAY_MARGIN = 1.1
"""On the energy of a way, for its turns and for what the power model misses."""
_QUEUE_S = 30.0
"""For waiting on others near the pads."""
_HAND_OVER_S = 15.0
"""For a relay to be relieved."""


class Cost(NamedTuple):
    """Of one UAV's flight from one place to another."""

    time_s: float
    energy_j: float


@dataclass(frozen=True)
class Visit:
    """A stay, and the ways to it and from it."""

    stay_s: float
    onward: Cost
    """From the visit before, or for the first from the pad."""
    homeward: Cost
    """To the pad, and as much from it."""
    kept_s: float
    """What a UAV here keeps for getting down: see `BatteryModel.linked_home_s`."""


@dataclass
class Budget:
    """One UAV's whole flight, from the first takeoff to the last landing."""

    duration_s: float = 0.0
    energy_j: float = 0.0
    batteries: int = 0


@dataclass(frozen=True)
class BatteryModel:
    """Charge is counted in seconds of hover, which is the thirstiest level flight."""

    performance: Performance
    capacity_wh: float
    reserve_fraction: float
    swap_time_s: float

    @property
    def endurance_s(self) -> float:
        """From full to empty."""
        return self.capacity_wh * 3600 / self.performance.hover_w

    def left_s(self, fraction: float = 1.0) -> float:
        """From this charge down to the reserve."""
        return (fraction - self.reserve_fraction - _HELD_BACK) * self.endurance_s

    def needed_wh(self, time_s: float) -> float:
        """The capacity that lasts this long before its reserve."""
        return self.capacity_wh * time_s / self.left_s()

    def lone_home_s(self, way_s: float, height_m: float) -> float:
        """To stop, fly a way that takes `way_s` of the battery, wait for others, and land."""
        return STOP_S + _WAY_MARGIN * way_s + _QUEUE_S + self.performance.landing_s(height_m)

    def linked_home_s(self, way_s: float, height_m: float) -> float:
        return self.lone_home_s(way_s, height_m) + _HAND_OVER_S

    def own_return_s(self, way_s: float) -> float:
        """To be relieved as a relay, and then to lose the link and fly a way that takes `way_s`."""
        return _HAND_OVER_S + way_s

    def shortest_trip_s(self, height_m: float, visit: Visit) -> float:
        """What a UAV on its pad must have left to set out for a visit."""
        stay_s = min(visit.stay_s, SHORTEST_STAY_S)
        return self.performance.takeoff_s(height_m) + visit.homeward.time_s + stay_s + visit.kept_s

    def budget(self, height_m: float, visits: Iterable[Visit]) -> Budget | None:
        """Follow a flight, with a trip home whenever the rule calls for one.

        `None` if a fresh battery is not enough for some visit.
        """
        tally = _Tally(self, height_m)
        for visit in visits:
            if self.shortest_trip_s(height_m, visit) >= self.left_s():
                return None
            tally.visit(visit)
        tally.land()
        return tally.spent


class _Tally:
    """One UAV's flight so far. It begins just after the first takeoff."""

    def __init__(self, battery: BatteryModel, height_m: float) -> None:
        self.spent = Budget()
        self._battery, self._height_m = battery, height_m
        self._hover_w = battery.performance.hover_w
        self._left_s, self._homeward = 0.0, Cost(0.0, 0.0)
        self._take_off()

    def visit(self, visit: Visit) -> None:
        stay_s, way = visit.stay_s, visit.onward
        if self._left_s < visit.kept_s + way.time_s + min(stay_s, SHORTEST_STAY_S):
            self._swap()
            way = visit.homeward
        self._spend(way)
        self._homeward = visit.homeward
        if stay_s > (first_s := self._left_s - visit.kept_s):
            self._hover(first_s)
            spent = self.spent
            before_j, before_s = spent.energy_j, spent.duration_s
            self._swap()
            self._spend(visit.homeward)
            # Every further battery at this place is used alike, however many there are.
            each_s = self._left_s - visit.kept_s
            whole, stay_s = divmod(stay_s - first_s, each_s)
            spent.energy_j += whole * (spent.energy_j - before_j + self._hover_w * each_s)
            spent.duration_s += whole * (spent.duration_s - before_s + each_s)
            spent.batteries += int(whole)
        self._hover(stay_s)

    def land(self) -> None:
        self._spend(self._homeward)
        self._hover(self._battery.performance.landing_s(self._height_m))

    def _swap(self) -> None:
        self.land()
        self.spent.duration_s += self._battery.swap_time_s
        self._take_off()

    def _take_off(self) -> None:
        self.spent.batteries += 1
        self._left_s = self._battery.left_s()
        self._hover(self._battery.performance.takeoff_s(self._height_m))

    def _hover(self, time_s: float) -> None:
        self._spend(Cost(time_s, time_s * self._hover_w))

    def _spend(self, cost: Cost) -> None:
        self.spent.duration_s += cost.time_s
        self.spent.energy_j += cost.energy_j
        self._left_s -= cost.energy_j / self._hover_w
