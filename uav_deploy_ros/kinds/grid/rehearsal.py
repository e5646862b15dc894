"""One run of a mission's slots with its own planner and seed, and the flying between them."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile

import numpy as np

from uav_deploy_ros.flight.executive.reserve import home_time_s
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.grid.slots import Slot, run_slots
from uav_deploy_ros.kinds.grid.tours.rehearsal import Rehearsal
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.battery import Cost, Visit
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import match, plan_transit
from uav_deploy_ros.planning.transit.spots import cell_spots
from uav_deploy_ros.simulation.people.population import Population, total_clients

_QUIET_SLOTS = 60
_TIMED_TRANSITS = 8
_SLOT_OVERHEAD_S = 2.0
"""Listening and planning, which a flight adds to each slot."""


@dataclass(frozen=True)
class Forecast:
    """If the rehearsal was cut short, these are the figures of the part that was run."""

    finished: bool
    """Every client that the chain can reach was served."""
    stalled: bool
    """The planner served nobody for so long that a flight would have turned home."""
    slots: int
    clients_served: int
    duration_s: float
    energy_per_uav_wh: float
    batteries: int
    """For the whole fleet, with those that it takes off with."""
    out_of_range: bool
    """The planner chose cells that a fresh battery does not reach and come back from."""


def beyond_reach(scenario: Scenario) -> int:
    """Clients who start in a cell that needs a longer chain than the fleet can make."""
    crowd = Population(scenario)
    return int(crowd.counts()[scenario.beyond(scenario.rules.uavs)].sum())


def stranded_clients(scenario: Scenario) -> int:
    """Those of them who will not walk into reach either."""
    return 0 if scenario.mission.clients.move else beyond_reach(scenario)


def mission_slots(scenario: Scenario, crowd: Population) -> Iterator[Slot]:
    """With the mission's planner and no batteries, until no client is left, which may be never."""
    if scenario.mission.flies_tours:
        return Rehearsal(scenario, crowd, batteries=False).slots()
    known, planner = scenario.mission.clients.known, mission_planner(scenario)
    return run_slots(
        scenario.site.grid, scenario.rules, planner, crowd, known, slot_s=scenario.slot_s
    )


def rehearse(scenario: Scenario, slots: Iterator[Slot] | None = None) -> Iterator[Slot]:
    """The slots, until all who can be reached are served or the search goes quiet."""
    stranded, last_success = stranded_clients(scenario), 0
    patience = scenario.mission.end.quiet_slots or max(_QUIET_SLOTS, 2 * len(scenario.site.grid))
    for slot in slots or mission_slots(scenario, Population(scenario)):
        yield slot
        last_success = slot.number if slot.served else last_success
        if slot.left <= stranded or slot.number - last_success >= patience:
            return


def stations(scenario: Scenario) -> Iterator[tuple[Floats, float]]:
    """Where the UAVs hover in each slot, and for how long."""
    envelope, tours = Envelope.of(scenario), scenario.mission.flies_tours
    # The first slot of `tours` is spent over the pads.
    for slot in islice(rehearse(scenario), int(tours), None):
        yield cell_spots(envelope, scenario.site, slot.cells), scenario.mission.planner.serve_s


def forecast(scenario: Scenario, budget_s: float) -> Forecast:
    """Time and batteries, from at most about `budget_s` of processor time."""
    tours = Rehearsal(scenario, Population(scenario)) if scenario.mission.flies_tours else None
    slots: list[Slot] = []
    cut_short, deadline_s = False, np.inf
    for slot in rehearse(scenario, tours.slots() if tours else None):
        # The first slot may include compiling the planner, which happens once ever.
        deadline_s = min(deadline_s, time.process_time() + (1.0 if tours else 0.7) * budget_s)
        if time.process_time() > deadline_s:
            cut_short = True
            break
        slots.append(slot)
    stalled = not cut_short and bool(slots) and slots[-1].left > stranded_clients(scenario)
    if tours:
        return Forecast(
            not (cut_short or stalled),
            stalled and not tours.out_of_range,
            len(slots),
            total_clients(scenario) - slots[-1].left if slots else 0,
            round(tours.duration_s),
            round(tours.energy_per_uav_wh, 1),
            tours.batteries,
            tours.out_of_range,
        )
    while stalled and slots and not slots[-1].served:
        slots.pop()
    envelope = Envelope.of(scenario)
    spots_m = [cell_spots(envelope, scenario.site, slot.cells) for slot in slots]
    visits = _visits(scenario, spots_m, 0.3 * budget_s)
    battery, height_m = scenario.battery, scenario.height_m
    flown = list(
        takewhile(lambda v: battery.least_sortie_s(height_m, v) < battery.left_s(), visits)
    )
    budget = battery.budget(height_m, flown)
    assert budget is not None
    return Forecast(
        not (cut_short or stalled) and len(flown) == len(visits),
        stalled,
        len(flown),
        sum(slot.served for slot in slots[: len(flown)]),
        round(budget.duration_s),
        round(budget.energy_j / 3600, 1),
        budget.batteries * len(scenario.uavs),
        len(flown) < len(visits),
    )


def _visits(scenario: Scenario, spots_m: Sequence[Floats], budget_s: float) -> list[Visit]:
    """UAVs on one leg differ in speed, so all flight is priced as hover, which takes the most."""
    pads_m, hover_w = scenario.pads_m, scenario.performance.hover_w
    moves = list(pairwise([pads_m, *spots_m, pads_m]))
    stretch = _stretch(scenario, moves, budget_s)

    def cost(starts_m: Floats, goals_m: Floats) -> Cost:
        time_s = stretch * _straight_s(scenario, starts_m, goals_m)
        return Cost(time_s, time_s * hover_w)

    stay_s = scenario.mission.planner.serve_s + _SLOT_OVERHEAD_S
    return [
        Visit(stay_s, cost(last_m, at_m), cost(at_m, pads_m), home_time_s(scenario, at_m, pads_m))
        for last_m, at_m in moves[:-1]
    ]


def _straight_s(scenario: Scenario, starts_m: Floats, goals_m: Floats) -> float:
    ends_m = np.stack([starts_m, goals_m[match(starts_m, goals_m)]])
    if (ends_m[0] == ends_m[1]).all():
        return 0.0
    return float(scenario.performance.leg_s(*scenario.world.aloft(ends_m, scenario.height_m)).max())


def _stretch(scenario: Scenario, moves: Sequence[tuple[Floats, Floats]], budget_s: float) -> float:
    """How much longer a sample of properly planned transits takes than straight lines."""
    envelope, deadline_s = Envelope.of(scenario), time.process_time() + budget_s
    straight_s = np.array([_straight_s(scenario, *move) for move in moves])
    planned_s = {}
    for move in np.random.default_rng(0).permutation(np.flatnonzero(straight_s))[:_TIMED_TRANSITS]:
        if time.process_time() > deadline_s:
            break
        if transit := plan_transit(envelope, *moves[move]):
            planned_s[move] = transit.duration_s
    return sum(planned_s.values()) / float(straight_s[list(planned_s)].sum()) if planned_s else 1.0
