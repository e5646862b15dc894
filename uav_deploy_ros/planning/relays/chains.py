"""The fewest relays between a node that is linked already and a cell, and where they stand."""

from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import networkx as nx
import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Ints, Vector
from uav_deploy_ros.planning.relays.places import Stands, places_of
from uav_deploy_ros.planning.relays.ways import WAY_SPARE_M
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.planning.transit.envelope import Envelope

NEVER = 999
"""The count of UAVs for a place that no chain reaches."""
_SPARE_M = WAY_SPARE_M + 2
_KEPT_IN_A_LAYER = 30
_MOST_FURTHER = 4.0
_UAV_S = 150.0
"""What it is worth, in flight along this chain, that another cell takes one UAV fewer."""
_ROOMY_M, _TIGHT_S = 40.0, 6.0
"""A hop with less slack than this counts as so much longer."""


class Chains:
    """Which places link with which, and with the point over each cell."""

    def __init__(self, places: Stands) -> None:
        sky = places.sky
        self._sky, self._high_m = sky, places.high_m
        self.cells_m = sky.aloft(sky.waypoints_m)
        between = sky.world.links_between(self._high_m, self._high_m, _SPARE_M)
        self._between = between & between.T
        self._to_cells = sky.world.links_between(self._high_m, self.cells_m, _SPARE_M)
        self._counts_to: dict[int, Ints] = {}
        self._known_needs = lru_cache(maxsize=32)(self._needs)
        """Plan after plan asks for them, while the same relays stand or are on their way."""
        self._seen_from_base: list[tuple[Floats, Bools]] = []
        self._seen_from_base = [(m, self._from_base(m)) for m in (self._high_m, self.cells_m)]

    @cached_property
    def fewest(self) -> Ints:
        """The UAVs that each cell takes, with the one over it."""
        return self.needs([self._sky.world.antenna_m])

    def needs(self, nodes_m: Sequence[Vector]) -> Ints:
        """The further UAVs that each cell takes, where these nodes are linked."""
        return self._known_needs(tuple(nodes_m)).copy()

    def _needs(self, nodes_m: Sequence[Vector]) -> Ints:
        counts = self._spread(self._reach(nodes_m, self._high_m))
        needs = np.where(self._reach(nodes_m, self.cells_m), 1, NEVER)
        for count in np.unique(counts[counts < NEVER]).tolist():
            seen = self._to_cells[counts == count].any(axis=0)
            needs[seen] = np.minimum(needs[seen], count + 1)
        return np.asarray(needs)

    def need(self, node_m: Vector, cell: int) -> int:
        if self._reach([node_m], self.cells_m[[cell]])[0]:
            return 1
        return 1 + int(self._to(cell)[self._reach([node_m], self._high_m)].min(initial=NEVER))

    def chain(
        self, node_m: Vector, cell: int, others: Sequence[int], shunned_m: Floats, most: int
    ) -> list[Vector] | None:
        """The points of the fewest relays, and last the one over the cell.

        Of such chains it takes a quick one that serves as a trunk for the `others` too. No relay
        stands at one of `shunned_m`, and the chain has `most` points at most.
        """
        least, goal_m = self.need(node_m, cell), self.cells_m[cell]
        if least == 1:
            return [vector(goal_m)]
        shunned_m = np.vstack([shunned_m, goal_m])
        gaps_m = np.linalg.norm(self._high_m[:, None] - shunned_m, axis=-1)
        free = gaps_m.min(axis=1) >= self._sky.spot_pitch_m
        behind = self._spread(self._to_cells[:, cell] & free, free)
        count = int(behind[self._reach([node_m], self._high_m)].min(initial=NEVER))
        if count >= most:
            return None
        # A UAV over another cell relays too, and that cell then takes none of its own.
        points_m = np.vstack([self._high_m, self.cells_m[list(others)]])
        behind = np.append(behind, [self._from_cell(other, cell, behind) for other in others])
        further = np.array([self._further(other, others) for other in others], float)
        further = further.reshape(len(others), len(points_m))
        guides = [np.zeros(len(points_m)), *further[:3], *[further.sum(axis=0)] * (len(others) > 1)]
        found = (self._quickest(node_m, goal_m, points_m, behind, count, each) for each in guides)

        def cost_s(nodes: list[int]) -> float:
            way_m = np.vstack([self._sky.level(node_m), points_m[nodes], goal_m])
            flight_s = self._sky.cost(way_m[:-1], way_m[1:])[0].sum()
            return float(flight_s + _UAV_S * further[:, nodes].min(axis=1).sum())

        best = min(filter(None, found), key=cost_s, default=None)
        return None if best is None else [*map(vector, points_m[best]), vector(goal_m)]

    def _quickest(
        self,
        node_m: Vector,
        goal_m: Floats,
        points_m: Floats,
        behind: Ints,
        count: int,
        guide: Floats,
    ) -> list[int] | None:
        """Through the likeliest places for each relay in turn. `guide` is a cost in UAVs."""
        sky, graph = self._sky, nx.DiGraph()
        ends_m = np.vstack([points_m, node_m, goal_m])
        first, last = len(points_m), len(points_m) + 1
        cruise_s, costs_s = sky.performance.cruise_s, np.append(_UAV_S * guide / count, (0, 0))
        by_s = cruise_s(node_m, points_m) + cruise_s(points_m, goal_m) + costs_s[:-2]
        layers = [np.array([first])]
        for left in range(count, 0, -1):
            options = np.flatnonzero(behind == left)
            options = options[np.argsort(by_s[options], kind="stable")]
            reached = self._reach(ends_m[layers[-1]], points_m[options])
            layers.append(options[reached][:_KEPT_IN_A_LAYER])
        for near, far in pairwise([*layers, np.array([last])]):
            lines_m = ends_m[near, None], ends_m[far]
            slack_m = sky.world.link_slack_m(*lines_m)
            times_s = cruise_s(*lines_m) + costs_s[far] + _TIGHT_S * (slack_m < _ROOMY_M)
            times_s += np.maximum(cruise_s(*lines_m[::-1]) - cruise_s(*lines_m), 0) / 2
            apart = np.linalg.norm(lines_m[0] - lines_m[1], axis=-1) >= sky.spot_pitch_m
            rows, columns = np.nonzero((slack_m >= WAY_SPARE_M + 1) & apart)
            edges = near[rows].tolist(), far[columns].tolist(), times_s[rows, columns].tolist()
            graph.add_weighted_edges_from(zip(*edges, strict=True))
        try:
            return list(nx.dijkstra_path(graph, first, last)[1:-1])
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return None

    def _further(self, cell: int, others: Sequence[int]) -> Floats:
        """The UAVs that a cell still takes, with one at each place or over each of `others`."""
        counts = self._to(cell)
        over = [0 if other == cell else self._from_cell(other, cell, counts) for other in others]
        return np.asarray(np.minimum(np.append(counts, over), _MOST_FURTHER))

    def _from_cell(self, start: int, cell: int, counts: Ints) -> int:
        if self._reach([self.cells_m[start]], self.cells_m[[cell]])[0]:
            return 1
        return 1 + int(counts[self._to_cells[:, start]].min(initial=NEVER))

    def _to(self, cell: int) -> Ints:
        """The UAVs that a cell takes beyond a relay at each place."""
        if cell not in self._counts_to:
            self._counts_to[cell] = self._spread(self._to_cells[:, cell])
        return self._counts_to[cell]

    def _spread(self, first: Bools, free: Bools | bool = True) -> Ints:
        """Hops to each place, where `first` are 1 hop away. Millions of links are too many for
        a graph library, so this finds the few places that a shortest chain may use.
        """
        counts, reached, count = np.full(len(first), NEVER), first, 1
        while reached.any():
            counts[reached], count = count, count + 1
            reached = self._between[reached].any(axis=0) & (counts == NEVER) & free
        return counts

    def _reach(self, nodes_m: Collection[Vector] | Floats, points_m: Floats) -> Bools:
        """The base's antenna is so low that its links need the closest look at the ground."""
        world, from_m = self._sky.world, np.reshape(list(nodes_m), (-1, 3))
        low = (from_m == world.antenna_m).all(axis=1)
        reached = world.links_between(from_m[~low], points_m, _SPARE_M).any(axis=0)
        if low.any():
            reached |= self._from_base(points_m)
        return np.asarray(reached)

    def _from_base(self, points_m: Floats) -> Bools:
        known = (seen for of_m, seen in self._seen_from_base if of_m is points_m)
        if (seen := next(known, None)) is None:
            world = self._sky.world
            seen = np.linalg.norm(points_m - world.antenna_m, axis=1) < world.clear_range_m
            seen[seen] = world.link_slack_m(world.antenna_m, points_m[seen]) >= _SPARE_M
        return seen


def chains_of(sky: Envelope) -> Chains:
    return _chains(places_of(sky))


@lru_cache(maxsize=1)
def _chains(places: Stands) -> Chains:
    return Chains(places)
