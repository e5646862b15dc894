"""A mission's faults, as lines for PX4's shell."""

from typing import Protocol

from uav_deploy_ros.bringup.bad_link import BadLink
from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.simulation.drills import LOW_BATTERY_MARGIN, FaultChange
from uav_deploy_ros.simulation.line import Impairment
from uav_deploy_ros.simulation.vehicle import PILOT_FLIES_S

DRAIN_FOR_S = 3.0
_CUT_LINK = 'mavlink stop -u "$UAV_LINK_PORT"'
_BEGIN = {
    "crash": f"{_CUT_LINK}; commander disarm -f",
    "link_loss": _CUT_LINK,
    "gps_loss": "param set SIM_GPS_USED 0",
    "no_arm": "param set COM_ARMABLE 0",
    "pilot": "commander mode posctl",
}
_END = {
    "link_loss": ". uav-link.sh",
    "gps_loss": "param set SIM_GPS_USED 10",
    "no_arm": "param set COM_ARMABLE 1",
    "pilot": "commander mode auto:loiter",
}


class Shell(Protocol):
    armed: bool
    battery_fraction: float
    link: BadLink | None

    def command(self, line: str) -> None: ...


class FaultInjector:
    """The faults of one PX4 instance."""

    def __init__(self, px4: Shell, battery: BatteryModel) -> None:
        self._px4 = px4
        self._battery = battery
        self._crashed = self._drain_waits = False
        self._drained_s = self._pilot_lands_s = float("inf")

    def apply(self, change: FaultChange) -> None:
        kind = change.fault.kind
        if kind == "low_battery":
            self._drain_waits = True
        elif kind == "bad_link" and self._px4.link:
            self._px4.link.impairment = Impairment.after(change)
        elif not self._crashed:
            self._px4.command((_BEGIN if change.begins else _END)[kind])
        if kind == "pilot" and change.fault.duration_s is None:
            self._pilot_lands_s = change.at_s + PILOT_FLIES_S
        self._crashed |= kind == "crash"

    def update(self, now_s: float) -> None:
        """The charge cannot be set. It is drained fast, down to a floor, and only when armed."""
        low = self._battery.reserve_fraction + LOW_BATTERY_MARGIN
        if self._drain_waits and self._px4.armed:
            self._drain_waits = False
            if self._px4.battery_fraction > low:
                self._set_battery(floor=low, drain_s=1.0)
                self._drained_s = now_s + DRAIN_FOR_S
        if now_s >= self._pilot_lands_s:
            self._pilot_lands_s = float("inf")
            self._px4.command("commander mode auto:land")
        if now_s >= self._drained_s:
            self._drained_s = float("inf")
            self._set_battery(floor=0.0, drain_s=self._battery.endurance_s)

    def _set_battery(self, floor: float, drain_s: float) -> None:
        lines = [
            f"param set SIM_BAT_MIN_PCT {100 * floor:.1f}",
            f"param set SIM_BAT_DRAIN {drain_s:.1f}",
        ]
        # The floor must be there for as long as the drain is fast.
        self._px4.command("; ".join(lines if floor else reversed(lines)))
