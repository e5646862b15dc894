"""The papers' slots on the hex grid: observe, ask the planner, check its plan."""

import time
from collections.abc import Callable

from uav_deploy_ros.flight.executive.task import Situation, Traffic
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid.cell_task import CellTask, fresh_counts, served_since, served_totals
from uav_deploy_ros.kinds.grid.closing import Closing
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.rules import Observation, Planner
from uav_deploy_ros.model.swarm import Decision
from uav_deploy_ros.planning.hex.cells import chain_to
from uav_deploy_ros.planning.legality import check_plan, rejoined
from uav_deploy_ros.planning.route import Routing
from uav_deploy_ros.planning.transit.spots import cell_spots


class GridTask(CellTask):
    """A task that a hex planner decides."""

    def __init__(self, scenario: Scenario, build: Callable[[], Planner], outputs: Outputs) -> None:
        super().__init__(scenario, outputs)
        self._build, self._closing = build, Closing(scenario.site, scenario.rules.capacity)
        self._planner: Planner | None = None
        self._served_before: dict[int, int] | None = None
        self.urgent_stay_s = scenario.mission.planner.serve_s

    def warm_up(self) -> None:
        # A spare planner takes the first call, which may compile code, so ours stays unused.
        base = self._grid.base
        counts = dict.fromkeys(self._grid.in_view([base]), 1)
        self._build().plan(Observation(0, (base,) * self._scenario.rules.uavs, counts))

    def plan(self, situation: Situation, traffic: Traffic) -> Routing | None:
        rules, sky = self._scenario.rules, traffic.clear_sky
        fresh = self._planner is None
        if self._planner is None:
            self._planner = self._build()
        observation = self._observe(situation)
        began_s = time.perf_counter()
        cells = tuple(int(cell) for cell in self._planner.plan(observation))
        planning_s = time.perf_counter() - began_s
        self._out.decision(Decision(situation.now_s, observation, cells, planning_s, fresh))
        check_plan(self._grid, rules, observation, cells)
        if (belief := getattr(self._planner, "belief", None)) is not None:
            self.publish_belief(situation.now_s, belief())
        for urgent in situation.urgent:
            if 0 < self._grid.hops[urgent] <= len(cells):
                cells = rejoined(self._grid, rules, cells, keep=chain_to(self._grid, urgent))
                break
        spots_m, slot = cell_spots(sky, self._site, cells), situation.slot
        spots_m = self._closing.places(sky, spots_m, slot, observation.counts, situation.urgent)
        return traffic.slot(situation, spots_m, self._scenario.mission.planner.serve_s)

    def _observe(self, situation: Situation) -> Observation:
        under = self._site.cells_at(situation.places_m).tolist()
        cells = [
            self._grid.base if worker.over_pad or cell < 0 else cell
            for cell, worker in zip(under, situation.flying.values(), strict=True)
        ]
        positions = rejoined(self._grid, self._scenario.rules, cells)
        totals = served_totals(situation)
        before = totals if self._served_before is None else self._served_before
        self._served_before = totals
        served = dict.fromkeys((self._grid.base, *positions), 0) if situation.slot else {}
        served |= served_since(before, totals)
        barred = situation.sky.bars(self._site.centres_m)
        counts = {cell: 0 if barred[cell] else n for cell, n in fresh_counts(situation).items()}
        return Observation(situation.slot, positions, counts, served)
