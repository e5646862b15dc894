"""The slots alone, with UAVs that move in no time, as the papers have them."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Planner, Rules
from uav_deploy_ros.planning.legality import check_plan
from uav_deploy_ros.simulation.people.population import Crowd


@dataclass(frozen=True)
class Slot:
    """One serving round."""

    number: int
    """From 1, so the last one is the completion time T."""
    cells: tuple[int, ...]
    served: int
    left: int
    """Clients that still wait or have yet to arrive."""
    planning_s: float
    """CPU time of the plan that led here."""


def run_slots(
    grid: HexGrid,
    rules: Rules,
    planner: Planner,
    crowd: Crowd,
    known: bool = False,
    first_cells: tuple[int, ...] | None = None,
    slot_s: float = 0.0,
) -> Iterator[Slot]:
    """Count, plan, move, serve, and let the clients move, until none is left, which may be never.

    The UAVs start at the base, as in a flight, or serve their first slot in `first_cells`.
    Clients who walk in real time have `slot_s` for it in each slot.
    """
    cells = first_cells or (grid.base,) * rules.uavs
    served: dict[int, int] = {}
    number = 0
    while crowd.left:
        planning_s = 0.0
        if number or not first_cells:
            waiting = crowd.counts().tolist()
            seen = range(len(grid)) if known else sorted(grid.in_view((grid.base, *cells)))
            observation = Observation(number, cells, {c: waiting[c] for c in seen}, served)
            start_s = time.process_time()
            plan = planner.plan(observation)
            planning_s = time.process_time() - start_s
            check_plan(grid, rules, observation, plan)
            cells = tuple(map(int, plan))
        nodes = Counter((grid.base, *cells))
        served = {c: len(crowd.serve(c, rules.capacity * count)) for c, count in nodes.items()}
        number += 1
        yield Slot(number, cells, sum(served.values()), crowd.left, planning_s)
        crowd.move()
        crowd.pass_time(number * slot_s)


def slots_to_serve(slots: Sequence[Slot], share: float) -> int | None:
    """The slots that it took to serve `share` of all clients, or `None` if it did not happen."""
    if not slots:
        return 0
    total = slots[0].served + slots[0].left
    return next((slot.number for slot in slots if (total - slot.left) / total >= share), None)
