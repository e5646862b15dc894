"""Closing up, when links are measured to be too weak to reach from one cell to the next.

Hex planners take neighbouring cells as linked. Where they are not, fewer cells are served at a
time, and the other UAVs stand between them.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.links.measured import MeasuredWorld
from uav_deploy_ros.model.links.network import spanning_tree
from uav_deploy_ros.planning.hex.cells import chain_to
from uav_deploy_ros.planning.transit.envelope import Envelope

HOP_SPARE = 0.15
"""Of the range, what each hop leaves for errors of position and of measurement."""
_LEAST_SPARE_M = 8.0
_CELLS_TRIED = 30
_AROUND = HexGrid.rectangle(9, 9).centres


class Closing:
    """Goes to urgent cells, then to waiting clients, then to the cells left alone longest."""

    def __init__(self, site: Site, capacity: int) -> None:
        self._site, self._capacity = site, capacity
        self._stayed_slot = np.full(len(site.grid), -len(site.grid))
        self._beyond: dict[tuple[float, int], set[int]] = {}

    def places(
        self,
        envelope: Envelope,
        planned_m: Floats,
        slot: int,
        waiting: Mapping[int, int],
        urgent: Sequence[int],
    ) -> Floats:
        """The planned places if their links hold, and else as many others whose links do."""
        world = envelope.world
        if isinstance(world, MeasuredWorld) and world.loss_db:
            spare_m = max(_LEAST_SPARE_M, HOP_SPARE * world.clear_range_m)
            if spanning_tree(envelope.overreach_m(planned_m))[1].max() > -spare_m:
                beyond = self._beyond.setdefault((world.loss_db, len(planned_m)), set())
                tree = _Tree(envelope, self._site, len(planned_m), spare_m)
                self._grow(tree, self._worth(slot, waiting, urgent), beyond)
                planned_m = tree.filled(planned_m)
        gaps_m = np.linalg.norm(self._site.centres_m[:, None] - planned_m, axis=-1)
        self._stayed_slot[gaps_m.min(axis=1) < 1.0] = slot
        return planned_m

    def _worth(self, slot: int, waiting: Mapping[int, int], urgent: Sequence[int]) -> Floats:
        # Cubed, or near cells would be visited again and again before a far one is visited once.
        worth: Floats = ((slot + 1.0 - self._stayed_slot) / (slot + 1 + len(self._site.grid))) ** 3
        for cell, count in waiting.items():
            worth[cell] = 10 * min(count, self._capacity) if count else min(worth[cell], 1e-4)
        for rank, cell in enumerate(urgent):
            worth[cell] = 1e4 * self._capacity / (1 + rank)
        worth[self._site.grid.base] = 0
        return worth

    def _grow(self, tree: "_Tree", worth: Floats, beyond: set[int]) -> None:
        """Add the cell that is worth most for each UAV that it takes, until no UAV is left."""
        worth[list(beyond)] = 0
        while tree.left and worth.any():
            hops = tree.fewest_hops()
            rates = np.where(hops <= tree.left, worth / hops, 0)
            cells = [int(c) for c in np.argsort(-rates, kind="stable")[:_CELLS_TRIED] if rates[c]]
            ways = {cell: way for cell in cells if (way := tree.way_to(cell)) is not None}
            failed = [cell for cell in cells if cell not in ways]
            if not len(tree.places_m):
                beyond.update(failed)
            worth[failed] = 0
            if not cells:
                return
            if ways:
                best = max(ways, key=lambda cell: worth[cell] / len(ways[cell]))
                tree.add(ways[best])
                worth[best] = 0


class _Tree:
    """Places that are all linked to the base with some length to spare."""

    def __init__(self, envelope: Envelope, site: Site, uavs: int, spare_m: float) -> None:
        self.places_m: Floats = np.zeros((0, 2))
        self._envelope, self._site, self._uavs, self._spare_m = envelope, site, uavs, spare_m

    @property
    def left(self) -> int:
        return self._uavs - len(self.places_m)

    def add(self, places_m: Floats) -> None:
        self.places_m = np.vstack([self.places_m, places_m])

    def fewest_hops(self) -> Floats:
        """To each cell, at least."""
        gaps_m = np.linalg.norm(self._site.centres_m[:, None] - self._nodes_m()[:, :2], axis=-1)
        hop_m = max(1.0, self._envelope.world.clear_range_m - self._spare_m)
        return np.asarray(np.maximum(1, np.ceil(gaps_m.min(axis=1) / hop_m)))

    def way_to(self, cell: int) -> Floats | None:
        """The fewest places, evenly spread, that link this cell's centre. It is the last."""
        routes = list(self._routes(cell))
        for count in range(1, self.left + 1):
            for start_m, route in routes:
                # The base's antenna is on the ground, so its hop may have to be a short one.
                for first in (1.0, 0.6, 0.3):
                    shares = (first + np.arange(count)) / (first + count - 1)
                    points = shapely.line_interpolate_point(route, shares, normalized=True)
                    way_m: Floats = shapely.get_coordinates(points)
                    chain_m = np.vstack([start_m, self._envelope.aloft(way_m)])
                    slack_m = self._envelope.world.link_slack_m(chain_m[:-1], chain_m[1:])
                    if slack_m.min() >= self._spare_m and self._is_free(way_m):
                        return way_m
        return None

    def filled(self, otherwise_m: Floats) -> Floats:
        """With those that are left over where their link is best. `otherwise_m` if none fits."""
        envelope = self._envelope
        while self.left:
            nodes_m = self._nodes_m()
            options_m = (nodes_m[:, None, :2] + 1.5 * envelope.spot_pitch_m * _AROUND).reshape(
                -1, 2
            )
            slack_m = envelope.world.link_slack_m(envelope.aloft(options_m)[:, None], nodes_m)
            best_first = options_m[np.argsort(-slack_m.max(axis=1), kind="stable")]
            free = (one for one in best_first[:, None] if self._is_free(one))
            if (place_m := next(free, None)) is None:
                return otherwise_m
            self.add(place_m)
        return self.places_m

    def _nodes_m(self) -> Floats:
        return np.vstack([self._envelope.world.antenna_m, self._envelope.aloft(self.places_m)])

    def _routes(self, cell: int) -> Iterator[tuple[Floats, shapely.LineString]]:
        """Straight from the nearest nodes, and from the base along the cells, round any zone."""
        nodes_m, centres_m = self._nodes_m(), self._site.centres_m
        gaps_m = np.linalg.norm(nodes_m[:, :2] - centres_m[cell], axis=1)
        for start_m in nodes_m[np.argsort(gaps_m, kind="stable")[:2]]:
            yield start_m, shapely.LineString([start_m[:2], centres_m[cell]])
        if chain := chain_to(self._site.grid, cell):
            yield nodes_m[0], shapely.LineString([nodes_m[0, :2], *centres_m[chain]])

    def _is_free(self, new_m: Floats) -> bool:
        all_m = np.vstack([new_m, self.places_m])
        gaps_m = np.linalg.norm(new_m[:, None] - all_m, axis=-1)
        gaps_m[np.diag_indices(len(new_m))] = np.inf
        apart = gaps_m.min() >= self._envelope.spot_pitch_m
        return bool(apart and self._envelope.holds(new_m).all())
