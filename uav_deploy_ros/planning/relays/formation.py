"""UAVs as they will stand once their routes are flown, and moves that keep them all linked."""

import copy
import math
from collections.abc import Collection, Mapping

import networkx as nx
import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Vector
from uav_deploy_ros.model.links.network import pairs_of
from uav_deploy_ros.planning.relays.ways import Cover
from uav_deploy_ros.planning.route import BASE, UNLINKED, Routes, Step, vector
from uav_deploy_ros.planning.transit.envelope import Envelope

STANDING_SPARE_M = 3.0
"""The slack with which a link between UAVs that hover counts."""
_ROOMY_SPARE_M, _AMPLE_SPARE_M = 8.0, 50.0
BESIDE = 1.1
"""Least pitches between a relay and its relief."""
_RING = np.array([(math.sin(k * math.pi / 4), math.cos(k * math.pi / 4), 0.0) for k in range(8)])
_HOP_M = 1e4
"""A path takes the fewest hops, and of those the shortest."""


def beside_m(sky: Envelope) -> float:
    """Within this of a station, a UAV stands in for the one that is there."""
    return 1.3 * BESIDE * sky.spot_pitch_m


def link_graph(sky: Envelope, at_m: Mapping[int, Vector]) -> nx.Graph:
    """The links between the base and UAVs at these points.

    One that is too tight to fly by counts only where no others join its ends to the base.
    """
    nodes, world = [BASE, *at_m], sky.world
    points_m = np.array([world.antenna_m, *at_m.values()])
    first, second = pairs_of(len(nodes))
    slack_m = world.link_slack_m(points_m[first], points_m[second])
    lengths_m = np.linalg.norm(points_m[first] - points_m[second], axis=1)
    graph = nx.empty_graph(nodes)
    for least_m in (_ROOMY_SPARE_M, STANDING_SPARE_M):
        joined, holds = nx.node_connected_component(graph, BASE), slack_m >= least_m
        graph.add_weighted_edges_from(
            (nodes[a], nodes[b], _HOP_M + length_m)
            for a, b, length_m in zip(first[holds], second[holds], lengths_m[holds], strict=True)
            if not {nodes[a], nodes[b]} <= joined
        )
    return graph


def paths_from_base(graph: nx.Graph) -> dict[int, list[int]]:
    """For each node that is linked, its hops from the base to itself. The nearest come first."""
    lengths, paths = nx.single_source_dijkstra(graph, BASE)
    return {node: paths[node] for node in lengths}


class Formation:
    """`routes` gathers the moves that are made. Each move gives a new formation."""

    def __init__(
        self, sky: Envelope, at_m: Mapping[int, Vector], turn: float, arriving: Collection[int] = ()
    ) -> None:
        """Those that are `arriving` have yet to get to their points."""
        self.sky, self._arriving = sky, arriving
        self.routes: Routes = {}
        self._turn = turn
        self._stand(at_m)

    def copy(self) -> "Formation":
        other = copy.copy(self)
        other.routes = dict(self.routes)
        return other

    def without(self, uavs: Collection[int]) -> "Formation":
        other = self.copy()
        other._stand({uav: at_m for uav, at_m in self.at_m.items() if uav not in uavs})
        return other

    def with_at(self, uav: int, point_m: Vector) -> "Formation":
        other = self.copy()
        other._stand({**self.at_m, uav: point_m})
        return other

    def point_m(self, node: int) -> Vector:
        return self.at_m[node] if node else self.sky.world.antenna_m

    def is_apart(self, points_m: Floats, but: Collection[int] = ()) -> Bools:
        """Whether a UAV could stand at each point, beside all others."""
        others_m = np.reshape([at_m for uav, at_m in self.at_m.items() if uav not in but], (-1, 3))
        gaps_m = np.linalg.norm(points_m[:, None] - others_m, axis=-1).min(axis=1, initial=np.inf)
        return np.asarray(gaps_m >= self.sky.spot_pitch_m - 0.1)

    def moved(
        self, uav: int, goal_m: Vector, due: Collection[int] = (), insist: bool = True
    ) -> "Formation | None":
        """With one more move. With `insist`, `None` unless a linked UAV stays so all the way.

        Those that are `due` to move next are its relays only if nothing else will do, since they
        must then wait for it.
        """
        rest, ends_m = self.without([uav]), np.array([self.at_m[uav], goal_m])
        others_m = np.reshape(list(rest.at_m.values()), (-1, 3))
        firm = rest.without({*due} - self.relays - rest.relays).paths
        for paths in [list(firm.values()), *[list(rest.paths.values())] * (firm != rest.paths)]:
            relays_m = np.array([rest.point_m(path[-1]) for path in paths])
            way = Cover(self.sky, relays_m, others_m).way(ends_m[0], ends_m[1])
            if linked := way is not None and all(stretch.relay >= 0 for stretch in way):
                break
        if way is None or (insist and uav in self.paths and not linked):
            return None
        # It waits for those that are to take over its dependants.
        needy = (rest.paths.get(other, ())[:-1] for other in self._graph[uav])
        awaited = {hop for path in needy for hop in path} & {*self._arriving, *self.routes}
        steps = []
        for index, stretch in enumerate(way):
            hops = paths[stretch.relay] if stretch.relay >= 0 else [UNLINKED]
            line_m = vector(stretch.start_m), vector(stretch.end_m)
            relied_on = tuple({*hops[1:], *(() if index else awaited)})
            steps.append(Step(*line_m, self._turn + index, None, hops[-1], relied_on))
        after = rest.with_at(uav, goal_m)
        after.routes[uav] = [*self.routes.get(uav, ()), *steps]
        after._turn += len(steps)
        return after

    def relieved(self, relay: int, by: int) -> "Formation | None":
        """With another UAV moved beside a relay, to where that is no longer needed."""
        spot_m = self.spot_beside(relay, by)
        return self.moved(by, spot_m) if spot_m else None

    def spot_beside(self, uav: int, by: int, point_m: Vector | None = None) -> Vector | None:
        """Where another could stand in for a UAV. A relay's has the roomiest links, so that the
        chain does not creep from relief to relief. With `point_m`, it is the nearest to that.
        """
        sky, rest = self.sky, self.without([by])
        spots_m = sky.level(self.at_m[uav] + BESIDE * sky.spot_pitch_m * _RING)
        if point_m:
            spots_m = np.vstack([point_m, spots_m])
            spots_m = spots_m[np.linalg.norm(spots_m - point_m, axis=1) < beside_m(sky)]
        spots_m = spots_m[sky.holds(spots_m) & self.is_apart(spots_m, [by])]
        hops = {*rest.paths.get(uav, ())[-2:-1]}
        hops |= {path[-1] for path in rest.paths.values() if path[-2:-1] == [uav]}
        hops_m = np.reshape([self.point_m(hop) for hop in hops], (-1, 1, 3))
        enough_m = _ROOMY_SPARE_M if point_m else _AMPLE_SPARE_M
        slack_m = sky.world.link_slack_m(hops_m, spots_m).min(axis=0, initial=enough_m)
        near_m = point_m or self.at_m.get(by, self.at_m[uav])
        for index in np.lexsort((np.linalg.norm(spots_m - near_m, axis=1), -slack_m)):
            after = rest.with_at(by, spot_m := vector(spots_m[index]))
            if uav not in after.relays and by in after.paths:
                return spot_m
        return None

    def nearest_first(self, uavs: Collection[int], point_m: Vector) -> list[int]:
        return sorted(uavs, key=lambda uav: math.dist(self.at_m[uav], point_m))

    def _stand(self, at_m: Mapping[int, Vector]) -> None:
        self.at_m = dict(at_m)
        self._graph = graph = link_graph(self.sky, at_m)
        self.paths = paths_from_base(graph)
        self.relays: set[int] = (self.paths.keys() - {BASE}) & {*nx.articulation_points(graph)}
        """Those without which another would have no link. They must stay."""
