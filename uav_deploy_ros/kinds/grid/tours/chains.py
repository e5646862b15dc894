"""Chains in flight: when to plan again, and what to do about cells that no job is found for."""

import math
from collections import Counter

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation, Traffic
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid.tours.wishes import Calls
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools
from uav_deploy_ros.model.swarm import Event, Level, Outcome
from uav_deploy_ros.planning.relays.chains import chains_of
from uav_deploy_ros.planning.relays.formation import Formation
from uav_deploy_ros.planning.route import Routing, vector
from uav_deploy_ros.planning.tours.jobs import Hand, Jobs, way_s
from uav_deploy_ros.planning.transit.envelope import Envelope

_AT_MOST_EVERY_S, _AT_LEAST_EVERY_S = 0.5, 5.0
_FALSE_STARTS = 2


class ChainFlight:
    def __init__(self, scenario: Scenario, wishes: Calls, outputs: Outputs) -> None:
        self._scenario, self._wishes, self._out = scenario, wishes, outputs
        self._planned: tuple[float, object] = -math.inf, None
        self._hopeless: dict[int, bool] = {}
        """The cells that were given up, and whether that was for the batteries."""
        self._fleet, self._nothing_left = 0, False
        self._launched_for: int | None = None
        self._false_starts: Counter[int] = Counter()

    def warm_up(self) -> None:
        sky = Envelope.of(self._scenario)
        chains_of(sky).needs([sky.world.antenna_m])

    def is_due(self, situation: Situation) -> bool:
        since_s = situation.now_s - self._planned[0]
        changed = since_s >= _AT_MOST_EVERY_S and _news(situation) != self._planned[1]
        return not situation.late and (changed or since_s >= _AT_LEAST_EVERY_S)

    def verdict(self, situation: Situation, left: set[int] | None) -> Outcome:
        if not (self._nothing_left and self._wishes.is_over(situation)):
            return Outcome.UNFINISHED
        missed = self._hopeless.keys() if left is None else left & self._hopeless.keys()
        if any(self._hopeless[cell] for cell in missed):
            return Outcome.BATTERIES_SPENT
        return Outcome.UNREACHABLE if missed else Outcome.QUIET

    def plan(self, situation: Situation, traffic: Traffic, reached: Bools) -> Routing:
        self._planned, scenario, sky = (
            (situation.now_s, _news(situation)),
            self._scenario,
            traffic.sky,
        )
        if situation.fleet > self._fleet:
            self._hopeless = {}
        self._fleet, open_cells = situation.fleet, reached.copy()
        open_cells[[scenario.site.grid.base, *self._hopeless]] = False
        wants = self._wishes.wants(situation, open_cells)
        self._nothing_left = not wants
        takeoff_s, hands = sky.performance.takeoff_s(sky.height_m), {}
        for uav, worker in {**situation.flying, **situation.waiting}.items():
            pad_m, flies = vector(sky.aloft(np.array(worker.pad_m))), uav in situation.flying
            swaps = not flies and worker.ending and situation.spares > 0
            hands[uav] = Hand(
                pad_m,
                worker.time_left_s - takeoff_s * (not flies),
                flies and not worker.ending,
                (scenario.battery.left_s() - takeoff_s) * swaps,
                way_s(sky, worker.position_m, worker.steps),
                any(uav in s.linked for each in situation.flying.values() for s in each.steps),
            )
        at_m = {uav: worker.end_m for uav, worker in situation.flying.items()}
        formation = Formation(
            sky, at_m, traffic.turn, [u for u, w in situation.flying.items() if w.steps]
        )
        jobs = Jobs(chains_of(traffic.clear_sky), scenario.battery, formation, hands, wants)
        plan = jobs.plan(self._wishes.are_settled)
        # Only the whole fleet, under a clear sky, shows that a cell cannot be served.
        if jobs.hopeless and len(situation.waiting) == situation.fleet and not sky.lanes:
            self._give_up(situation.now_s, jobs.hopeless)
        if plan.routes:
            self._launched_for = None
        elif plan.launch:
            self._launched_for = jobs.cells[0]
        elif plan.rest and self._launched_for is not None:
            # What seemed to work from the pads does not from the air. They must not go on trying.
            cell, self._launched_for = self._launched_for, None
            self._false_starts[cell] += 1
            if self._false_starts[cell] >= _FALSE_STARTS:
                self._give_up(situation.now_s, {cell: False})
        return plan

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
        [row.cell for row in situation.cells.rows if row.count > 0],
        situation.urgent,
        len(situation.searched),
    )
