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
        self._true_m: dict[int, Vector] = {}
        self._carried: dict[int, dict[int, HeardClient]] = {}
        """Whom each ferry has served, of whom the base has yet to learn."""
        self._status = Status(0.0)
        self._steady: dict[int, int] = {}
        self._reported_s, self._started_s = -np.inf, np.inf
        self._has_started = False

    def hear(self, uav: int, state: VehicleState) -> None:
        if state.silence_s < np.inf or uav not in self._true_m:  # Else its bridge is new.
            self._states[uav] = state

    def see(self, uav: int, position_m: Vector) -> None:
        """Where a UAV truly is. That counts for a ferry, which its bridge does not hear."""
        self._true_m[uav] = position_m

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
        posts, unlinked = self._nodes(now_s)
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
        for uav in unlinked & heard.keys():
            served = {row.id: row for row in heard.pop(uav) if row.served}
            self._carried[uav] = self._carried.get(uav, {}) | served
        if self._carried:
            brought = self._brought(now_s)
            aboard = {client for rows in self._carried.values() for client in rows}
            if brought or 0 in heard:
                known = (row for row in self._serving.heard(0, posts[0]) if row.id not in aboard)
                heard[0] = [*known, *brought]
        return {node: Table.of(now_s, HeardClients.of(rows)) for node, rows in heard.items()}

    def _brought(self, now_s: float) -> list[HeardClient]:
        """What the ferries carry that are linked again. The base speaks for them."""
        if not (flying := self._flying(now_s)):
            return []
        back = self._carried.keys() & compress(flying, self._linked(now_s, flying))
        return [row for uav in sorted(back) for row in self._carried.pop(uav).values()]

    def _nodes(self, now_s: float) -> tuple[dict[int, Post], set[int]]:
        """The base, and each UAV at work that is linked or is a ferry. Then those not linked."""
        world = self._scenario.world
        flying = self._flying(now_s)
        nodes, unlinked = {0: Post(self._site.grid.base, world.antenna_m)}, set[int]()
        if flying:
            positions_m = np.array(list(flying.values()))
            if (working := self._sky.is_at_work(positions_m)).any():
                cells = self._site.cells_at(positions_m[:, :2])
                linked = self._linked(now_s, flying)
                ferries = np.array([self._states[uav].is_ferrying for uav in flying])
                working &= (cells >= 0) & (linked | ferries)
                unlinked = {*compress(flying, ~linked)}
                posts = zip(flying, map(Post, cells.tolist(), flying.values()), strict=True)
                nodes.update(compress(posts, working))
        return nodes, unlinked

    def _flying(self, now_s: float) -> dict[int, Vector]:
        return {
            uav: state.position_m if fresh else self._true_m[uav]
            for uav, state in self._states.items()
            if state.in_air
            if (fresh := state.is_fresh(now_s)) or (state.is_ferrying and uav in self._true_m)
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
