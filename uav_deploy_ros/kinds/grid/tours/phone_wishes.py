"""Which cells want a UAV over them, where people show themselves only in their own time."""

import math

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation
from uav_deploy_ros.kinds.grid.cell_task import served_totals
from uav_deploy_ros.kinds.grid.tours.posts import Posts
from uav_deploy_ros.kinds.grid.tours.wishes import Calls, prior_of
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.phones import (
    LONGEST_SCAN_S,
    USUAL_VISIT_S,
    WHOLE_SEARCH,
    WORTHWHILE_VISIT_S,
)
from uav_deploy_ros.planning.tours.jobs import Want
from uav_deploy_ros.planning.tours.wants import SURE

_LEAST_STAY_S = LONGEST_SCAN_S + 10
_LONGEST_LISTEN_S = LONGEST_SCAN_S + 40
"""A stay counts from the cell's border, and its neighbours are heard only from near its centre."""
_NOBODY_NEW_S = 30.0
_FRESH_S = 6.0


class PhoneWishes(Calls):
    """A cell is finished once a UAV has stayed for the longest scan, no phone there waits, and
    none has come for a while. A listed count says where to go, and not when to leave.

    With no list, UAVs stay at posts until every cell is searched. A real radio payload places
    its clients, so a UAV goes to those, and stays only while they are being served.
    """

    def __init__(self, scenario: Scenario, posts: Posts | None = None) -> None:
        keys, self._base = scenario.mission.clients, scenario.site.grid.base
        self._listed = keys.cells if keys.known and not keys.move else None
        self._posts = None if self._listed else posts or Posts(scenario)
        self._is_search, self._are_placed = keys.are_searched_for, keys.source == "radio"
        self._site, prior = scenario.site, prior_of(scenario)
        self._prior = 0.0 if prior is None or self._listed else prior
        self.expected = np.zeros(len(scenario.site.grid))
        self._unsearched = np.ones(len(scenario.site.grid), np.bool_)
        self._come: dict[int, tuple[int, float]] = {}
        """The most that each cell has had of phones, and when the last of them came."""
        self._unserved: dict[int, int] = {}
        """The same where a payload has heard clients for long, and has served none."""
        self._began_s, self._noted = math.inf, object()

    def warm_up(self) -> None:
        if self._posts:
            self._posts.choose(self._unsearched, self._unsearched, ())

    def note(self, situation: Situation) -> None:
        now_s, self._began_s = situation.now_s, min(self._began_s, situation.now_s)
        waiting, finished = self._waiting(situation), situation.state.finished
        if situation.cells is not self._noted:
            self._noted = situation.cells
            self._note_cells(situation, waiting)
            if self._posts:
                self._posts.leads.note(situation.cells, finished)
        stays_s = {worker.cell: worker.stayed_s for worker in situation.flying.values()}
        for cell, stayed_s in (stays_s | {self._base: now_s - self._began_s}).items():
            phones, came_s = self._come.get(cell, (0, -math.inf))
            listens = self._posts and self._posts.listens(cell, self._unsearched)
            stayed = stayed_s >= (_LONGEST_LISTEN_S if listens else _LEAST_STAY_S)
            if stayed and now_s - came_s >= _NOBODY_NEW_S:
                if cell not in waiting and cell not in finished:
                    finished.append(cell)
                elif cell in waiting and self._are_placed:
                    self._unserved[cell] = phones

    def owed(self, situation: Situation) -> set[int]:
        short = self._is_search and self._unsearched.mean() > 1 - WHOLE_SEARCH
        return set(np.flatnonzero(self._unsearched).tolist()) if short else set()

    def deaf(self, situation: Situation) -> frozenset[int]:
        stayers = {u: w.cell for u, w in situation.flying.items() if w.stayed_s >= _LEAST_STAY_S}
        heard = situation.cells.column("cell")[situation.cells.column("age_s") < LONGEST_SCAN_S]
        return frozenset(uav for uav, cell in stayers.items() if cell not in heard)

    def is_listening(self, situation: Situation) -> bool:
        return bool(self._found(situation) or self._waiting(situation))

    def is_over(self, situation: Situation) -> bool:
        return self._base in situation.state.finished and not self.is_listening(situation)

    def wants(self, situation: Situation, open_cells: Bools) -> dict[int, Want]:
        usable, workers = open_cells.copy(), situation.flying.values()
        usable[situation.state.finished] = False
        listed = dict(self._listed or {})
        for place in situation.state.places:
            listed[place.cell] = listed.get(place.cell, 0) + place.people
        served = served_totals(situation)
        self.expected = np.where(self._unsearched, self._prior, 0.0)
        cells = [cell for cell, count in listed.items() if count and usable[cell]]
        cells += np.flatnonzero((self.expected >= SURE) & usable).tolist()
        for cell in listed.keys() & cells:
            self.expected[cell] = max(0, listed[cell] - served.get(cell, 0))
        stays_s = {worker.cell: worker.stayed_s for worker in workers}
        wants = {}
        if self._posts:
            bound_for = self._site.cells_at([worker.end_m[:2] for worker in workers]).tolist()
            for cell in self._posts.choose(self._unsearched, usable, bound_for):
                left_s = max(SHORTEST_STAY_S, _LEAST_STAY_S - stays_s.get(cell, 0.0))
                wants[cell] = Want(left_s, left_s, sure=False)
        # A relay that is at the working height may come upon phones that nobody has listed.
        for cell in (*cells, *sorted({*self._found(situation), *self._waiting(situation)})):
            left_s = max(SHORTEST_STAY_S, USUAL_VISIT_S - stays_s.get(cell, 0.0))
            wants[cell] = Want(left_s, WORTHWHILE_VISIT_S)
        for cell in situation.urgent:
            left_s = max(SHORTEST_STAY_S, USUAL_VISIT_S - stays_s.get(cell, 0.0))
            wants[cell] = Want(left_s, WORTHWHILE_VISIT_S, urgent=True)
        return {cell: want for cell, want in wants.items() if open_cells[cell]}

    def _note_cells(self, situation: Situation, waiting: dict[int, int]) -> None:
        cells, served = situation.cells, served_totals(situation)
        self._unsearched[cells.column("cell")] = np.logical_not(cells.column("searched"))
        for cell in sorted({*served, *waiting}):
            # With a payload, it is also news that one who waited has been served.
            phones = served.get(cell, 0) * (1 + self._are_placed) + waiting.get(cell, 0)
            if phones > self._come.get(cell, (0, 0.0))[0]:
                self._come[cell] = phones, situation.now_s
                self._unserved.pop(cell, None)

    def _found(self, situation: Situation) -> set[int]:
        """Where a node is at work, phones have joined, and more may yet."""
        over = {self._base, *(worker.cell for worker in situation.flying.values())}
        return set() if self._are_placed else over & self._come.keys() - {*situation.state.finished}

    def _waiting(self, situation: Situation) -> dict[int, int]:
        """Phones that have joined a UAV that is at work, or clients that a payload has placed."""
        over = {worker.cell for worker in situation.flying.values() if worker.stayed_s > _FRESH_S}
        waits = situation.cells.column("count") > 0
        columns = (situation.cells.column(name)[waits] for name in ("cell", "count", "served"))
        return {
            cell: count
            for cell, count, served in zip(*(column.tolist() for column in columns), strict=True)
            if (cell in over or self._are_placed)
            and 2 * served + count > self._unserved.get(cell, 0)
        }
