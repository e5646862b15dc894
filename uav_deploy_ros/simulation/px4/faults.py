"""A mission's faults, given to a simulated PX4 over MAVLink."""

import math
from typing import Protocol

from pymavlink.dialects.v20 import common as mav

from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.drills import FaultChange, low_charge
from uav_deploy_ros.simulation.line import Impairment
from uav_deploy_ros.simulation.mavlink.commands import FORCE
from uav_deploy_ros.simulation.mavlink.modes import NUMBERS
from uav_deploy_ros.simulation.px4.bad_link import BadLink
from uav_deploy_ros.simulation.vehicle import PILOT_FLIES_S

DRAIN_FOR_S = 3.0


class Px4End(Protocol):
    armed: bool
    battery_fraction: float
    link: BadLink

    def command(self, number: int, *values: float) -> None: ...

    def set_parameter(self, name: str, value: int | float) -> None: ...


class FaultInjector:
    """The faults of one PX4 instance."""

    def __init__(self, px4: Px4End, battery: BatteryModel) -> None:
        self._px4 = px4
        self._battery = battery
        self._drains_to: float | None = None
        self._drained_s = self._pilot_lands_s = math.inf

    def apply(self, change: FaultChange) -> None:
        px4, begins = self._px4, change.begins
        match change.fault.kind:
            case "crash":
                px4.link.cuts.add("crash")
                px4.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, FORCE)
            case "link_loss" | "uplink_loss" | "downlink_loss" as kind:
                (px4.link.cuts.add if begins else px4.link.cuts.discard)(kind)
            case "bad_link":
                px4.link.impairment = Impairment.after(change)
            case "low_battery":
                self._drains_to = low_charge(change.fault, self._battery.reserve_fraction)
            case "gps_loss":
                px4.set_parameter("SIM_GPS_USED", 0 if begins else 10)
            case "no_arm":
                px4.set_parameter("COM_ARMABLE", int(not begins))
            case "pilot":
                self.switch(Mode.MANUAL if begins else Mode.HOLD)
                if change.fault.duration_s is None:
                    self._pilot_lands_s = change.at_s + PILOT_FLIES_S

    def switch(self, mode: Mode) -> None:
        """As a pilot would."""
        self._px4.command(mav.MAV_CMD_DO_SET_MODE, 1, *NUMBERS[mode])

    def update(self, now_s: float) -> None:
        """The charge cannot be set. It is drained fast, down to a floor, and only when armed."""
        if (low := self._drains_to) is not None and self._px4.armed:
            self._drains_to = None
            if self._px4.battery_fraction > low:
                self.set_battery(floor=low, drain_s=1.0)
                self._drained_s = now_s + DRAIN_FOR_S
        if now_s >= self._drained_s:
            self._drained_s = math.inf
            self.set_battery(floor=0.0, drain_s=self._battery.endurance_s)
        if now_s >= self._pilot_lands_s:
            self._pilot_lands_s = math.inf
            self.switch(Mode.LAND)

    def set_battery(self, floor: float, drain_s: float) -> None:
        settings = [("SIM_BAT_MIN_PCT", 100.0 * floor), ("SIM_BAT_DRAIN", float(drain_s))]
        # The floor must be there for as long as the drain is fast.
        for name, value in settings if floor else reversed(settings):
            self._px4.set_parameter(name, value)
