"""`tours` in flight: observe, ask the planner for a beat, and record what it was told."""

import math
import time
from collections import Counter
from functools import partial

import numpy as np

from uav_deploy_ros.flight.executive.outputs import Outputs
from uav_deploy_ros.flight.executive.task import Situation, Stations
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.grid.task import GridTask, belief_table, fresh_counts, served_since
from uav_deploy_ros.kinds.grid.tours.setting import (
    beat_s,
    beats_left,
    is_one_beat,
    served_in_passing,
    tour_planner,
    warm_up,
)
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.cell_links import has_play
from uav_deploy_ros.model.measured import MeasuredWorld
from uav_deploy_ros.model.rules import Observation, Underway
from uav_deploy_ros.model.swarm import Decision
from uav_deploy_ros.planning.tours.planner import TourPlanner
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import match


class ToursTask:
    """A `Task`. It ends as any on the grid does, and falls back on `belief`'s chain of neighbours
    for as long as links are measured to be too weak for routes.
    """

    def __init__(self, scenario: Scenario, outputs: Outputs) -> None:
        self._chain = GridTask(scenario, partial(mission_planner, scenario), outputs)
        self.clients_total, self.clients_left_estimate = self._chain.clients_total, math.nan
        self.clients_served, self.has_heard = self._chain.clients_served, self._chain.has_heard
        self.verdict = self._chain.verdict
        self._scenario, self._site, self._out = scenario, scenario.site, outputs
        self._planner: TourPlanner | None = None
        self._began_s = math.nan
        self._served_before: dict[int, int] = {}

    def warm_up(self) -> None:
        warm_up(self._scenario)
        self._planner, mission = tour_planner(self._scenario), self._scenario.mission
        if mission.weakens_radio or not mission.clients.are_simulated:
            self._chain.warm_up()

    def plan(self, situation: Situation, envelope: Envelope) -> Stations:
        scenario, site, world = self._scenario, self._site, envelope.world
        if not has_play(site, world):
            stations = self._chain.plan(situation, envelope)
            self.clients_left_estimate = self._chain.clients_left_estimate
            return stations
        planner = self._planner = self._planner or tour_planner(scenario)
        if fresh := math.isnan(self._began_s):
            self._began_s = situation.now_s
            self._served_before = {row.cell: row.served for row in situation.cells.rows}
        each_s, passing = beat_s(scenario), served_in_passing(scenario)
        booked = Counter(site.cells_at(situation.booked_m).tolist())
        underway = Underway(
            round((situation.now_s - self._began_s) / each_s),
            {cell: beats * passing for cell, beats in booked.items() if cell >= 0},
            situation.urgent,
            tuple(beats_left(scenario, left_s) for left_s in situation.times_left_s),
            math.ceil(world.loss_db) if isinstance(world, MeasuredWorld) else 0,
        )
        observation, began_s = self._observe(situation), time.perf_counter()
        cells = planner.plan(observation, underway)
        planning_s = time.perf_counter() - began_s
        self._out.decision(
            Decision(situation.now_s, observation, cells, planning_s, fresh, underway)
        )
        expected = dict(enumerate(planner.belief().tolist()))
        self.clients_left_estimate = sum(expected.values())
        self._out.belief(belief_table(site, situation.now_s, expected))
        points_m = site.centres_m[list(cells)]
        if not is_one_beat(site.grid, observation.positions, cells):
            points_m = points_m[match(situation.positions_m, points_m)]
        return Stations(points_m, scenario.mission.planner.serve_s, each_s)

    def _observe(self, situation: Situation) -> Observation:
        site = self._site
        gaps_m = np.linalg.norm(situation.positions_m[:, None] - site.centres_m, axis=-1)
        # Beyond a wall, the nearest cell may be one that no chain reaches.
        positions = np.where(site.grid.hops < 0, np.inf, gaps_m).argmin(axis=1)
        before, totals = self._served_before, {row.cell: row.served for row in situation.cells.rows}
        served = served_since(before, totals)
        self._served_before = totals
        return Observation(
            situation.slot, tuple(positions.tolist()), fresh_counts(situation), served
        )
