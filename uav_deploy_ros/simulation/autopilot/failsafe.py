"""PX4's failsafes for a lost ground station, a low battery and a breached fence."""

import math
from collections.abc import Callable, Mapping
from enum import IntEnum

from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.vehicle import Mode


class Severity(IntEnum):
    """Of a status text, numbered as in MAVLink."""

    EMERGENCY = 0
    CRITICAL = 2
    WARNING = 4
    INFO = 6


_WORST_LAST = (None, Mode.HOLD, Mode.RETURN, Mode.LAND)
_ON_LINK_LOSS = {1: Mode.HOLD, 2: Mode.RETURN, 3: Mode.LAND}
_ON_BREACH = {2: Mode.HOLD, 3: Mode.RETURN, 5: Mode.LAND}
_ON_CRITICAL = {2: Mode.LAND, 3: Mode.RETURN}
_ON_EMERGENCY = {2: Mode.LAND, 3: Mode.LAND}


class Failsafe:
    """Each cause acts once, as it appears. The worst action stands until a mode is commanded."""

    def __init__(
        self,
        parameters: Mapping[str, float],
        say: Callable[[Severity, str], None],
        firmware: Firmware,
    ) -> None:
        self.action: Mode | None = None
        self._parameters = parameters
        self._say, self._firmware = say, firmware
        self._causes: set[str] = set()
        self._acts_at_s = math.inf

    @property
    def flagged(self) -> bool:
        """Whether the heartbeat shows a failsafe."""
        return self.action is not None or (self._firmware.flags_warnings and "low" in self._causes)

    def reset(self) -> None:
        """At disarming."""
        self.override()
        self._causes.clear()

    def override(self) -> None:
        """A commanded mode wins over the failsafe, even while its cause lasts."""
        self.action, self._acts_at_s = None, math.inf

    def update(self, now_s: float, silence_s: float, charge: float, breach: bool) -> Mode | None:
        """The mode to change to now, if any. PX4 holds for `COM_FAIL_ACT_T` before it acts."""
        limits, before = self._parameters, self.action
        if self._appears("link", silence_s > limits["COM_DL_LOSS_T"]):
            self._say(Severity.INFO, "Connection to ground station lost")
            self._raise(_ON_LINK_LOSS, "NAV_DLL_ACT")
        if self._appears("fence", breach):
            self._say(Severity.CRITICAL, "Geofence: approaching or outside geofence")
            self._raise(_ON_BREACH, "GF_ACTION")
        if self._appears("low", charge < limits["BAT_LOW_THR"]):
            self._say(Severity.CRITICAL, "Low battery")
            if self._firmware.announces_warnings:
                self._say(Severity.CRITICAL, "Failsafe activated")
        if self._appears("critical", charge < limits["BAT_CRIT_THR"]):
            self._say(Severity.CRITICAL, "Critical battery")
            self._raise(_ON_CRITICAL, "COM_LOW_BAT_ACT")
        if self._appears("emergency", charge < limits["BAT_EMERGEN_THR"]):
            self._say(Severity.EMERGENCY, "Emergency battery level")
            self._raise(_ON_EMERGENCY, "COM_LOW_BAT_ACT")
        if self.action is not before:
            if before is None:
                hold_s = limits["COM_FAIL_ACT_T"]
                text = f"Failsafe activated: entering Hold for {hold_s:.0f} seconds"
                self._say(Severity.CRITICAL, text)
                self._acts_at_s = now_s + hold_s
                return Mode.HOLD
            self._say(Severity.CRITICAL, "Failsafe activated")
            self._acts_at_s = min(self._acts_at_s, now_s)
        if now_s >= self._acts_at_s:
            self._acts_at_s = math.inf
            return self.action
        return None

    def _appears(self, cause: str, present: bool) -> bool:
        if present == (cause in self._causes):
            return False
        self._causes ^= {cause}
        return present

    def _raise(self, actions: Mapping[int, Mode], parameter: str) -> None:
        action = actions.get(int(self._parameters[parameter]))
        self.action = max(self.action, action, key=_WORST_LAST.index)
