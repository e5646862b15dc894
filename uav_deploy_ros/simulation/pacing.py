"""How fast a simulator may run. It is handed both mission time and wall time.

The embedded simulator and SIH stay within 0.75 s of the slowest of the bridges, the planner and the
monitor, and within 11 s of the aggregator. They keep to real time in preflight and while a plan is
computed, and slow down when a bridge's telemetry lags. Each SIH has a clock of its own, so those
that get ahead are paused, and an event tells of any time that had to be shifted by over 1 s.
In Gazebo, `/clock` follows the world's time.
"""

import math
from collections.abc import Hashable, Iterable

from uav_deploy_ros.model.swarm import Phase, Status
from uav_deploy_ros.model.vehicle import STALE_AFTER_S

TICK_S = 0.25
TRUTH_EVERY_S = 0.5
LEAD_S = 0.75
"""How far the clock may be ahead of the slowest node. A fast run's orders are about this late."""
TOP_SPEED = 50.0
PATIENCE_S = 2.0
"""Wall time for which a silent node stops the clock. After 3 s, MAVSDK drops a paused PX4."""
GIVE_UP_S = 30.0
"""Wall time for which it then keeps the clock to real time, so that it can be restarted."""
REJOIN_S = 8.0
"""Wall time for which a restarted node keeps it to real time. DDS joins the node to the others one
by one, and those that do not hear it yet count its silence in mission time."""
LAGGING = ((1.0, 5.0), (1.5, 1.0), (STALE_AFTER_S + 0.5, math.inf))
"""From each age of a bridge's newest position, the top speed. MAVSDK's threads are behind, and
need wall time. A position that is stale already is from a silent vehicle, and no wait helps."""
MADE_GOOD_S = 0.03
"""Wall time lost to a late wake-up that may be made good."""


class Pacer:
    """Lets the clock tick as fast as the nodes that report to it keep up."""

    def __init__(self, sources: Iterable[Hashable], speed: float | None, watched: bool) -> None:
        self._top_speed = speed or (1.0 if watched else TOP_SPEED)
        self._stamps_s = dict.fromkeys(sources, -math.inf)
        self._heard_wall_s: dict[Hashable, float] = {}
        self._caps: dict[Hashable, float] = {}
        self._started = self._computing = False
        self._ticked_wall_s = self._rejoined_wall_s = -math.inf

    def hear(self, source: Hashable, stamp_s: float, wall_s: float, age_s: float = 0.0) -> None:
        """A node has dealt with mission time up to `stamp_s`, on telemetry `age_s` old."""
        caps = [speed for from_s, speed in LAGGING if age_s > from_s]
        self._caps[source] = caps[-1] if caps else math.inf
        self._stamps_s[source] = max(stamp_s, self._stamps_s[source])
        self._heard_wall_s[source] = wall_s

    def see_status(self, status: Status) -> None:
        self._started = status.phase not in (Phase.PREFLIGHT, Phase.READY)
        self._computing = status.computing

    def see_restart(self, wall_s: float) -> None:
        self._rejoined_wall_s = wall_s + REJOIN_S

    def take_tick(self, now_s: float, wall_s: float) -> bool:
        """Whether the clock may go from `now_s` to one tick later. If so, it must."""
        speed = self._speed(now_s + TICK_S, wall_s)
        if speed == 0 or wall_s < (due_s := self._ticked_wall_s + TICK_S / speed):
            return False
        self._ticked_wall_s = max(due_s, wall_s - MADE_GOOD_S)
        return True

    def _speed(self, next_s: float, wall_s: float) -> float:
        real_time = min(1.0, self._top_speed)
        if not self._started:
            return real_time
        waiting = self._computing or wall_s < self._rejoined_wall_s
        speed = real_time if waiting else self._top_speed
        for source, stamp_s in self._stamps_s.items():
            if next_s > stamp_s + LEAD_S + 1e-6:
                silent_s = wall_s - self._heard_wall_s.setdefault(source, wall_s)
                if silent_s < PATIENCE_S:
                    return 0.0
                if silent_s < GIVE_UP_S:
                    speed = real_time
            else:
                speed = min(speed, self._caps[source])
        return speed
