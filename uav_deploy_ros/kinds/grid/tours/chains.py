"""Chains in flight: when to plan again, and what to do about cells that no job is found for."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation, Traffic
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid.ferrying import Ferrying
from uav_deploy_ros.kinds.grid.tours.standing import Standing
from uav_deploy_ros.kinds.grid.tours.wishes import Calls
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools
from uav_deploy_ros.model.swarm import Event, Level, Outcome
from uav_deploy_ros.planning.relays.chains import chains_of
from uav_deploy_ros.planning.route import Routing
from uav_deploy_ros.planning.tours.jobs import Jobs
from uav_deploy_ros.planning.transit.envelope import Envelope

_AT_MOST_EVERY_S, _AT_LEAST_EVERY_S = 0.5, 5.0
_FALSE_STARTS = 2


class ChainFlight:
    def __init__(self, scenario: Scenario, wishes: Calls, outputs: Outputs) -> None:
        self._scenario, self._wishes, self._out = scenario, wishes, outputs
        self._standing, self.ferrying = Standing(scenario), Ferrying(scenario)
        self._planned: tuple[float, object] = -math.inf, None
        self._hopeless: dict[int, bool] = {}
        """The cells that were given up, and whether that was for the batteries."""
        self._fleet, self._nothing_left = 0, False
        self._told: object = None
        """The zones and places of the last plan."""
        self._launched_for: int | None = None
        self._false_starts: Counter[int] = Counter()

    def warm_up(self) -> None:
        sky = Envelope.of(self._scenario)
        chains_of(sky).needs([sky.world.antenna_m])
        self._wishes.warm_up()

    def is_due(self, situation: Situation) -> bool:
        since_s = situation.now_s - self._planned[0]
        changed = since_s >= _AT_MOST_EVERY_S and _news(situation) != self._planned[1]
        waited_s = situation.now_s - (situation.state.started_s or 0.0)
        ready = not situation.late and (bool(situation.cells.rows) or waited_s >= limits.REPORTS_S)
        return ready and (changed or since_s >= _AT_LEAST_EVERY_S)

    def verdict(self, situation: Situation, by_count: Outcome, left: set[int] | None) -> Outcome:
        """`by_count` is what the served clients alone would say, and `left` has the others."""
        wishes = self._wishes
        wishes.note(situation)
        self._standing.note(situation)
        idle = self._nothing_left and self._told == _told(situation)
        if wishes.owed(situation) | self._standing.owed(situation):
            if not (idle and (wishes.is_over(situation) or not wishes.are_settled)):
                return Outcome.UNFINISHED
            spent = any(self._hopeless.values())
            return Outcome.BATTERIES_SPENT if spent else Outcome.UNREACHABLE
        if by_count is Outcome.COMPLETE and wishes.is_listening(situation):
            return Outcome.UNFINISHED
        if by_count is not Outcome.UNFINISHED or not (idle and wishes.is_over(situation)):
            return by_count
        missed = self._hopeless.keys() if left is None else left & self._hopeless.keys()
        if not missed or (left is None and self._scenario.mission.clients.are_searched_for):
            return Outcome.QUIET
        spent = any(self._hopeless[cell] for cell in missed)
        return Outcome.BATTERIES_SPENT if spent else Outcome.UNREACHABLE

    def plan(self, situation: Situation, traffic: Traffic, reached: Bools) -> Routing:
        self._planned, scenario, sky = (
            (situation.now_s, _news(situation)),
            self._scenario,
            traffic.sky,
        )
        told = _told(situation)
        if situation.fleet > self._fleet or told != self._told:
            self._hopeless = {}
        self._fleet, open_cells = situation.fleet, reached.copy()
        open_cells[[scenario.site.grid.base, *self._hopeless]] = False
        chains = chains_of(traffic.clear_sky)
        if sky.zones:
            open_cells &= chains.fewest <= situation.fleet
        wants = self._wishes.wants(situation, open_cells)
        wants = self._standing.wants(situation, open_cells, wants)
        self._nothing_left, self._told = not wants, told
        # Chains and ferries take turns, so that no corridor cuts a chain off. Chains go first.
        trips = {} if wants else self.ferrying.wanted(situation, ~reached)
        if trips or situation.ferried_to:
            return self.ferrying.plan(situation, traffic, trips)
        hands = situation.hands(sky, scenario.battery)
        jobs = Jobs(chains, scenario.battery, situation.formation(traffic), hands, wants)
        plan = jobs.plan(self._wishes.are_settled, situation.headcount)
        # Only the whole fleet, under a clear sky, shows that a cell cannot be served.
        if jobs.hopeless and len(situation.waiting) == situation.fleet and not sky.lanes:
            self._give_up(situation.now_s, jobs.hopeless)
        if plan.routes:
            self._launched_for = None
        elif plan.launch and jobs.cells:
            self._launched_for = jobs.cells[0]
        elif plan.rest and self._launched_for is not None:
            # What seemed to work from the pads does not from the air. They must not go on trying.
            cell, self._launched_for = self._launched_for, None
            self._false_starts[cell] += 1
            if self._false_starts[cell] >= _FALSE_STARTS:
                self._give_up(situation.now_s, {cell: False})
        return replace(plan, deaf=self._wishes.deaf(situation))

    def _give_up(self, now_s: float, hopeless: dict[int, bool]) -> None:
        self._hopeless |= hopeless
        for spent in set(hopeless.values()):
            cells = tuple(cell for cell, each in hopeless.items() if each == spent)
            why = "No battery lasts the way to" if spent else "No linked way was found to"
            text = f"{why} cells {', '.join(map(str, cells))}"
            self._out.event(Event(now_s, "given up", text, Level.WARNING, cells=cells))


def _news(situation: Situation) -> object:
    return (
        [(uav, worker.ending) for uav, worker in situation.flying.items()],
        [*situation.waiting],
        situation.cells.column("cell")[situation.cells.column("count") > 0].tolist(),
        situation.urgent,
        len(situation.state.finished),
        np.count_nonzero(situation.cells.column("searched")),
        _told(situation),
    )


def _told(situation: Situation) -> object:
    return [*situation.state.zones], len(situation.state.places)
