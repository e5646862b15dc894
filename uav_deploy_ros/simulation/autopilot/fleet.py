"""A mission's embedded vehicles on their pads, with its faults and battery swaps."""

import random
from collections.abc import Iterable

import numpy as np

from uav_deploy_ros.mission.file.schema import Fault
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.swarm import Event, Member, Status
from uav_deploy_ros.model.wind import blowing
from uav_deploy_ros.model.world import World
from uav_deploy_ros.simulation.drills import (
    BatteryCrew,
    Drills,
    FaultChange,
    FaultSchedule,
    low_charge,
    swap_event,
)
from uav_deploy_ros.simulation.line import OUT_OF_REACH, Impairment
from uav_deploy_ros.simulation.reach import in_command
from uav_deploy_ros.simulation.vehicle import Vehicle

_REACH_EVERY_S = 1.0


def believed_frame(scenario: Scenario, uav: int, altitude_error_m: float = 0.0) -> MapFrame:
    """The frame in which a vehicle reads its true place. `fleet.gps_error_m` shifts it."""
    mission, frame = scenario.mission, scenario.site.frame
    bearing_deg = random.Random(f"gps {mission.seed} {uav}").uniform(0, 360)
    latitude, longitude = frame.latitude, frame.longitude
    if error_m := mission.fleet.gps_error_m:
        latitude, longitude, _ = frame.to_global((*blowing(error_m, bearing_deg), 0.0))
    return MapFrame(latitude, longitude, frame.altitude_amsl_m + altitude_error_m)


class Fleet:
    """Call `step` as time passes, and the `see` methods as messages come.

    `world` is the true ground, where that is not what the scenario believes. `waits` says that
    the flight waits for the operator's Start.
    """

    def __init__(self, scenario: Scenario, world: World | None = None, waits: bool = False) -> None:
        keys, world = scenario.mission.fleet, world or scenario.world
        firmware = Firmware.named(keys.firmware)
        self.time_s, self._world = 0.0, world
        self.vehicles = {
            uav: Vehicle((east_m, north_m), keys.power, keys.battery_wh, firmware, world)
            for uav, (east_m, north_m) in zip(scenario.uavs, scenario.pads_m.tolist(), strict=True)
        }
        self._forecast_mps = scenario.performance.air.wind_mps
        for vehicle in self.vehicles.values():
            vehicle.body.wind_mps = self._forecast_mps
            vehicle.body.max_airspeed_mps = keys.max_airspeed_mps
            vehicle.lifted_n = scenario.performance.lifted_n
            vehicle.reports_wind = keys.reports_wind
        self._reserve_fraction = keys.reserve_fraction
        self._drills = Drills(scenario.mission.faults, waits)
        self.faults = self._drills.at_once
        self._faults = FaultSchedule(self.faults, scenario.uavs)
        self._crew = BatteryCrew(keys.swap_time_s)

    def see_roster(self, roster: Iterable[Member]) -> None:
        self._crew.see(roster, self.time_s)

    def see_status(self, status: Status) -> None:
        for fault in self._drills.started(status.origin_s):
            self.inject(fault)

    def inject(self, fault: Fault) -> None:
        """One more fault, which begins at its `at_s`, or in the next step if that has passed."""
        self.faults.append(fault)
        self._faults.add(FaultSchedule([fault], list(self.vehicles)))

    def step(self, dt_s: float) -> list[Event]:
        """Let time pass, and tell of the faults and swaps in it."""
        self.time_s += dt_s
        for vehicle in self.vehicles.values():
            vehicle.step(dt_s)
        if self.time_s % _REACH_EVERY_S < dt_s:
            self._cut_off()
        events = [self._apply(change) for change in self._faults.due(self.time_s)]
        for uav in self._crew.swapped(self.time_s):
            self.vehicles[uav].battery_fraction = 1.0
            events.append(swap_event(uav, self.time_s))
        return events

    def _cut_off(self) -> None:
        vehicles = list(self.vehicles.values())
        relays = np.array(["crash" not in vehicle.faults for vehicle in vehicles])
        reached = in_command(self._world, np.array([it.position_m for it in vehicles]), relays)
        for vehicle, is_reached in zip(vehicles, reached.tolist(), strict=True):
            (vehicle.clear if is_reached else vehicle.inject)(OUT_OF_REACH)

    def _apply(self, change: FaultChange) -> Event:
        fault = change.fault
        vehicle = self.vehicles[change.uav]
        if fault.kind == "low_battery":
            low = low_charge(fault, self._reserve_fraction)
            vehicle.battery_fraction = min(vehicle.battery_fraction, low)
        elif fault.kind == "bad_link":
            vehicle.impairment = Impairment.after(change)
        elif fault.kind == "wind":
            wind_mps = blowing(fault.speed_mps or 0.0, fault.from_deg or 0.0)
            vehicle.body.wind_mps = wind_mps if change.begins else self._forecast_mps
        elif change.begins:
            vehicle.inject(fault.kind, for_good=fault.duration_s is None)
        else:
            vehicle.clear(fault.kind)
        return change.event(self.time_s)
