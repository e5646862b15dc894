"""Which cells are linked by radio, with enough to spare for UAVs that do not move in step."""

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Ints
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.world import World, link_length_m

PLAY_M = 35.0
"""Between two UAVs. One may be cleared this much further than the other has come."""
BASE_PLAY_M = 12.0
"""The base stands still, so its links need only allow for a UAV that is off its place."""
_PAIRS_AT_ONCE = 200_000


def linked_to_base(site: Site, world: World, height_m: float) -> Bools:
    grid = site.grid
    slack_m = world.link_slack_m(world.antenna_m, world.aloft(site.centres_m, height_m))
    return np.asarray(((slack_m >= BASE_PLAY_M) | (grid.hops <= 1)) & (grid.hops >= 0))


def linked_cells(site: Site, world: World, height_m: float, cells: Ints) -> Bools:
    """Between each of `cells` and every cell. Neighbours always are."""
    grid, points_m = site.grid, world.aloft(site.centres_m, height_m)
    linked = np.zeros((len(cells), len(grid)), dtype=np.bool_)
    for rows in np.array_split(np.arange(len(cells)), 1 + linked.size // _PAIRS_AT_ONCE):
        near = link_length_m(points_m[cells[rows], None], points_m) <= world.clear_range_m - PLAY_M
        first, second = np.nonzero(near)
        slack_m = world.link_slack_m(points_m[cells[rows[first]]], points_m[second])
        linked[rows[first], second] = slack_m >= PLAY_M
    first, sides = np.nonzero(grid.neighbour_table[cells] >= 0)
    linked[first, grid.neighbour_table[cells[first], sides]] = True
    return np.asarray(linked & (grid.hops >= 0))


def radio_hops(site: Site, world: World, height_m: float) -> Ints:
    """As `HexGrid.hops`, for a chain whose hops are as long as the radio allows."""
    hops = np.where(linked_to_base(site, world, height_m), 1, -1)
    while len(last := np.flatnonzero(hops == hops.max())) and (hops < 0).any():
        further = linked_cells(site, world, height_m, last).any(axis=0) & (hops < 0)
        if not further.any():
            break
        hops[further] = hops.max() + 1
    hops[site.grid.base] = 0
    return np.asarray(hops)


def has_play(site: Site, world: World) -> bool:
    """Whether the radio reaches far enough past the next cell for UAVs to move out of step."""
    return world.clear_range_m >= site.spacing_m + PLAY_M
