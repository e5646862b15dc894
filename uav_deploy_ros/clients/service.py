"""Whom a simulated node hears and serves."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from uav_deploy_ros.clients.population import Population
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import HeardClient

_SERVED_ARE_HEARD_SLOTS = 3
_GOLDEN = (5**0.5 - 1) / 2


class Serving(Protocol):
    """Nodes are given by where they are, with the base as node 0."""

    def station(self, cell: int) -> int:
        """What must not change during a stay for a node over this cell to serve."""

    def serve(self, slot: int, nodes: Mapping[int, "Post"]) -> None:
        """End a stay that these nodes have kept, and let the clients move."""

    def heard(self, node: int, post: "Post") -> tuple[HeardClient, ...]: ...


class Post(NamedTuple):
    """Where a node is at work."""

    cell: int
    position_m: Vector


class CellService:
    """The papers' rule: a node hears its cell and those next to it, and serves its own."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._site = scenario, scenario.site
        self._population = Population(scenario)
        self._served: dict[int, tuple[int, int]] = {}

    def station(self, cell: int) -> int:
        return cell

    def serve(self, slot: int, nodes: Mapping[int, Post]) -> None:
        recent = slot - _SERVED_ARE_HEARD_SLOTS
        self._served = {client: at for client, at in self._served.items() if at[0] > recent}
        for _, (cell, _) in sorted(nodes.items()):
            for client in self._population.serve(cell, self._scenario.rules.capacity).tolist():
                self._served[client] = slot, cell
        self._population.move()

    def heard(self, node: int, post: Post) -> tuple[HeardClient, ...]:
        grid, population = self._site.grid, self._population
        audible = np.full(len(grid), node == 0 and self._scenario.mission.clients.known)
        audible[list(grid.in_view([post.cell]))] = True
        waiting = np.flatnonzero(population.waiting & audible[population.cells])
        done = {client: at for client, (_, at) in self._served.items() if audible[at]}
        ids = np.array([*waiting, *done], dtype=np.int64)
        cells = np.array([*population.cells[waiting], *done.values()], dtype=np.int64)
        # Each client keeps a place of its own within whichever cell it is in.
        offsets = 0.4 * np.sqrt(ids * 2**0.5 % 1) * np.exp(2j * np.pi * _GOLDEN * ids)
        points_m = self._site.centres_m[cells] + self._site.spacing_m * np.column_stack(
            [offsets.real, offsets.imag]
        )
        return tuple(
            HeardClient((east_m, north_m, 0.0), client, client in done)
            for client, (east_m, north_m) in zip(ids.tolist(), points_m.tolist(), strict=True)
        )
