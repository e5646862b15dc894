"""What hills change about a placement that was made for level ground."""

import numpy as np
import shapely
from scipy.spatial.distance import cdist
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.links.network import between_nodes, spanning_tree
from uav_deploy_ros.model.world import World
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem

_PLACES_ACROSS = 60
_SPREAD = 150


def in_sight(world: World, height_m: float, area: BaseGeometry, spare_m: float) -> BaseGeometry:
    """The part of an area over which a UAV has its own link to the base."""
    if world.is_level or area.is_empty:
        return area
    west, south, east, north = area.bounds
    corners_m = np.stack(
        np.meshgrid(*np.linspace((west, south), (east, north), 2 * _PLACES_ACROSS).T), -1
    )
    seen = world.link_slack_m(world.antenna_m, world.aloft(corners_m, height_m)) >= spare_m
    whole = seen[:-1, :-1] & seen[1:, :-1] & seen[:-1, 1:] & seen[1:, 1:]
    squares = shapely.box(*corners_m[:-1, :-1][whole].T, *corners_m[1:, 1:][whole].T)
    return shapely.union_all(squares).intersection(area)


def linked(world: World, height_m: float, uavs_m: Floats, spare_m: float) -> Bools:
    """For each UAV, whether it has a route to the base with this much to spare on every hop."""
    slack_m = between_nodes(world, world.link_slack_m, world.aloft(uavs_m, height_m))
    return np.asarray(spanning_tree(-slack_m)[1][1:] <= -spare_m)


def refuse_cut_off(world: World, height_m: float, uavs_m: Floats, spare_m: float) -> None:
    if not (world.is_level or linked(world, height_m, uavs_m, spare_m).all()):
        raise RunError("the terrain cuts a link of the new places, and no UAV is left to relay")


def with_relays(world: World, problem: CoverProblem, uavs_m: Floats, spare_m: float) -> Floats:
    """These UAVs, and after them as few more as are found to link them all over the ground.

    Those that are cut off are joined one group at a time, each by a shortest chain on a lattice.
    """
    region, height_m = problem.region, problem.height_m
    axes_m = np.linspace(region.low_m, region.high_m, _PLACES_ACROSS).T
    places_m = np.unique(region.clamped(np.stack(np.meshgrid(*axes_m), -1).reshape(-1, 2)), axis=0)
    while not (joined := linked(world, height_m, uavs_m, spare_m)).all():
        free_m = places_m[cdist(places_m, uavs_m).min(axis=1) >= problem.safety_m]
        nodes_m = np.vstack([world.antenna_m, world.aloft(uavs_m[joined], height_m)])
        ends_m, options_m = world.aloft(uavs_m[~joined], height_m), world.aloft(free_m, height_m)
        if (
            chain_m := _chain(world, nodes_m, ends_m, options_m, problem.safety_m, spare_m)
        ) is None:
            east_m, north_m = uavs_m[~joined][0]
            raise RunError(
                f"the terrain fails: no chain of relays was found to the UAV {east_m:.0f} m east "
                f"and {north_m:.0f} m north of the base; fly higher, or widen the area"
            )
        uavs_m = np.vstack([uavs_m, chain_m[:, :2]])
    return uavs_m


def _chain(
    world: World, nodes_m: Floats, ends_m: Floats, options_m: Floats, apart_m: float, spare_m: float
) -> Floats | None:
    """The fewest of `options_m` from any node to any end, the last first."""
    layers: list[Floats] = []
    while len(options_m):
        # A spread of each layer is enough to go on from.
        last_m = layers[-1][:: 1 + len(layers[-1]) // _SPREAD] if layers else nodes_m
        reached = _slack_m(world, options_m, last_m, apart_m) >= spare_m
        if not reached.any():
            break
        layers.append(options_m[reached])
        options_m = options_m[~reached]
        if _slack_m(world, layers[-1], ends_m, 0.0).max() >= spare_m:
            chain_m = ends_m
            for layer_m in reversed(layers):
                next_m = chain_m if chain_m is ends_m else chain_m[-1:]
                chain_m = np.vstack(
                    [chain_m, layer_m[_slack_m(world, layer_m, next_m, apart_m).argmax()]]
                )
            return chain_m[len(ends_m) :]
    return None


def _slack_m(world: World, points_m: Floats, others_m: Floats, apart_m: float) -> Floats:
    """Of each point's best link to one of the others that is far enough away."""
    slack_m = world.link_slack_m(points_m[:, None], others_m)
    far = cdist(points_m[:, :2], others_m[:, :2]) >= apart_m
    return np.asarray(np.where(far, slack_m, -np.inf).max(axis=1))
