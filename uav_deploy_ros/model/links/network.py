"""Who is linked to the base, by which hops, and how close UAVs are."""

import math
import sys
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.world import World

_FEW_NODES = 100


def distances(points: Floats) -> Floats:
    """Distance between each pair of points: shape (..., n, d) gives (..., n, n)."""
    axes = np.ascontiguousarray(np.moveaxis(points, -1, 0))
    return np.asarray(np.sqrt(sum((axis[..., :, None] - axis[..., None, :]) ** 2 for axis in axes)))


def between_nodes(
    world: World, measure: Callable[[Floats, Floats], Floats], positions_m: Floats
) -> Floats:
    """A measure of the link between each two nodes, and infinity from a node to itself.

    UAVs of shape (..., n, 3) give (..., n + 1, n + 1), with the base first.
    """
    count = positions_m.shape[-2] + 1
    nodes_m = np.empty((*positions_m.shape[:-2], count, 3))
    nodes_m[..., 0, :], nodes_m[..., 1:, :] = world.antenna_m, positions_m
    first, second = pairs_of(count)
    table = np.full((*nodes_m.shape[:-1], count), np.inf)
    values = measure(nodes_m.take(first, axis=-2), nodes_m.take(second, axis=-2))
    table[..., first, second] = table[..., second, first] = values
    return table


@cache
def pairs_of(count: int) -> tuple[Ints, Ints]:
    """Each two of `count` things, once."""
    first, second = np.triu_indices(count, 1)
    return first, second


def spanning_tree(weights: Floats) -> tuple[Ints, Floats]:
    """Minimum spanning trees rooted at node 0, for a stack of matrices of shape (..., n, n).

    Gives each node's parent, and the heaviest edge on its way to the root. No other route
    has a lighter one. A whole flight is one call, which a graph library cannot offer.
    """
    count = weights.shape[-1]
    if weights.ndim == 2 and count <= _FEW_NODES:
        return _one_tree(weights.tolist())
    flat = weights.reshape(-1, count, count)
    each = np.arange(len(flat))
    parents = np.zeros((len(flat), count), dtype=np.int64)
    worst = np.full((len(flat), count), -np.inf)
    outside = np.ones((len(flat), count), dtype=bool)
    outside[:, 0] = False
    nearest = np.where(outside, np.minimum(flat[:, 0], np.finfo(float).max), np.inf)
    for _ in range(count - 1):
        node = nearest.argmin(axis=1)
        parent = parents[each, node]
        worst[each, node] = np.maximum(flat[each, parent, node], worst[each, parent])
        outside[each, node] = False
        nearest[each, node] = np.inf
        edges = flat[each, node]
        closer = outside & (edges < nearest)
        nearest = np.where(closer, edges, nearest)
        parents = np.where(closer, node[:, None], parents)
    return parents.reshape(weights.shape[:-1]), worst.reshape(weights.shape[:-1])


def _one_tree(weights: list[list[float]]) -> tuple[Ints, Floats]:
    """The same steps, without numpy's cost for each. Every node asks for one at every tick."""
    count = len(weights)
    parents, worst = [0] * count, [-math.inf] * count
    nearest = {node: min(weights[0][node], sys.float_info.max) for node in range(1, count)}
    while nearest:
        node = min(nearest, key=nearest.__getitem__)
        del nearest[node]
        worst[node] = max(weights[parents[node]][node], worst[parents[node]])
        edges = weights[node]
        for other, weight in nearest.items():
            if edges[other] < weight:
                nearest[other], parents[other] = edges[other], node
    return np.array(parents, dtype=np.int64), np.array(worst)


class RelayTree(NamedTuple):
    """For each UAV, the route to the base whose weakest hop is strongest."""

    parents: Ints
    """The next hop: 0 is the base, and i + 1 is UAV i."""
    hop_margins_db: Floats
    route_margins_db: Floats

    @property
    def linked(self) -> Bools:
        return self.route_margins_db >= -1e-7  # Rounding must not cut a link at its very range.


def relay_tree(world: World, positions_m: Floats) -> RelayTree:
    """The routes of UAVs at these points, shape (..., n, 3)."""
    margins_db = between_nodes(world, world.link_margin_db, positions_m)
    parents, worst_db = spanning_tree(-margins_db)
    hops_db = np.take_along_axis(margins_db, parents[..., None], axis=-1)[..., 1:, 0]
    return RelayTree(parents[..., 1:], hops_db, -worst_db[..., 1:])
