"""Simulated service by the clock, for nodes that need not stop."""

import math
from collections.abc import Collection, Mapping, Sequence

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.swarm import HeardClient
from uav_deploy_ros.simulation.people.population import Population
from uav_deploy_ros.simulation.people.service import Post, heard_by

_SERVED_ARE_HEARD_S = 20.0
_QUIET_FOR_S = 5.0


class TimedService:
    """A node serves `capacity` clients for each whole `serve_s` that it stays at work over one
    cell, moving or not. A round that a border or a lost link cuts short serves nobody.
    """

    def __init__(self, scenario: Scenario, population: Population | None = None) -> None:
        self._scenario, self.population = scenario, population or Population(scenario)
        self._rounds: dict[int, tuple[int, float]] = {}
        """The cell of each node, and when its present round there began."""
        self._served: dict[int, tuple[float, int]] = {}
        self._reported_s: dict[int, float] = {}

    def station(self, cell: int) -> int:
        return cell

    def serve(self, slot: int, nodes: Mapping[int, Post]) -> None:
        """Slots mean nothing here."""

    def pass_time(self, time_s: float, nodes: Mapping[int, Post]) -> Collection[int]:
        keys, news = self._scenario.mission.planner, []
        self.population.pass_time(time_s)
        oldest_s = time_s - _SERVED_ARE_HEARD_S
        self._served = {client: at for client, at in self._served.items() if at[0] > oldest_s}
        before, self._rounds = self._rounds, {}
        for node, (cell, _) in sorted(nodes.items()):
            was, began_s = before.get(node, (-1, time_s))
            began_s = began_s if was == cell else time_s
            rounds = int((time_s - began_s) / keys.serve_s + 1e-9)
            self._rounds[node] = cell, began_s + rounds * keys.serve_s
            served = self.population.serve(cell, rounds * keys.capacity).tolist() if rounds else []
            self._served |= dict.fromkeys(served, (time_s, cell))
            due = time_s - self._reported_s.get(node, -math.inf) >= _QUIET_FOR_S
            if served or due or was != cell:
                self._reported_s[node] = time_s
                news.append(node)
        return news

    def heard(self, node: int, post: Post) -> Sequence[HeardClient]:
        done = {client: cell for client, (_, cell) in self._served.items()}
        return heard_by(self._scenario, self.population, node, post.cell, done)
