"""What follows from a mission's keys: its models, and from the radio its spacing and height."""

import math
from dataclasses import replace

import numpy as np

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import FleetKeys, Mission, ReliefKeys
from uav_deploy_ros.mission.site.stored_relief import restored
from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.model.energy import PowerModel, air_density_kgm3
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.links import radio
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.wind import Air
from uav_deploy_ros.model.world import CommandRadio, FlatWorld, World

LINK_SPACINGS = 1.5
"""The link range, in cell spacings, with which the chain holds while UAVs change cells."""


def least_spacing_m(mission: Mission) -> float:
    """UAVs that change cells together pass at 0.7 spacings, and each strays by up to 3 m."""
    return (mission.fleet.min_separation_m + 6) / 0.7


def relief(mission: Mission) -> Relief | None:
    keys = mission.site
    if not isinstance(keys.terrain, ReliefKeys):
        return None
    return restored(keys.terrain, keys.base.altitude_amsl_m)


def world(mission: Mission) -> World:
    """The place as the mission states it."""
    reach_m = radio.free_space_range_m(mission.radio.relay_budget_db, mission.radio.frequency_hz)
    range_m = mission.fleet.link_range_m or float(min(max(1, math.floor(reach_m)), 10**9))
    if mission.radio.command == "mesh":
        command = CommandRadio(range_m, mission.radio.frequency_hz, is_mesh=True)
    else:
        budget_db, frequency_hz = (
            mission.radio.command_budget_db,
            mission.radio.command_frequency_hz,
        )
        command = CommandRadio(radio.free_space_range_m(budget_db, frequency_hz), frequency_hz)
    if (ground := relief(mission)) is None:
        return FlatWorld(range_m, command)
    from uav_deploy_ros.model.terrain import TerrainWorld

    keys = mission.site
    return TerrainWorld(
        ground, range_m, mission.radio.frequency_hz, keys.antenna_m, keys.clearance_m, command
    )


def power(mission: Mission) -> PowerModel:
    """In the air of the site. One whose altitude is left out has the papers' air."""
    base, model = mission.site.base, mission.fleet.power
    altitude_m = base.altitude_amsl_m if base.states("altitude_amsl_m") else 0.0
    density = model.air_density_kgm3 or round(air_density_kgm3(altitude_m), 4)
    return replace(model, air_density_kgm3=density)


def battery_wh(fleet: FleetKeys) -> float:
    at_sea_level = replace(fleet.power, air_density_kgm3=None)
    minutes = fleet.endurance_min
    return round(at_sea_level.hover_w * minutes / 60, 2) if minutes else fleet.battery_wh


def performance(mission: Mission) -> Performance:
    """In the forecast wind. With no terrain and no wind, it is the papers' model."""
    site, fleet = mission.site, mission.fleet
    lifted_n = fleet.power.weight_n if site.terrain or site.wind else 0.0
    air = Air(site.wind.velocity_mps) if site.wind else Air()
    return Performance(power(mission), fleet.speed_mps, fleet.max_airspeed_mps, lifted_n, air)


def battery(mission: Mission, flying: Performance | None = None) -> BatteryModel:
    fleet, flying = mission.fleet, flying or performance(mission)
    return BatteryModel(flying, battery_wh(fleet), fleet.reserve_fraction, fleet.swap_time_s)


def ground_radius_m(mission: Mission, lowest_m: float, highest_m: float) -> float:
    """How far from the point below it a UAV hears clients, from the best of these heights."""
    keys = mission.radio
    environment = radio.ENVIRONMENTS[keys.environment]
    return radio.best_coverage(
        keys.client_budget_db, keys.frequency_hz, environment, lowest_m, highest_m
    ).radius_m


def spacing_m(mission: Mission) -> float:
    """The widest round spacing at which a UAV covers its whole cell and the chain holds."""
    if mission.site.cell_spacing_m:
        return mission.site.cell_spacing_m
    lowest_m, highest_m = _height_band_m(mission)
    covered_m = math.sqrt(3) * ground_radius_m(mission, lowest_m, highest_m)
    place = world(mission)
    linked_m = min(place.clear_range_m / LINK_SPACINGS, place.level_reach_m(lowest_m))
    least_m = least_spacing_m(mission)
    if covered_m < least_m:
        raise KeyProblem(
            "radio.client_budget_db",
            f"from {lowest_m:g} m up, {mission.radio.client_budget_db:g} dB covers cells "
            f"{covered_m:.0f} m apart ({mission.radio.environment}), and separation needs "
            f"{least_m:.0f} m. Raise the budget, fly lower, or set site.cell_spacing_m.",
        )
    # A link that is too short even for the least spacing is refused by name later.
    return max(round_down(min(covered_m, linked_m, limits.RANGE_M / 10)), math.ceil(least_m) + 0.0)


def height_m(mission: Mission, cell_spacing_m: float) -> float:
    """The height with the least loss to a client in the far corner of the cell."""
    if mission.fleet.height_m:
        return mission.fleet.height_m
    lowest_m, highest_m = _height_band_m(mission)
    linked_m = math.sqrt(max(0.0, world(mission).clear_range_m ** 2 - cell_spacing_m**2))
    heights_m = np.arange(lowest_m, max(lowest_m, min(highest_m, linked_m)) + 1e-6).tolist()
    keys, corner_m = mission.radio, cell_spacing_m / math.sqrt(3)
    environment = radio.ENVIRONMENTS[keys.environment]
    losses_db = [
        radio.ground_loss_db(each_m, corner_m, keys.frequency_hz, environment)
        for each_m in heights_m
    ]
    return float(heights_m[int(np.argmin(losses_db))])


def limit_cells(key: str, cells: int) -> None:
    """Refuse a grid that is too large, before it is built."""
    if cells > limits.CELLS:
        raise KeyProblem(
            key, f"{cells:,} cells are over the limit of {limits.CELLS:,}. Use fewer, wider cells."
        )


def round_down(length_m: float) -> float:
    """A multiple of 5 m below 100 m, and two significant digits from there up."""
    step_m = 5 if length_m < 100 else 10 ** (math.floor(math.log10(length_m)) - 1)
    return float(math.floor(length_m / step_m + 1e-9) * step_m)


def _height_band_m(mission: Mission) -> tuple[float, float]:
    site, fleet = mission.site, mission.fleet
    if fleet.height_m:
        return fleet.height_m, fleet.height_m
    first_return_m = fleet.min_separation_m + 2
    floor_m = site.floor_m
    if not site.states("floor_m"):
        floor_m = min(floor_m, max(3.0, site.ceiling_m - first_return_m, site.ceiling_m / 2))
    returns_m = first_return_m + (fleet.min_separation_m + 1) * (fleet.uavs - 1)
    return floor_m, max(floor_m, site.ceiling_m - returns_m)
