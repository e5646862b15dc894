"""One mission clock from the clocks that PX4 instances report. It is handed the wall time."""

import math
from collections.abc import Iterable

from uav_deploy_ros.simulation.pacing import TICK_S, Pacer

SLACK_S = 0.1
"""How far past the next tick a vehicle may run before it is paused."""
RUNAWAY_S = 1.5
"""How far ahead a vehicle can get before its pause would pass for a lost link."""
HUNG_S = 2.0
"""Wall time after which the others no longer wait for a vehicle whose clock has stopped."""


class CommonClock:
    """For Gazebo, where every vehicle reports the world's time. It starts when all have."""

    def __init__(self, uavs: Iterable[int], pacer: Pacer) -> None:
        self.time_s = 0.0
        self.booting = set(uavs)
        self.heard_wall_s: dict[int, float] = {}
        self.slips_s: dict[int, float] = {}
        """By how much each vehicle's time has had to be shifted against mission time."""
        self._pacer = pacer
        self._boot_s: dict[int, float] = {}
        self._zero_s: dict[int, float] = {}

    def report(self, uav: int, boot_s: float, wall_s: float) -> None:
        """A vehicle has told its time since boot."""
        self._boot_s[uav], self.heard_wall_s[uav] = boot_s, wall_s
        if self.booting:
            self.booting.discard(uav)
            self._zero_s = dict(self._boot_s)

    def drop(self, uav: int) -> None:
        """A vehicle's PX4 is gone."""
        self._boot_s.pop(uav, None)
        self.heard_wall_s.pop(uav, None)

    def is_ahead(self, uav: int) -> bool:
        """Whether this vehicle must be paused."""
        return False

    def tick(self, wall_s: float) -> bool:
        """Advance by `TICK_S`, if the vehicles have."""
        if self.booting or not self.may_tick(wall_s):
            return False
        self.time_s += TICK_S
        return True

    def may_tick(self, wall_s: float) -> bool:
        if not self._boot_s:
            # With every vehicle gone, time must still pass for the mission to end.
            return self._pacer.take_tick(self.time_s, wall_s)
        return max(map(self._lead_s, self._boot_s)) >= TICK_S

    def _lead_s(self, uav: int) -> float:
        return self._boot_s[uav] - self._zero_s[uav] - self.time_s


class GatedClock(CommonClock):
    """For SIH, where each vehicle has a clock of its own.

    Mission time is that of the slowest, and the rest are paused until it catches up. SIH runs
    in lockstep with its autopilot, so a pause does not disturb the flight.
    """

    def report(self, uav: int, boot_s: float, wall_s: float) -> None:
        super().report(uav, boot_s, wall_s)
        if not self.booting:
            # One that hung has lost that time for good, or it would hold up the rest again.
            # One that ran on while we were kept from the CPU keeps most of its gain.
            lead_s = self._lead_s(uav)
            slip_s = lead_s - max(0.0, min(lead_s, RUNAWAY_S))
            self._zero_s[uav] += slip_s
            self.slips_s[uav] = self.slips_s.get(uav, 0.0) + abs(slip_s)

    def is_ahead(self, uav: int) -> bool:
        return not self.booting and uav in self._boot_s and self._lead_s(uav) >= TICK_S + SLACK_S

    def may_tick(self, wall_s: float) -> bool:
        slowest_s = math.inf
        for uav in self._boot_s:
            if self.is_ahead(uav):
                self.heard_wall_s[uav] = wall_s
            elif wall_s - self.heard_wall_s[uav] < HUNG_S:
                slowest_s = min(slowest_s, self._lead_s(uav))
        return slowest_s >= TICK_S and self._pacer.take_tick(self.time_s, wall_s)
