"""Standing cover: listed places are kept linked for `end.hold_s`, and what that takes."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Vector
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.links.network import relay_tree
from uav_deploy_ros.planning.relays.chains import NEVER, chains_of
from uav_deploy_ros.planning.tours.jobs import TRUNK_FOR, Want
from uav_deploy_ros.planning.transit.envelope import Envelope

_COUNTED_EVERY_S = 2.0


class Standing:
    """A place's time counts while a UAV is at work over it, and linked to the base."""

    def __init__(self, scenario: Scenario) -> None:
        self._world, self._hold_s = scenario.world, scenario.mission.end.hold_s or 0.0
        self._listed, self._base = held_cells(scenario), scenario.site.grid.base
        self._counted_s = -math.inf

    def note(self, situation: Situation) -> None:
        passed_s, held_s = situation.now_s - self._counted_s, situation.state.held_s
        if not self._hold_s or passed_s < _COUNTED_EVERY_S:
            return
        self._counted_s, workers = situation.now_s, situation.flying.values()
        if workers and passed_s < 2 * _COUNTED_EVERY_S:
            linked = relay_tree(self._world, np.array([w.position_m for w in workers])).linked
            over = {worker.cell for worker, each in zip(workers, linked, strict=True) if each}
            for cell in over & self.owed(situation):
                held_s[cell] = held_s.get(cell, 0.0) + passed_s

    def owed(self, situation: Situation) -> set[int]:
        cells = {*self._listed, *(place.cell for place in situation.state.places)} - {self._base}
        return {cell for cell in cells if situation.state.held_s.get(cell, 0.0) < self._hold_s}

    def wants(
        self, situation: Situation, open_cells: Bools, others: dict[int, Want]
    ) -> dict[int, Want]:
        """The other wants, with those of the cover."""
        wants = dict(others)
        for cell in filter(open_cells.__getitem__, sorted(self.owed(situation))):
            left_s = self._hold_s - situation.state.held_s.get(cell, 0.0)
            want = others.get(cell, Want(0.0, SHORTEST_STAY_S))
            wants[cell] = replace(want, stay_s=max(want.stay_s, left_s), sure=True)
        return wants


def held_cells(scenario: Scenario) -> list[int]:
    listed, base = scenario.mission.clients.cells or {}, scenario.site.grid.base
    return [cell for cell, count in listed.items() if count and cell != base]


def stations_m(scenario: Scenario, cells: Iterable[int]) -> list[Vector]:
    """Where UAVs stand that link all of these cells at once, as `tours` would place them."""
    sky = Envelope.of(scenario)
    chains, nodes_m = chains_of(sky), [sky.world.antenna_m]
    left = sorted(cells, key=lambda cell: math.hypot(*chains.cells_m[cell, :2]))
    while left:
        goal_m = chains.cells_m[cell := left.pop()]
        if any(math.dist(node_m, goal_m) < 1 for node_m in nodes_m):
            continue
        from_m = min(nodes_m, key=lambda m: (chains.need(m, cell), math.dist(m, goal_m)))
        taken_m = np.reshape(nodes_m[1:], (-1, 3))
        nodes_m += chains.chain(from_m, cell, left[::-1][:TRUNK_FOR], taken_m, NEVER) or []
    return nodes_m[1:]
