"""Which cells want a UAV over them, for clients that answer at once and for phones."""

import math
from typing import Protocol

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation
from uav_deploy_ros.kinds.grid.cell_task import served_since
from uav_deploy_ros.kinds.grid.tours.setting import beat_s, walking_rules
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.phones import LONGEST_SCAN_S, USUAL_VISIT_S, WORTHWHILE_VISIT_S
from uav_deploy_ros.model.rules import Observation
from uav_deploy_ros.planning.hex.belief import prior_array
from uav_deploy_ros.planning.hex.client_map import ClientMap
from uav_deploy_ros.planning.tours.jobs import Want
from uav_deploy_ros.planning.tours.wants import SURE, wanted

_LEAST_STAY_S = LONGEST_SCAN_S + 10
_NOBODY_NEW_S = 30.0
_FRESH_S = 6.0


class Calls(Protocol):
    expected: Floats
    """Waiting clients in each cell."""
    are_settled: bool
    """Nobody is expected to turn up elsewhere."""

    def note(self, situation: Situation) -> None:
        """Called at every tick."""

    def wants(self, situation: Situation, open_cells: Bools) -> dict[int, Want]: ...

    def is_listening(self, situation: Situation) -> bool:
        """Whether more people may yet show themselves where a UAV is at work."""

    def is_over(self, situation: Situation) -> bool:
        """Whether the mission should end, now that no cell is wanted."""


class ClientWishes:
    """By `belief`'s map of the clients, as beats have it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._grid, keys = scenario, scenario.site.grid, scenario.mission.clients
        self._map = ClientMap(self._grid, walking_rules(scenario), _prior(scenario))
        self.expected = self._map.expected
        self.are_settled = keys.known and not (keys.move or keys.arrivals_per_slot)
        self._slot, self._served = -1, dict[int, int]()

    def note(self, situation: Situation) -> None:
        return

    def is_listening(self, situation: Situation) -> bool:
        return False

    def is_over(self, situation: Situation) -> bool:
        return self.are_settled and self._slot >= 0 and not self.expected[self._grid.base]

    def wants(self, situation: Situation, open_cells: Bools) -> dict[int, Want]:
        scenario, keys, rows = self._scenario, self._scenario.mission.planner, situation.cells.rows
        counts = {r.cell: r.count for r in rows if r.count >= 0 and r.age_s <= beat_s(scenario)}
        if situation.slot > self._slot:
            totals = {row.cell: row.served for row in rows}
            served = served_since(self._served if self._slot >= 0 else totals, totals)
            cells = tuple(worker.cell for worker in situation.flying.values() if worker.cell >= 0)
            self._map = self._map.after(Observation(situation.slot, cells, counts, served))
            self._slot, self._served = situation.slot, totals
        self.expected = self._map.expected.copy()
        self.expected[list(counts)] = list(counts.values())
        waiting = self.expected
        urgent = [cell for cell in situation.urgent if open_cells[cell]]
        work, _ = wanted(self._grid, waiting, open_cells, urgent, keys.capacity, situation.fleet)
        return {
            cell: Want(
                work.beats[cell] * keys.serve_s,
                SHORTEST_STAY_S,
                waiting[cell] >= SURE or cell in urgent,
                cell in urgent,
            )
            for cell in np.flatnonzero(work.beats).tolist()
        }


class PhoneWishes:
    """An access point hears only its own cell, and phones take minutes to find it.

    So a cell is searched once a UAV has stayed for the longest scan, no phone there waits, and
    none has come for a while. A listed count says where to go, and not when to leave.
    """

    def __init__(self, scenario: Scenario) -> None:
        keys, self._base = scenario.mission.clients, scenario.site.grid.base
        self._listed = keys.cells if keys.known and not keys.move else None
        self._prior = _prior(scenario)
        self.expected: Floats = np.zeros(len(scenario.site.grid))
        self.are_settled, self._move = True, keys.move
        self._come: dict[int, tuple[int, float]] = {}
        """The most phones that each cell has had, and when the last of them came."""
        self._began_s = math.inf

    def note(self, situation: Situation) -> None:
        now_s, self._began_s = situation.now_s, min(self._began_s, situation.now_s)
        waiting = _waiting(situation)
        for row in situation.cells.rows:
            phones = row.served + waiting.get(row.cell, 0)
            if phones > self._come.get(row.cell, (0, 0.0))[0]:
                self._come[row.cell] = phones, now_s
        stays_s = {worker.cell: worker.stayed_s for worker in situation.flying.values()}
        for cell, stayed_s in (stays_s | {self._base: now_s - self._began_s}).items():
            quiet = now_s - self._come.get(cell, (0, -math.inf))[1] >= _NOBODY_NEW_S
            if stayed_s >= _LEAST_STAY_S and quiet and cell not in (*waiting, *situation.searched):
                situation.searched.append(cell)

    def is_listening(self, situation: Situation) -> bool:
        over = {self._base, *(worker.cell for worker in situation.flying.values())}
        return bool(over & self._come.keys() - {*situation.searched} or _waiting(situation))

    def is_over(self, situation: Situation) -> bool:
        return self._base in situation.searched and not self.is_listening(situation)

    def wants(self, situation: Situation, open_cells: Bools) -> dict[int, Want]:
        waiting, unsearched = _waiting(situation), open_cells.copy()
        unsearched[list(situation.searched)] = False
        served = {row.cell: row.served for row in situation.cells.rows}
        if self._listed is None:
            self.expected = np.where(unsearched, 0.0 if self._prior is None else self._prior, 0.0)
            cells = np.flatnonzero(unsearched).tolist()
        else:
            self.expected = np.zeros(len(open_cells))
            cells = [cell for cell, count in self._listed.items() if count and unsearched[cell]]
            self.expected[cells] = [max(0, self._listed[c] - served.get(c, 0)) for c in cells]
        stays_s = {worker.cell: worker.stayed_s for worker in situation.flying.values()}
        # A relay that is at the working height may come upon phones that nobody has listed.
        found = {cell for cell in self._come if unsearched[cell] and cell in stays_s} | {*waiting}
        return {
            cell: Want(
                max(SHORTEST_STAY_S, USUAL_VISIT_S - stays_s.get(cell, 0.0)),
                WORTHWHILE_VISIT_S,
                self._listed is not None or self.expected[cell] >= SURE or cell in found,
                cell in situation.urgent,
            )
            for cell in (*cells, *sorted(found), *situation.urgent)
            if open_cells[cell]
        }


def _waiting(situation: Situation) -> dict[int, int]:
    """Phones that have joined the base, or a UAV that is at work, and have yet to be served."""
    over = {worker.cell for worker in situation.flying.values() if worker.stayed_s > _FRESH_S}
    return {r.cell: r.count for r in situation.cells.rows if r.count > 0 and r.cell in over}


def _prior(scenario: Scenario) -> Floats | None:
    prior = scenario.mission.planner.prior
    return prior_array(scenario.site.grid, prior if isinstance(prior, dict) else None)
