"""Slots in flight: observe, ask the planner for the next, and record what it was told."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation, Traffic
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid.cell_task import (
    counts_within,
    fresh_counts,
    served_since,
    served_totals,
)
from uav_deploy_ros.kinds.grid.tours.setting import (
    is_one_slot,
    may_cut_corners,
    served_in_passing,
    serving_way_m,
    slots_left,
    tour_planner,
    tour_slot_s,
    warm_up,
)
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.links.measured import MeasuredWorld
from uav_deploy_ros.model.rules import Observation, Underway
from uav_deploy_ros.model.swarm import Decision
from uav_deploy_ros.planning.route import Routing
from uav_deploy_ros.planning.tours.corners import OFF_CENTRE, turning_points_m
from uav_deploy_ros.planning.tours.planner import TourPlanner
from uav_deploy_ros.planning.tours.wants import SURE
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.linked_leg import linked_leg
from uav_deploy_ros.planning.transit.planner import match
from uav_deploy_ros.planning.transit.steps import leg_routes

_MOST_BEHIND = 6
"""Slots. The others do not get further ahead of a late UAV than this."""


class SlotFlight:
    def __init__(self, scenario: Scenario, outputs: Outputs) -> None:
        self._scenario, self._site, self._out = scenario, scenario.site, outputs
        self._planner: TourPlanner | None = None
        self._began_s, self._asked = math.nan, 0
        self._served_before: dict[int, int] = {}
        self.expected: Floats = np.zeros(0)

    def warm_up(self) -> None:
        warm_up(self._scenario)
        self._planner = tour_planner(self._scenario)

    def is_due(self, situation: Situation, has_heard: Callable[[Situation], bool]) -> bool:
        """Whether a UAV would soon have to brake for want of its next slot."""
        workers = situation.flying.values()
        routes = [worker.steps for worker in workers if worker.steps]
        if not routes:
            waited_s = situation.now_s - situation.listening_since_s
            return bool(workers) and (waited_s >= limits.REPORTS_S or has_heard(situation))
        if max(map(len, routes)) >= _MOST_BEHIND or any(steps[0].barrier for steps in routes):
            return False
        # Those that stay lose nothing by waiting a little, and the plan has fresher news by it.
        late = all(len(steps) > 1 for steps in routes if steps[-1].stay_s is None)
        ending = (worker.steps for worker in workers if worker.ending)
        return any(late or (steps and steps[-1].stay_s is None) for steps in ending)

    def plan(self, situation: Situation, traffic: Traffic) -> Routing | None:
        """A slot that is too tight to be flown out of step, or follows a jam, is a transit."""
        scenario, site, starts_m = self._scenario, self._site, situation.places_m
        before, cells = self._decide(situation)
        ends_m, shorter_m = site.centres_m[list(cells)], []
        if not is_one_slot(site.grid, before, cells):
            ends_m = ends_m[match(starts_m, ends_m)]
        elif may_cut_corners(scenario):
            shorter_m = [self._turning_points_m(situation, traffic.sky, cells)]
        for goals_m in () if traffic.jammed else (*shorter_m, ends_m):
            # One whose line crosses a lane stays, and holds up nobody else.
            free = traffic.sky.flyable(starts_m, goals_m)
            moves = free & (np.linalg.norm(goals_m - starts_m, axis=1) > site.spacing_m / 4)
            linked = linked_leg(traffic.sky, starts_m, np.where(free[:, None], goals_m, starts_m))
            if linked and (free.all() or (moves.any() and goals_m is ends_m)):
                uavs = list(situation.flying)
                return Routing(
                    leg_routes(traffic.sky, uavs, linked, tour_slot_s(scenario), traffic.turn)
                )
        return traffic.slot(situation, ends_m, scenario.mission.planner.serve_s)

    def _turning_points_m(
        self, situation: Situation, sky: Envelope, cells: Sequence[int]
    ) -> Floats:
        """A UAV flies to the centre of a cell that is urgent or not counted yet, or whose edge it
        would stay at, and wherever it could not fly on to every neighbour from a point beside that.
        """
        assert self._planner is not None
        site, starts_m, workers = self._site, situation.places_m, situation.flying.values()
        centres_m, after = site.centres_m[list(cells)], list(map(self._planner.bound_for, cells))
        pads_m = np.array([worker.pad_m[:2] for worker in workers])
        last = np.less(after, 0)
        next_m = np.where(last[:, None], pads_m, site.centres_m[after])
        heard = counts_within(situation, math.inf) | dict.fromkeys(situation.urgent, math.inf)
        waiting = np.array([max(heard.get(cell, math.inf), self.expected[cell]) for cell in cells])
        needed_m = serving_way_m(self._scenario, waiting)
        points_m = turning_points_m(starts_m, centres_m, next_m, needed_m, last, site.spacing_m)
        stays = site.cells_at(starts_m) == cells
        points_m[stays] = starts_m[stays]
        around = site.grid.neighbour_table[list(cells)]
        onward_m = np.where((around < 0)[..., None], centres_m[:, None], site.centres_m[around])
        free = sky.flyable(np.repeat(points_m, around.shape[1], axis=0), onward_m.reshape(-1, 2))
        free = free.reshape(around.shape).all(axis=1) & sky.flyable(starts_m, points_m)
        at_edge = np.linalg.norm(points_m - centres_m, axis=1) > OFF_CENTRE * site.spacing_m + 1
        free &= ~(at_edge & (waiting >= SURE)) & [not worker.over_pad for worker in workers]
        return np.where(free[:, None], points_m, centres_m)

    def _decide(self, situation: Situation) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The cells that the routes end in, and the next."""
        scenario, world = self._scenario, self._scenario.world
        planner = self._planner = self._planner or tour_planner(scenario)
        if fresh := math.isnan(self._began_s):
            self._began_s, self._asked = situation.now_s, situation.slot
            self._served_before = served_totals(situation)
        passing = served_in_passing(scenario)
        underway = Underway(
            round((situation.now_s - self._began_s) / tour_slot_s(scenario)),
            {cell: slots * passing for cell, slots in self._booked(situation).items() if cell >= 0},
            situation.urgent,
            tuple(slots_left(scenario, each.time_left_s) for each in situation.flying.values()),
            math.ceil(world.loss_db) if isinstance(world, MeasuredWorld) else 0,
        )
        observation, began_s = self._observe(situation), time.perf_counter()
        cells = planner.plan(observation, underway)
        planning_s = time.perf_counter() - began_s
        self._out.decision(
            Decision(situation.now_s, observation, cells, planning_s, fresh, underway)
        )
        self.expected, self._asked = planner.belief(), self._asked + 1
        return observation.positions, cells

    def _booked(self, situation: Situation) -> Counter[int]:
        """The cells that UAVs will still serve, once for each slot, and those that they are in."""
        workers = [worker for worker in situation.flying.values() if worker.steps]
        ends_m = [step.end_m[:2] for worker in workers for step in worker.steps]
        booked = Counter(self._site.cells_at(ends_m).tolist())
        return booked + Counter(worker.cell for worker in workers if worker.cell not in booked)

    def _observe(self, situation: Situation) -> Observation:
        site = self._site
        gaps_m = np.linalg.norm(situation.places_m[:, None] - site.centres_m, axis=-1)
        # Beyond a wall, the nearest cell may be one that no chain reaches.
        positions = np.where(site.grid.hops < 0, np.inf, gaps_m).argmin(axis=1)
        before, totals = self._served_before, served_totals(situation)
        served = served_since(before, totals)
        self._served_before = totals
        return Observation(self._asked, tuple(positions.tolist()), fresh_counts(situation), served)
