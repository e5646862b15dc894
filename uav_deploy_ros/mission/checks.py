"""What makes a mission impossible, and what a crew should know before it flies one."""

import math
import re
from collections.abc import Iterator

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import SWARM_FAULTS, Mission
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.mission.terrain_checks import refuse_unflyable_ground
from uav_deploy_ros.model.firmware import NO_FERRY, STRAIGHT_RETURNS, Firmware
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M

_LEAST_HEADWAY_MPS = 2.0
_FAULT_KEYS = {
    "height_m": ("aircraft",),
    "speed_mps": ("aircraft", "wind"),
    "from_deg": ("aircraft", "wind"),
}
_FAULT_SPEEDS_MPS = {"aircraft": (1, 300), "wind": (0, 60)}
_ADDRESS = re.compile(r"(udp|tcp)(in|out)?://.*:(?P<port>\d{1,5})|serial(_flowcontrol)?://.+")


def refuse_contradictions(mission: Mission) -> None:
    """Raise for keys that cannot hold together, as the mission is written."""
    site, fleet, clients = mission.site, mission.fleet, mission.clients
    if site.base.states("latitude") != site.base.states("longitude"):
        raise KeyProblem("site.base", "needs both latitude and longitude. Add the other.")
    if site.area is not None and site.states("rows", "columns"):
        raise KeyProblem("site.area", "is given along with rows or columns. Keep one of the two.")
    if site.grid and not (site.area and site.cell_spacing_m):
        raise KeyProblem("site.grid", "needs the area and spacing it was laid for. Remove it.")
    sources = [key for key in ("file", "cells", "tracks") if clients.states(key)]
    if clients.states("count") and isinstance(clients.file or clients.tracks, str):
        sources.append("count")
    if len(sources) > 1:
        raise KeyProblem(
            f"clients.{sources[0]}", f"is given along with clients.{sources[1]}. Keep one of them."
        )
    if fleet.states("endurance_min") and fleet.states("battery_wh"):
        raise KeyProblem("fleet.endurance_min", "is given along with battery_wh. Keep one of them.")
    if clients.speed_mps and clients.tracks:
        raise KeyProblem("clients.speed_mps", "is given along with tracks. Keep one of the two.")
    if clients.count + clients.arrivals_per_slot * clients.arrival_slots > limits.CLIENTS:
        raise KeyProblem(
            "clients.arrivals_per_slot",
            f"brings more than the limit of {limits.CLIENTS:,} clients. Lower it.",
        )
    floor_m = site.floor_m if site.states("floor_m") else None
    for key, height_m in (("fleet.height_m", fleet.height_m), ("site.floor_m", floor_m)):
        if height_m and height_m > site.ceiling_m:
            raise KeyProblem(
                key,
                f"{height_m:g} m is over the ceiling of {site.ceiling_m:g} m. "
                "Lower it, or raise site.ceiling_m if your permit allows.",
            )
    if site.return_ceiling_m and site.return_ceiling_m < site.ceiling_m:
        raise KeyProblem(
            "site.return_ceiling_m",
            f"is under the ceiling of {site.ceiling_m:g} m, up to which UAVs work. Raise it.",
        )
    if mission.radio.command == "mesh" and mission.radio.states("command_budget_db"):
        raise KeyProblem(
            "radio.command_budget_db", "is the direct radio's. Leave it out with mesh."
        )
    if fleet.max_wind_mps > fleet.max_airspeed_mps - _LEAST_HEADWAY_MPS:
        raise KeyProblem(
            "fleet.max_wind_mps",
            f"UAVs with an airspeed of {fleet.max_airspeed_mps:g} m/s could not come home against "
            f"{fleet.max_wind_mps:g} m/s. Use at most "
            f"{fleet.max_airspeed_mps - _LEAST_HEADWAY_MPS:g}, or raise fleet.max_airspeed_mps.",
        )
    least_m = derive.least_spacing_m(mission)
    if site.cell_spacing_m and site.cell_spacing_m < least_m:
        raise KeyProblem(
            "site.cell_spacing_m",
            f"at {site.cell_spacing_m:g} m, UAVs that change cells cannot keep "
            f"{fleet.min_separation_m:g} m apart. Use at least {math.ceil(least_m)} m, "
            "or lower fleet.min_separation_m.",
        )


def _refuse_faults(mission: Mission) -> None:
    fleet = mission.fleet
    for index, fault in enumerate(mission.faults):
        for key, kinds in _FAULT_KEYS.items():
            if fault.states(key) != (fault.kind in kinds):
                raise KeyProblem(
                    f"faults[{index}].{key}",
                    f"{key} belongs to a fault of kind {' or '.join(kinds)}, which needs it.",
                )
        least_mps, most_mps = _FAULT_SPEEDS_MPS.get(fault.kind, (0, 0))
        if not least_mps <= (fault.speed_mps or 0) <= most_mps:
            raise KeyProblem(
                f"faults[{index}].speed_mps", f"must be from {least_mps} to {most_mps} m/s."
            )
        if fault.kind == "aircraft" and fault.uav:
            raise KeyProblem(f"faults[{index}].uav", "an aircraft crosses the base. Leave it out.")
        if fault.uav is None and fault.kind not in (*SWARM_FAULTS, "aircraft"):
            raise KeyProblem(
                f"faults[{index}].uav", f"is missing. Say which UAV has the {fault.kind} fault."
            )
        if fault.states("loss", "delay_s") != (fault.kind == "bad_link"):
            raise KeyProblem(
                f"faults[{index}].{'loss' if fault.delay_s is None else 'delay_s'}",
                "loss and delay_s belong to a bad_link fault, which needs at least one of them.",
            )
        if fault.uav and fault.kind == "wind":
            raise KeyProblem(f"faults[{index}].uav", "a wind blows on every UAV. Remove this key.")
        if fault.uav and fault.uav > fleet.uavs:
            raise KeyProblem(
                f"faults[{index}].uav",
                f"there is no UAV {fault.uav}. Use a number from 1 to {fleet.uavs}.",
            )


def _refuse_vehicles(mission: Mission) -> None:
    vehicles, uavs = mission.fleet.vehicles, mission.fleet.uavs
    if vehicles and len(vehicles) != uavs:
        raise KeyProblem(
            "fleet.vehicles",
            f"lists {len(vehicles)}, but fleet.uavs is {uavs}. List one vehicle for each UAV.",
        )
    owners: dict[int, int] = {}
    for uav, vehicle in enumerate(vehicles, 1):
        parts = _ADDRESS.fullmatch(vehicle.address)
        if not parts or not 0 < int(parts["port"] or 1) < 2**16:
            raise KeyProblem(
                f"fleet.vehicles[{uav - 1}].address",
                f"{quoted(vehicle.address)} is not a MAVSDK address. "
                "Write it like udpin://0.0.0.0:14540 or serial:///dev/ttyUSB0:57600.",
            )
        system_id = vehicle.system_id or uav
        if owners.setdefault(system_id, uav) != uav:
            raise KeyProblem(
                f"fleet.vehicles[{uav - 1}].system_id",
                f"{system_id} is also the id of UAV {owners[system_id]}. "
                "Give each vehicle its own MAV_SYS_ID.",
            )


def refuse_impossible(scenario: Scenario) -> None:
    """Raise for a resolved mission that cannot be flown."""
    mission, fleet = scenario.mission, scenario.mission.fleet
    _refuse_faults(mission)
    _refuse_vehicles(mission)
    refuse_unflyable_ground(scenario)
    if len(scenario.pads_m) < fleet.uavs:
        raise KeyProblem(
            "fleet.uavs",
            f"only {len(scenario.pads_m)} of {fleet.uavs} pads fit within link range of the base "
            f"and {EDGE_CLEARANCE_M:g} m inside the area. Use fewer UAVs, a lower "
            "fleet.min_separation_m, or a base with more room around it.",
        )
    flying, height_m = scenario.performance, scenario.height_m
    needed_wh = scenario.battery.needed_wh(flying.takeoff_s(height_m) + flying.landing_s(height_m))
    if fleet.battery_wh < needed_wh:
        raise KeyProblem(
            "fleet.battery_wh",
            f"{fleet.battery_wh:g} Wh does not last a takeoff and a landing, which take "
            f"{needed_wh:.1f} Wh with the reserve. Give the capacity in watt-hours.",
        )
    _refuse_stale_cells(scenario)


def _refuse_stale_cells(scenario: Scenario) -> None:
    """A resolved mission can be edited, and its cell numbers then mean something else."""
    mission, site = scenario.mission, scenario.site
    prior, tracks = mission.planner.prior, mission.clients.tracks
    used: dict[str, list[int]] = {
        "clients.cells": list(mission.clients.cells or ()),
        "planner.prior": list(prior) if isinstance(prior, dict) else [],
        "clients.tracks": [cell for track in tracks for cell in track]
        if isinstance(tracks, list)
        else [],
    }
    for key, cells in used.items():
        if stray := [cell for cell in cells if cell not in range(len(site.grid))]:
            raise KeyProblem(
                key, f"there is no cell {stray[0]}. Use numbers from 0 to {len(site.grid) - 1}."
            )
    if isinstance(tracks, list) and not all(tracks):
        raise KeyProblem("clients.tracks", "a track is empty. Give each at least one cell.")


def reasons_to_stay_down(scenario: Scenario) -> Iterator[str]:
    """What the mission itself shows that preflight will refuse."""
    wind, most_mps = scenario.mission.site.wind, scenario.mission.fleet.max_wind_mps
    if wind and wind.speed_mps > most_mps:
        yield (
            f"site.wind: {wind.speed_mps:g} m/s is over fleet.max_wind_mps, which is "
            f"{most_mps:g}, so preflight will refuse to fly"
        )
    firmware = scenario.mission.fleet.firmware
    if scenario.needs_stored_ways and not Firmware.named(firmware).returns_by_missions:
        yield f"fleet.firmware: preflight will refuse to fly, as PX4 {firmware} {STRAIGHT_RETURNS}"
    if scenario.mission.fleet.ferry and not Firmware.named(firmware).ferries:
        yield f"fleet.firmware: preflight will refuse to fly, as PX4 {firmware} {NO_FERRY}"
