"""What `tours` takes from a mission: its slot, and its planner."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from uav_deploy_ros.kinds.grid.reach import slot_hops
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.links.cells import linked_cells, linked_to_base
from uav_deploy_ros.model.links.measured import MeasuredWorld
from uav_deploy_ros.model.rules import Observation, Rules, Underway
from uav_deploy_ros.planning.tours.lattice import CellLinks
from uav_deploy_ros.planning.tours.planner import Pace, TourPlanner

_SLOTS_AHEAD = 2
_ROOMY_SPACINGS = 3
_BORDER_S = 1.0
"""Of the time over a cell, what a cut corner may take."""
_EARLY_TURN_S = 3.0
"""The same at a sharp turn, with late telemetry. A cell that is left too soon costs a way back."""


def tour_slot_s(scenario: Scenario) -> float:
    """The time to cross a cell at full speed, and at least that to serve in it."""
    crossing_s = scenario.site.spacing_m / scenario.performance.speed_mps
    return max(crossing_s, min(scenario.mission.planner.serve_s + _BORDER_S, 2 * crossing_s))


def served_in_passing(scenario: Scenario) -> int:
    """The clients that a UAV is sure to serve in a cell that it flies through."""
    keys, crossing_s = (
        scenario.mission.planner,
        scenario.site.spacing_m / scenario.performance.speed_mps,
    )
    return keys.capacity * max(0, int((crossing_s - _BORDER_S) / keys.serve_s))


def may_cut_corners(scenario: Scenario) -> bool:
    """Whether UAVs may pass beside the centres of cells.

    Links are planned between centres, so they must have room to spare. And a real payload is
    known to reach the whole of a cell only from over its centre.
    """
    world = scenario.world
    roomy = world.is_level and world.clear_range_m >= _ROOMY_SPACINGS * scenario.site.spacing_m
    return roomy and scenario.mission.clients.source == "simulated"


def serving_way_m(scenario: Scenario, clients: Floats) -> Floats:
    """How far a UAV flies at full speed while it serves this many."""
    keys = scenario.mission.planner
    rounds = np.ceil(clients / keys.capacity - 1e-9)
    return np.asarray(scenario.performance.speed_mps * (rounds * keys.serve_s + _EARLY_TURN_S))


def slots_left(scenario: Scenario, time_left_s: float) -> int:
    """Until a UAV with this much battery would be called in even from over the base."""
    kept_s = scenario.battery.linked_home_s(0.0, scenario.height_m)
    return (
        int(np.clip(np.nan_to_num((time_left_s - kept_s) / tour_slot_s(scenario)), 0, 10**6))
        - _SLOTS_AHEAD
    )


def walking_rules(scenario: Scenario) -> Rules:
    """With the chance that a client changes cell in one slot."""
    moves = scenario.walk_probability(tour_slot_s(scenario), scenario.mission.clients.track_slot_s)
    return replace(scenario.rules, client_move_probability=moves)


def tour_planner(scenario: Scenario) -> TourPlanner:
    mission, site, height_m = scenario.mission, scenario.site, scenario.height_m
    keys, flying, each_s = mission.planner, scenario.performance, tour_slot_s(scenario)
    modelled = (
        scenario.world.modelled if isinstance(scenario.world, MeasuredWorld) else scenario.world
    )

    @lru_cache(maxsize=2)
    def links(loss_db: int) -> CellLinks:
        world = MeasuredWorld(modelled)
        world.correct(loss_db)
        between = linked_cells(site, world, height_m, np.arange(len(site.grid)))
        return CellLinks(between & between.T, linked_to_base(site, world, height_m))

    takeoff_s = flying.takeoff_s(height_m)
    pace = Pace(
        served_in_passing(scenario) or keys.capacity * each_s / keys.serve_s,
        slots_left(scenario, scenario.battery.left_s() - takeoff_s),
        math.ceil((flying.landing_s(height_m) + mission.fleet.swap_time_s + takeoff_s) / each_s),
    )
    rules, hops = walking_rules(scenario), slot_hops(scenario)
    prior = keys.prior if isinstance(keys.prior, dict) else None
    return TourPlanner(site.grid, rules, mission.seed, pace, links, prior, hops)


def warm_up(scenario: Scenario) -> None:
    """Compile the search, on a spare planner of a few cells."""
    grid, everywhere = HexGrid.rectangle(1, 3), np.ones((3, 3), dtype=np.bool_)
    links = CellLinks(everywhere, everywhere[0])
    spare = TourPlanner(grid, scenario.rules, 0, Pace(1.0, 9, 1), lambda _: links, None, grid.hops)
    spare.plan(Observation(0, (0,), {2: 1}), Underway(slots_left=(9,)))


def is_one_slot(grid: HexGrid, before: Sequence[int], after: Sequence[int]) -> bool:
    """Whether each UAV has a cell to itself, and stays or flies to the next."""
    moves = zip(before, after, strict=True)
    return len({*before}) == len(before) and all(b in (a, *grid.neighbours(a)) for a, b in moves)
