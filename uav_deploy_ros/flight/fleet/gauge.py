"""How long a UAV can still fly."""

import math
from dataclasses import replace

from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.model.wind import Air

_TRUSTED_USE = 0.05
_MOST_THIRST = 3.0
_SUDDEN_FALL = 0.04
"""A sudden fall of this much corrects the level, and says nothing of the drain."""


class Gauge:
    """One battery, by the power model and by the autopilot's report. The lower one counts."""

    def __init__(self, battery: BatteryModel) -> None:
        self._battery = battery
        self._in_calm = replace(battery.performance, air=Air())
        self._start = self._reported = math.nan
        self._used = self._used_at_fall = self._used_when_heard = 0.0
        self._last: VehicleState | None = None

    def hear(self, state: VehicleState) -> None:
        if self._last is not None and self._last.armed:
            power_w = self._battery.performance.power_at_w(state.velocity_mps)
            if math.isnan(self._reported):
                # Wind saves power, and with no report nothing would show that it has dropped.
                power_w = max(power_w, self._in_calm.power_at_w(state.velocity_mps))
            hours = (state.stamp_s - self._last.stamp_s) / 3600
            self._used += power_w * hours / self._battery.capacity_wh
        was_silent = self._last is not None and not self._last.is_heard(self._last.stamp_s)
        self._last = state
        if state.is_heard(state.stamp_s):
            # Nothing shows how it flew while it was silent, but its report does.
            if was_silent and (fall := self._reported - state.battery_fraction) >= _SUDDEN_FALL:
                self._used = self._used_when_heard + min(fall, self._used - self._used_when_heard)
            self._used_when_heard = self._used
        if not math.isnan(state.battery_fraction):
            fall = self._reported - state.battery_fraction
            if fall >= _SUDDEN_FALL > 2 * (self._used - self._used_at_fall):
                self._start -= fall
            if fall:
                self._used_at_fall = self._used
            self._reported = state.battery_fraction
            if math.isnan(self._start) or not self._used:
                self._start = self._reported + self._used

    @property
    def fraction(self) -> float:
        """With no report at all, the battery is taken to have started full."""
        if math.isnan(self._reported):
            return 1.0 - self._used
        return min(self._reported, self._start - self._used)

    @property
    def time_left_s(self) -> float:
        """Hovering time down to the reserve, less if the vehicle is thirstier than modelled."""
        thirst = 1.0
        if self._start - self._reported >= _TRUSTED_USE and self._used > 0:
            thirst = min(max(1.0, (self._start - self._reported) / self._used), _MOST_THIRST)
        return self._battery.left_s(self.fraction) / thirst
