"""When a mission's faults begin and end, and when a battery swap is over, for any simulator."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from uav_deploy_ros.mission.file.schema import OUTSIDE_FAULTS, Fault
from uav_deploy_ros.model.swarm import Duty, Event, Level, Member

_LOW_BATTERY_MARGIN = 0.05
"""A `low_battery` fault leaves this much charge above the reserve."""


@dataclass(frozen=True)
class FaultChange:
    """The beginning or the end of a fault."""

    at_s: float
    uav: int
    fault: Fault
    begins: bool

    def event(self, now_s: float) -> Event:
        text = f"{self.fault.kind} {'injected' if self.begins else 'ended'}"
        level = Level.WARNING if self.begins else Level.INFO
        return Event(now_s, "fault", text, level, self.uav)


class FaultSchedule:
    """Hands out each change once, in order of time."""

    def __init__(self, faults: Sequence[Fault], uavs: Sequence[int]) -> None:
        faults = [fault for fault in faults if fault.kind not in OUTSIDE_FAULTS]
        each = [(uav, fault) for fault in faults for uav in ([fault.uav] if fault.uav else uavs)]
        changes = [FaultChange(fault.at_s, uav, fault, True) for uav, fault in each]
        changes += [
            FaultChange(fault.at_s + fault.duration_s, uav, fault, False)
            for uav, fault in each
            if fault.duration_s is not None and fault.kind not in ("crash", "low_battery")
        ]
        self._waiting = sorted(changes, key=lambda change: (change.at_s, change.begins))
        self._active: list[tuple[int, str]] = []

    def add(self, changes: "FaultSchedule") -> None:
        self._waiting = sorted([*self._waiting, *changes._waiting], key=lambda change: change.at_s)

    def due(self, now_s: float) -> Iterator[FaultChange]:
        """Faults of one kind that overlap on one UAV end with the last of them."""
        while self._waiting and self._waiting[0].at_s <= now_s + 1e-6:
            change = self._waiting.pop(0)
            key = (change.uav, change.fault.kind)
            (self._active.append if change.begins else self._active.remove)(key)
            if change.begins or key not in self._active:
                yield change


class Drills:
    """Gives each of a mission's faults once, in mission time, as soon as that time is known.

    In a flight that waits for the operator they count from Start, but for a vehicle's faults at 0,
    which are there to be found in preflight.
    """

    def __init__(self, faults: Sequence[Fault], waits: bool) -> None:
        self._later = [f for f in faults if waits and (f.at_s or f.kind in OUTSIDE_FAULTS)]
        self.at_once = [fault for fault in faults if fault not in self._later]

    def started(self, origin_s: float) -> list[Fault]:
        if math.isnan(origin_s):
            return []
        later, self._later = self._later, []
        return [fault.with_keys(at_s=origin_s + fault.at_s) for fault in later]


class BatteryCrew:
    """Swaps a battery once for each time that a UAV comes to wait for one."""

    def __init__(self, swap_time_s: float) -> None:
        self._swap_time_s = swap_time_s
        self._ready_s: dict[int, float] = {}

    def see(self, roster: Iterable[Member], now_s: float) -> None:
        self._ready_s = {
            member.uav: self._ready_s.get(member.uav, now_s + self._swap_time_s)
            for member in roster
            if member.duty is Duty.AWAITING_BATTERY
        }

    def swapped(self, now_s: float) -> list[int]:
        """The UAVs that get their battery now."""
        uavs = [uav for uav, ready_s in self._ready_s.items() if ready_s <= now_s]
        self._ready_s.update(dict.fromkeys(uavs, float("inf")))
        return uavs


def swap_event(uav: int, now_s: float) -> Event:
    return Event(now_s, "battery", "fresh battery fitted", uav=uav)


def low_charge(fault: Fault, reserve_fraction: float) -> float:
    """What a `low_battery` leaves."""
    left = fault.to_fraction
    return reserve_fraction + _LOW_BATTERY_MARGIN if left is None else left
