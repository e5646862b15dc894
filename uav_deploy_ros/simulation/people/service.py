"""Whom a simulated node hears and serves."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import HeardClient, HeardClients
from uav_deploy_ros.simulation.people.population import Population, places_in_m

_SERVED_ARE_HEARD_SLOTS = 3


class Serving(Protocol):
    """Nodes are given by where they are, with the base as node 0."""

    population: Population

    def station(self, cell: int) -> int:
        """What must not change during a stay for a node over this cell to serve."""

    def serve(self, slot: int, nodes: Mapping[int, "Post"]) -> None:
        """End a stay that these nodes have kept, and let the clients move."""

    def pass_time(self, time_s: float, nodes: Mapping[int, "Post"]) -> Collection[int]:
        """Move on to this time since the start. Gives the nodes that have news to report."""

    def heard(self, node: int, post: "Post") -> Sequence[HeardClient]: ...


class Post(NamedTuple):
    """Where a node is at work."""

    cell: int
    position_m: Vector


class CellService:
    """The papers' rule: a node hears its cell and those next to it, and serves its own."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._site = scenario, scenario.site
        self.population = Population(scenario)
        self._served: dict[int, tuple[int, int]] = {}

    def station(self, cell: int) -> int:
        return cell

    def serve(self, slot: int, nodes: Mapping[int, Post]) -> None:
        recent = slot - _SERVED_ARE_HEARD_SLOTS
        self._served = {client: at for client, at in self._served.items() if at[0] > recent}
        for _, (cell, _) in sorted(nodes.items()):
            for client in self.population.serve(cell, self._scenario.rules.capacity).tolist():
                self._served[client] = slot, cell
        self.population.move()

    def pass_time(self, time_s: float, nodes: Mapping[int, Post]) -> Collection[int]:
        self.population.pass_time(time_s)
        return ()

    def heard(self, node: int, post: Post) -> Sequence[HeardClient]:
        done = {client: cell for client, (_, cell) in self._served.items()}
        return heard_by(self._scenario, self.population, node, post.cell, done)


def heard_by(
    scenario: Scenario, population: Population, node: int, cell: int, served: Mapping[int, int]
) -> HeardClients:
    """Those in and next to a node's cell. `served` has the cell of each that was served lately."""
    site = scenario.site
    audible = np.full(len(site.grid), node == 0 and scenario.mission.clients.known)
    audible[list(site.grid.in_view([cell]))] = True
    waiting = np.flatnonzero(population.waiting & audible[population.cells])
    done = {client: at for client, at in served.items() if audible[at]}
    done_m = places_in_m(site, *np.array([list(done), list(done.values())], dtype=np.int64))
    ids = np.append(waiting, np.array(list(done), np.int64))
    points_m = np.zeros((len(ids), 3))
    points_m[:, :2] = np.vstack([population.places_m(waiting), done_m])
    return HeardClients(points_m, ids, np.arange(len(ids)) >= len(waiting))
