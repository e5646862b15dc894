"""When the planner node thinks: as soon as every bridge has told its state of one moment."""

import math

from uav_deploy_ros.model.vehicle import STATE_PERIOD_S

_GONE_AFTER = 4
"""Rounds for which a bridge is waited for."""


class Rounds:
    """Bridges tell their states at the same multiples of a period, which numbers the rounds."""

    def __init__(self) -> None:
        self._told: dict[int, float] = {}
        self._done = -math.inf

    def completes(self, uav: int, stamp_s: float) -> bool:
        """Whether this state is the last one that a new round was waiting for."""
        if (number := (stamp_s + 1e-6) // STATE_PERIOD_S) <= self._told.get(uav, -math.inf):
            return False
        self._told[uav] = number
        if number <= self._done:
            return False
        if any(number - _GONE_AFTER <= told < number for told in self._told.values()):
            return False
        self._done = number
        return True
