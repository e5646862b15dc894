"""Simulated service in a cover mission, where a UAV serves a disc and not a cell."""

from collections import defaultdict, deque
from collections.abc import Collection, Mapping

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.swarm import HeardClient
from uav_deploy_ros.simulation.people.owners import Owners
from uav_deploy_ros.simulation.people.population import Population
from uav_deploy_ros.simulation.people.service import Post


def offsets_in_cells_m(scenario: Scenario, population: Population, planned_m: Floats) -> Floats:
    """A user in a cell where the plan has one stands exactly where the plan has it."""
    site, cells = scenario.site, population.cells
    rng = np.random.default_rng(scenario.mission.seed)
    offsets_m = rng.uniform(-0.3, 0.3, (len(cells), 2)) * site.spacing_m
    by_cell: dict[int, deque[Floats]] = defaultdict(deque)
    for place_m, cell in zip(planned_m, site.cells_at(planned_m).tolist(), strict=True):
        by_cell[cell].append(place_m)
    for user, cell in enumerate(cells.tolist()):
        if by_cell[cell]:
            offsets_m[user] = by_cell[cell].popleft() - site.centres_m[cell]
    return offsets_m


class DiscOwners(Owners):
    """People with phones, who can join any UAV whose disc they stand in."""

    def __init__(self, scenario: Scenario, users_m: Floats, radius_m: float) -> None:
        super().__init__(scenario)
        self._offsets_m = offsets_in_cells_m(scenario, self.population, users_m)
        self._centres_m, self._radius_m = scenario.site.centres_m, radius_m

    def places_m(self, ids: Ints) -> Floats:
        return np.asarray(self._centres_m[self.population.cells[ids]] + self._offsets_m[ids])

    def under(self, point_m: Floats, cell: int) -> Bools:
        gaps_m = self.places_m(np.arange(len(self._offsets_m))) - point_m[:2]
        return np.asarray((np.hypot(*gaps_m.T) <= self._radius_m) & (cell >= 0))


class DiscService:
    """A user is served once it has had a whole stay under a UAV that is linked to the base.

    Users step from cell to cell as on the grid, and keep their own place within the cell. They
    are still there once they are served, and still need cover.
    """

    def __init__(self, scenario: Scenario, users_m: Floats, radius_m: float) -> None:
        self._scenario, self._site = scenario, scenario.site
        self.population = Population(scenario)
        self._radius_m = radius_m
        self._offsets_m = offsets_in_cells_m(scenario, self.population, users_m)
        self._had_a_stay = np.zeros(len(self._offsets_m), dtype=bool)

    @property
    def _users_m(self) -> Floats:
        return np.asarray(self._site.centres_m[self.population.cells] + self._offsets_m)

    def _under(self, node: int, post: Post) -> Bools:
        """The base relays, and covers nobody itself."""
        if not node:
            return np.zeros(len(self._offsets_m), dtype=bool)
        gaps_m = np.hypot(*(self._users_m - post.position_m[:2]).T)
        return np.asarray(self.population.waiting & (gaps_m <= self._radius_m))

    def station(self, cell: int) -> int:
        # A station may be on the border of two cells, and drifting across it is no move.
        return 0

    def serve(self, slot: int, nodes: Mapping[int, Post]) -> None:
        for node, post in nodes.items():
            self._had_a_stay |= self._under(node, post)
        self.population.move()

    def pass_time(self, time_s: float, nodes: Mapping[int, Post]) -> Collection[int]:
        self.population.pass_time(time_s)
        return ()

    def heard(self, node: int, post: Post) -> tuple[HeardClient, ...]:
        told_all = node == 0 and self._scenario.mission.clients.known
        heard = np.flatnonzero(self.population.waiting if told_all else self._under(node, post))
        return tuple(
            HeardClient((east_m, north_m, 0.0), user, bool(self._had_a_stay[user]))
            for user, (east_m, north_m) in zip(
                heard.tolist(), self._users_m[heard].tolist(), strict=True
            )
        )
