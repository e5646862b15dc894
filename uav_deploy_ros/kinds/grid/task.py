"""The papers' slots on the hex grid: observe, ask the planner, check its plan."""

import math
import time
from collections.abc import Callable, Mapping

import numpy as np

from uav_deploy_ros.flight.executive.outputs import Outputs
from uav_deploy_ros.flight.executive.task import Situation, Stations
from uav_deploy_ros.kinds.grid.closing import Closing
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.rules import Observation, Planner
from uav_deploy_ros.model.site import Site
from uav_deploy_ros.model.swarm import (
    CellBelief,
    CellCount,
    Decision,
    Event,
    Level,
    Outcome,
    Table,
)
from uav_deploy_ros.planning.hex.cells import chain_to
from uav_deploy_ros.planning.legality import check_plan, rejoined
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.spots import cell_spots
from uav_deploy_ros.simulation.people.census import Census

_QUIET_SLOTS_UNCOUNTED = 10


class GridTask:
    """A `Task` that a hex planner decides."""

    def __init__(self, scenario: Scenario, build: Callable[[], Planner], outputs: Outputs) -> None:
        census = Census.of(scenario)
        self.clients_total = census.total
        self.clients_left_estimate = math.nan
        self._scenario, self._site, self._grid = scenario, scenario.site, scenario.site.grid
        self._build, self._census, self._out = build, census, outputs
        self._closing = Closing(scenario.site, scenario.rules.capacity)
        self._phones = scenario.mission.clients.source == "phones"
        self._planner: Planner | None = None
        self._served_before: dict[int, int] | None = None
        self._last_success = (-1, 0)
        self._unreachable: list[int] = []
        uncounted = census.total < 0
        self._quiet_slots = scenario.mission.end.quiet_slots or (
            _QUIET_SLOTS_UNCOUNTED if uncounted else max(60, 2 * len(self._grid))
        )

    def clients_served(self, slot: int, cells: Table[CellCount]) -> int:
        return sum(row.served for row in cells.rows)

    def warm_up(self) -> None:
        # A spare planner takes the first call, which may compile code, so ours stays unused.
        base = self._grid.base
        counts = dict.fromkeys(self._grid.in_view([base]), 1)
        self._build().plan(Observation(0, (base,) * self._scenario.rules.uavs, counts))

    def has_heard(self, situation: Situation) -> bool:
        cells = self._site.cells_at(situation.positions_m).tolist()
        # An access point hears no neighbouring cell.
        heard = {*cells} if self._phones else self._grid.in_view(self._grid.joined_to_base(cells))
        return heard - {-1} <= fresh_counts(situation).keys()

    def verdict(self, situation: Situation) -> Outcome:
        served = self.clients_served(situation.slot, situation.cells)
        if served > self._last_success[0]:
            self._last_success = served, situation.slot
        if 0 <= self._census.total <= served:
            # A reply may still have to be taken to its phone.
            in_time = situation.slot - self._last_success[1] < _QUIET_SLOTS_UNCOUNTED
            calls = self._phones and situation.urgent and situation.fleet and in_time
            return Outcome.UNFINISHED if calls else Outcome.COMPLETE
        self._note_reach(situation)
        if self._census.fixed is not None:
            done = {row.cell: row.served for row in situation.cells.rows}
            left = {cell for cell, count in self._census.fixed.items() if done.get(cell, 0) < count}
            if left <= set(self._unreachable):
                return Outcome.UNREACHABLE
        if situation.slot - self._last_success[1] >= self._quiet_slots:
            return Outcome.QUIET
        return Outcome.UNFINISHED

    def plan(self, situation: Situation, envelope: Envelope) -> Stations:
        rules = self._scenario.rules
        fresh = self._planner is None
        if self._planner is None:
            self._planner = self._build()
        observation = self._observe(situation)
        began_s = time.perf_counter()
        cells = tuple(int(cell) for cell in self._planner.plan(observation))
        planning_s = time.perf_counter() - began_s
        self._out.decision(Decision(situation.now_s, observation, cells, planning_s, fresh))
        check_plan(self._grid, rules, observation, cells)
        self._publish_belief(situation.now_s)
        for urgent in situation.urgent:
            if 0 < self._grid.hops[urgent] <= len(cells):
                chain = chain_to(self._grid, urgent)
                cells = rejoined(self._grid, rules, cells, keep=chain)
                break
        serve_s = self._scenario.mission.planner.serve_s
        spots_m, slot = cell_spots(envelope, self._site, cells), situation.slot
        spots_m = self._closing.places(
            envelope, spots_m, slot, observation.counts, situation.urgent
        )
        return Stations(spots_m, serve_s)

    def _observe(self, situation: Situation) -> Observation:
        under = self._site.cells_at(situation.positions_m).tolist()
        cells = [
            self._grid.base if over_pad or cell < 0 else cell
            for cell, over_pad in zip(under, situation.over_pads, strict=True)
        ]
        positions = rejoined(self._grid, self._scenario.rules, cells)
        totals = {row.cell: row.served for row in situation.cells.rows}
        before = totals if self._served_before is None else self._served_before
        self._served_before = totals
        served = dict.fromkeys((self._grid.base, *positions), 0) if situation.slot else {}
        served |= served_since(before, totals)
        return Observation(situation.slot, positions, fresh_counts(situation), served)

    def _publish_belief(self, now_s: float) -> None:
        if (belief := getattr(self._planner, "belief", None)) is None:
            return
        held = belief()
        expected = dict(held) if isinstance(held, Mapping) else dict(enumerate(held))
        self.clients_left_estimate = float(sum(expected.values()))
        self._out.belief(belief_table(self._site, now_s, expected))

    def _note_reach(self, situation: Situation) -> None:
        beyond = np.flatnonzero(self._scenario.beyond(situation.fleet)).tolist()
        if beyond and beyond != self._unreachable:
            text = f"A chain of {situation.fleet} cannot reach cells {', '.join(map(str, beyond))}"
            self._out.event(Event(situation.now_s, "unreachable", text, Level.WARNING))
        self._unreachable = beyond


def fresh_counts(situation: Situation) -> dict[int, int]:
    """The cells that were heard since the clients last moved."""
    oldest_s = situation.cells.stamp_s - situation.listening_since_s + 1e-3
    return {r.cell: r.count for r in situation.cells.rows if r.count >= 0 and r.age_s <= oldest_s}


def served_since(before: Mapping[int, int], totals: Mapping[int, int]) -> dict[int, int]:
    """By cell, where any were."""
    return {c: n - before.get(c, 0) for c, n in totals.items() if n > before.get(c, 0)}


def belief_table(site: Site, now_s: float, expected: Mapping[int, float]) -> Table[CellBelief]:
    centres_m = site.centres_m.tolist()
    rows = (
        CellBelief((centres_m[cell][0], centres_m[cell][1], 0.0), cell, float(count))
        for cell, count in expected.items()
    )
    return Table(now_s, tuple(rows))
