"""Asks a planner again: the recorded one what it decided, or another what it would have done."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.grid.slots import slots_to_serve
from uav_deploy_ros.kinds.grid.tours.setting import tour_planner
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.resolved import scenario_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.simulation.people.population import total_clients
from uav_deploy_ros.simulation.swarm.forecast import mission_slots

SIMULATED_SLOTS = 2000


@dataclass(frozen=True)
class Difference:
    slot: int
    recorded: tuple[int, ...]
    replanned: tuple[int, ...]


@dataclass(frozen=True)
class Confirmation:
    decisions: int
    same: int
    unchecked: int
    """Made by a planner whose earlier observations the bag does not hold."""
    differences: tuple[Difference, ...]


@dataclass(frozen=True)
class Simulation:
    planner: str
    seed: int
    clients_total: int
    clients_served: int
    slots: int
    slots_to_95: int | None


def grid_scenario(flight: Flight) -> Scenario:
    """The flight's mission, if a hex planner flew it."""
    if flight.scenario is None:
        raise InputError(f"{flight.path}: the bag holds no readable /swarm/mission to plan again")
    if not kind_of(flight.scenario.mission).on_grid:
        raise InputError(f"{flight.path}: this flight followed a fixed plan, and had no planner")
    return flight.scenario


def confirm(flight: Flight) -> Confirmation:
    """Give each recorded observation to the recorded planner, built anew where the flight did."""
    scenario = grid_scenario(flight)
    if not flight.decisions:
        raise InputError(
            f"{flight.path}: the bag holds no /swarm/decisions to confirm; "
            "--planner NAME simulates its mission instead"
        )
    # In 0.1.0, `belief` decided for `tours` while the radio was too weak.
    planners: dict[bool, Any] = {}
    differences, unchecked, slot = [], 0, 0
    for decision in flight.decisions:
        seen, more = decision.observation, decision.underway
        tours = more is not None
        if seen.slot > slot + 1:
            planners.clear()  # A decision is missing, and with it part of the planner's memory.
        if decision.fresh_planner or (tours not in planners and not seen.slot):
            planners[tours] = (tour_planner if tours else mission_planner)(scenario)
        slot = seen.slot
        if tours not in planners:
            unchecked += 1
            continue
        cells = tuple(map(int, planners[tours].plan(*((seen, more) if tours else (seen,)))))
        if cells != decision.cells:
            differences.append(Difference(slot, decision.cells, cells))
    count = len(flight.decisions)
    return Confirmation(count, count - unchecked - len(differences), unchecked, tuple(differences))


def simulate(flight: Flight, planner: str | None, seed: int | None) -> Simulation:
    """The recorded mission's slots alone, with simulated clients and no flight or faults."""
    scenario = load_text(scenario_text(grid_scenario(flight)), flight.path, planner, seed)
    keys, total = scenario.mission, total_clients(scenario)
    slots = list(islice(mission_slots(scenario), SIMULATED_SLOTS))
    served, to_95 = sum(slot.served for slot in slots), slots_to_serve(slots, 0.95)
    return Simulation(keys.planner.name, keys.seed, total, served, len(slots), to_95)
