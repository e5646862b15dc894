"""Random transits, flown with tracking error and scored by code that the planner does not use."""

import math
import time
from typing import Any

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.planning.transit.check import Leg
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import Transit, match, plan_transit
from uav_deploy_ros.planning.transit.spots import cell_spots

KINDS = ("move", "move", "move", "shared cells", "takeoff", "return")
SWING_M = 8.0
"""At 8 m/s, as PX4 swings in a turn. On a straight leg it keeps within 1 m."""
_STEP_S = 0.5


def open_field(uavs: int, side: int, spacing_m: float = 100.0) -> Scenario:
    """A square site with the shortest link range for which links are promised."""
    return scenario_from_text(
        f"site: {{rows: {side}, columns: {side}, cell_spacing_m: {spacing_m}}}\n"
        f"fleet: {{uavs: {uavs}, height_m: 40, link_range_m: {1.5 * spacing_m}}}"
    )


def random_cells(grid: HexGrid, uavs: int, rng: np.random.Generator, share: bool) -> list[int]:
    """Cells joined to the base, anything from a clump to a string."""
    cells: list[int] = []
    stringiness = rng.random()
    while len(cells) < uavs:
        last = cells and rng.random() < stringiness
        cell = int(
            rng.choice(grid.neighbours(cells[-1] if last else rng.choice([grid.base, *cells])))
        )
        if share:
            cells += [cell] * int(rng.integers(1, 4))
        elif cell != grid.base and cell not in cells:
            cells.append(cell)
    return cells[:uavs]


def random_case(seed: int, uavs: int = 0) -> dict[str, Any]:
    """One seeded transit of 2 to 30 UAVs, between two unrelated formations."""
    rng = np.random.default_rng(seed)
    uavs = uavs or int(rng.integers(2, 31))
    kind = KINDS[seed % len(KINDS)]
    scenario = open_field(uavs, 2 * math.isqrt(uavs) + 3)
    envelope, site = Envelope.of(scenario), scenario.site
    starts_m, goals_m = (
        cell_spots(envelope, site, random_cells(site.grid, uavs, rng, kind == "shared cells"))
        for _ in range(2)
    )
    starts_m = scenario.pads_m if kind == "takeoff" else starts_m
    goals_m = scenario.pads_m if kind == "return" else goals_m
    return {"kind": kind} | measure(envelope, starts_m, goals_m, rng)


def measure(
    envelope: Envelope, starts_m: Floats, goals_m: Floats, rng: np.random.Generator
) -> dict[str, Any]:
    """Plan a transit, fly it badly, and set it beside matched straight lines."""
    began_s = time.process_time()
    transit = plan_transit(envelope, starts_m, goals_m)
    planning_s = time.process_time() - began_s
    straight = Leg.timed(envelope, starts_m, goals_m[match(starts_m, goals_m)], envelope.speed_mps)
    figures = {"uavs": len(starts_m), "planning_s": planning_s, "straight_s": straight.duration_s}
    if transit is None:
        return figures | {"planned": False}
    track_m = fly_badly(transit, starts_m, rng)
    return figures | score(envelope, track_m) | {"planned": True, "flying_s": transit.duration_s}


def fly_badly(transit: Transit, starts_m: Floats, rng: np.random.Generator) -> Floats:
    """Positions, shape (times, UAVs, 2), of UAVs that start late, differ in pace, and swing."""
    count, track_m = len(starts_m), [starts_m[None]]
    for leg in transit.legs:
        lengths_m = np.maximum(leg.lengths_m, 1e-9)
        flying = Performance(speed_mps=leg.speed_mps)
        speeds_mps = np.array(
            [flying.cruise_mps((0, 0, 0), (d, 0, 0), leg.duration_s) for d in lengths_m]
        )
        speeds_mps *= 1 + rng.uniform(-1, 1, count) * min(0.02, 0.3 / leg.duration_s)
        ramps_s = np.minimum(speeds_mps / rng.uniform(1.7, 2.3, count), lengths_m / speeds_mps)
        times_s = np.arange(0, leg.duration_s + 5, _STEP_S)[:, None] - rng.uniform(0, 0.5, count)
        along_m = speeds_mps * (
            _ramped(times_s, ramps_s) - _ramped(times_s - lengths_m / speeds_mps, ramps_s)
        )
        progress = along_m / lengths_m
        swings_m = np.minimum(SWING_M * speeds_mps / 8, 0.1 * lengths_m) * rng.uniform(-1, 1, count)
        across = (leg.ends_m - leg.starts_m)[:, ::-1] * [-1, 1] / lengths_m[:, None]
        track_m.append(
            leg.starts_m
            + progress[..., None] * (leg.ends_m - leg.starts_m)
            + (swings_m * np.sin(np.pi * progress))[..., None] * across
            + rng.uniform(-1, 1, (count, 2))
        )
    return np.concatenate(track_m)


def score(envelope: Envelope, track_m: Floats) -> dict[str, Any]:
    """The closest pass, and the share of the time with all linked and with all in the area."""
    nodes_m = np.zeros((len(track_m), track_m.shape[1] + 1, 3))
    nodes_m[:, 1:, :2], nodes_m[:, 1:, 2] = track_m, envelope.height_m
    gaps_m = np.array([cdist(points_m, points_m) for points_m in nodes_m])
    count = track_m.shape[1]
    routes = np.linalg.matrix_power((gaps_m <= envelope.world.clear_range_m).astype(float), count)
    linked = (routes[:, 0] > 0).all(axis=1)
    inside = shapely.intersects_xy(envelope.area, track_m[..., 0], track_m[..., 1]).all(axis=1)
    return {
        "closest_m": float(gaps_m[:, 1:, 1:][:, ~np.eye(count, dtype=bool)].min(initial=1e9)),
        "linked": float(np.mean(linked)),
        "inside": float(np.mean(inside)),
    }


def _ramped(times_s: Floats, ramps_s: Floats) -> Floats:
    """Distance at unit speed, reached evenly over the ramp."""
    rising_s = np.clip(times_s, 0, ramps_s)
    return np.asarray(rising_s**2 / (2 * ramps_s) + np.maximum(times_s - ramps_s, 0))
