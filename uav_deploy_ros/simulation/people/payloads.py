"""The radio payloads of a simulated flight: whom each node hears, and whom it serves."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from uav_deploy_ros.flight.hearing.link_loss import LinkLoss
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Vector
from uav_deploy_ros.model.links.network import spanning_tree
from uav_deploy_ros.model.swarm import HeardClient, HeardClients, Phase, Status, Table
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.simulation.people.air import neighbours_db, true_margins_db
from uav_deploy_ros.simulation.people.service import Post, Serving

_REPORT_EVERY_S = 10.0
_LISTEN_EVERY_S = 1.0


class Payloads:
    """Serves by where the UAVs really are, whatever the planner meant.

    Slots and the start are the planner node's to call, so this follows its status.
    """

    def __init__(self, scenario: Scenario, serving: Serving) -> None:
        self._scenario, self._site = scenario, scenario.site
        self._serving, self._sky = serving, Envelope.of(scenario)
        self.link_loss = LinkLoss(scenario)
        self._states: dict[int, VehicleState] = {}
        self._status = Status(0.0)
        self._steady: dict[int, int] = {}
        self._reported_s, self._started_s = -np.inf, np.inf
        self._has_started = False

    def hear(self, uav: int, state: VehicleState) -> None:
        self._states[uav] = state

    def hear_places(self, places: Sequence[AddedPlace]) -> None:
        self._serving.population.settle(places)

    def follow(self, status: Status) -> dict[int, Table[HeardClient]]:
        """The reports that are due, by UAV, with the base as 0."""
        before, self._status = self._status, status
        self._measure(status.stamp_s)
        now_s, mission = status.stamp_s, self._scenario.mission
        self._has_started |= status.phase > Phase.READY
        if not self._has_started:
            self._started_s = now_s
        self._started_s = min(self._started_s, now_s)
        changed = (status.phase, status.since_s) != (before.phase, before.since_s)
        listening = status.phase is Phase.LISTENING
        period_s = _LISTEN_EVERY_S if listening else _REPORT_EVERY_S
        due = (listening and changed) or now_s - self._reported_s >= period_s
        due &= status.phase is not Phase.SERVING
        staying = status.slot > before.slot or status.phase is Phase.SERVING
        by_the_clock = mission.clients.speed_mps or mission.clients.source == "phones"
        if not (due or staying or mission.flies_tours or by_the_clock):
            return {}
        posts = self._nodes(now_s)
        reporters = self._serving.pass_time(now_s - self._started_s, posts)
        if staying:
            now = {node: self._serving.station(post.cell) for node, post in posts.items()}
            began = changed and status.phase is Phase.SERVING
            self._steady = now if began else dict(self._steady.items() & now.items())
        if status.slot > before.slot:
            self._serving.serve(status.slot, {node: posts[node] for node in self._steady})
            self._steady = {}
        if due:
            self._reported_s, reporters = now_s, posts
        heard = {node: self._serving.heard(node, posts[node]) for node in reporters}
        return {node: Table.of(now_s, HeardClients.of(rows)) for node, rows in heard.items()}

    def _nodes(self, now_s: float) -> dict[int, Post]:
        """The base, and each UAV that is at work and linked to it."""
        world = self._scenario.world
        flying = self._flying(now_s)
        nodes = {0: Post(self._site.grid.base, world.antenna_m)}
        if flying:
            positions_m = np.array(list(flying.values()))
            if (working := self._sky.is_at_work(positions_m)).any():
                cells = self._site.cells_at(positions_m[:, :2])
                working &= (cells >= 0) & self._linked(now_s, flying)
                posts = zip(flying, map(Post, cells.tolist(), flying.values()), strict=True)
                nodes.update(compress(posts, working))
        return nodes

    def _flying(self, now_s: float) -> dict[int, Vector]:
        return {
            uav: state.position_m
            for uav, state in self._states.items()
            if state.in_air and state.is_fresh(now_s)
        }

    def _linked(self, now_s: float, flying: dict[int, Vector]) -> Bools:
        _, weakest_db = spanning_tree(
            -true_margins_db(self._scenario, now_s - self._status.origin_s, flying)
        )
        return weakest_db[1:] <= 1e-7

    def _measure(self, now_s: float) -> None:
        """Only a drill can make the links differ from their model."""
        if self._scenario.mission.weakens_radio:
            flying = self._flying(now_s)
            heard = neighbours_db(self._scenario, now_s - self._status.origin_s, flying)
            for node in (0, *compress(flying, self._linked(now_s, flying))):
                self.link_loss.hear(now_s, node, heard[node], flying)
