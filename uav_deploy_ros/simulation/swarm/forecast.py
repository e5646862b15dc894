"""What a mission will do: the flight's own logic, flown on plain vehicles in one process."""

import time
from collections.abc import Iterator
from dataclasses import replace

from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.grid.slots import Slot, run_slots
from uav_deploy_ros.kinds.kind import Forecast
from uav_deploy_ros.mission.file.limits import CLIENTS
from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.swarm import Outcome, Phase
from uav_deploy_ros.simulation.people.population import Population, total_clients
from uav_deploy_ros.simulation.swarm.plain import PlainUav
from uav_deploy_ros.simulation.swarm.swarm import InProcess

_ENDLESS_WH = 1e9
_LONG_STEP_S = 1.0
_FRUITLESS_FLEETS = 2
"""With this many fresh batteries for each UAV and nothing done, a place is out of their range."""


def plain_swarm(scenario: Scenario, batteries: bool = True) -> InProcess[PlainUav]:
    """With simulated people, every spare that it asks for, no faults and no time limit."""
    mission: Mission = scenario.mission
    clients = mission.clients.with_keys(relay=None)
    if mission.clients.are_unknown:
        clients = clients.with_keys(count=0)
    elif clients.source == "radio" and not clients.are_searched_for:
        clients = clients.with_keys(source="simulated")
    fleet = mission.fleet.with_keys(spare_batteries=CLIENTS)
    fleet = fleet if batteries else fleet.with_keys(battery_wh=_ENDLESS_WH)
    end = mission.end.with_keys(time_limit_s=None)
    mission = mission.with_keys(clients=clients, fleet=fleet, end=end, faults=[])
    swarm = InProcess(replace(scenario, mission=mission), PlainUav)
    # Long lines between standing relays need no more. The turns of tours do.
    swarm.step_s = swarm.step_s if swarm.task.launches_all else _LONG_STEP_S
    return swarm


def forecast(scenario: Scenario, budget_s: float) -> Forecast:
    """From at most about `budget_s` of processor time, once its planner is loaded."""
    swarm, uavs = plain_swarm(scenario), len(scenario.uavs)
    deadline_s, used, fruitless = time.process_time() + budget_s, 0.0, False
    charges, swaps, progress = [1.0] * uavs, 0, (object(), 0)
    while swarm.status.phase is not Phase.DONE and time.process_time() < deadline_s:
        swarm.step()
        before, charges = charges, [uav.vehicle.battery_fraction for uav in swarm.uavs.values()]
        used += sum(max(0.0, then - now) for then, now in zip(before, charges, strict=True))
        swaps += sum(now > then for then, now in zip(before, charges, strict=True))
        state = swarm.coordinator.roster.state
        news = (
            swarm.status.clients_served,
            len(state.finished),
            sum(state.held_s.values()),
            state.slot * (not swarm.task.slot_s),
        )
        if (*news, state.dwelt_s) != progress[0]:
            progress = (*news, state.dwelt_s), swaps
        elif swaps > progress[1] + _FRUITLESS_FLEETS * uavs and not state.ending:
            fruitless = swarm.command("return")[0]
    status, state = swarm.status, swarm.coordinator.roster.state
    ended = status.phase is Phase.DONE
    out_of_range = fruitless or status.outcome in (
        Outcome.BATTERIES_SPENT,
        Outcome.PREFLIGHT_FAILED,
    )
    searches = scenario.mission.clients.are_searched_for
    stalled = status.outcome is Outcome.FAILED or (status.outcome is Outcome.QUIET and not searches)
    searched = sum(row.searched for row in swarm.aggregator.cells(swarm.now_s).rows)
    return Forecast(
        ended and not (stalled or out_of_range),
        stalled,
        status.slot,
        status.clients_served,
        round(swarm.now_s - (state.started_s or 0.0)),
        round(used * scenario.mission.fleet.battery_wh / uavs, 1),
        uavs + swaps,
        out_of_range,
        round(searched / len(scenario.site.grid), 4),
    )


def mission_slots(scenario: Scenario) -> Iterator[Slot]:
    """With the mission's planner and no batteries, until it is over, which may be never.

    A hex planner's UAVs move in no time, as in the papers. `tours` counts seconds, and so flies.
    """
    if not scenario.mission.flies_tours:
        grid, known = scenario.site.grid, scenario.mission.clients.known
        planner, crowd = mission_planner(scenario), Population(scenario)
        yield from run_slots(grid, scenario.rules, planner, crowd, known, slot_s=scenario.slot_s)
        return
    swarm, total = plain_swarm(scenario, batteries=False), total_clients(scenario)
    number = served = decided = 0
    while served < total and swarm.status.outcome is Outcome.UNFINISHED:
        swarm.step()
        status = swarm.status
        if status.slot > number or status.outcome is not Outcome.UNFINISHED:
            cells = scenario.site.cells_at([u.vehicle.position_m[:2] for u in swarm.uavs.values()])
            planning_s = sum(decision.planning_s for decision in swarm.decisions[decided:])
            number, decided, new = number + 1, len(swarm.decisions), status.clients_served - served
            served += new
            yield Slot(number, tuple(cells.tolist()), new, total - served, planning_s)
