"""What hills change about a site: which cells are linked, and how low and high UAVs fly."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.world import World

_LINK_PLAY_M = 12.0
"""Between neighbours a link must hold with both ends off their places, and on their way there."""
_BEYOND_M = 30.0
"""A vehicle's own return may begin this far outside the area, beyond its fence."""


class Span(NamedTuple):
    """Of the ground that UAVs may be over, as up in `map`."""

    lowest_m: float = 0.0
    highest_m: float = 0.0


def with_ridges(site: Site, world: World, height_m: float) -> Site:
    """The site with a wall wherever the link between two cells does not hold."""
    grid = site.grid
    nodes_m = world.aloft(site.centres_m, height_m)
    nodes_m[grid.base] = world.antenna_m
    cells, sides = np.nonzero(grid.neighbour_table >= 0)
    others = grid.neighbour_table[cells, sides]
    cut = world.link_slack_m(nodes_m[cells], nodes_m[others]) < _LINK_PLAY_M
    walls = [*grid.walls, *zip(cells[cut].tolist(), others[cut].tolist(), strict=True)]
    return replace(site, grid=HexGrid(grid.places, grid.base, walls))


def span(site: Site, world: World, relief: Relief, height_m: float) -> Span:
    """Under every straight way home. A hole counts as the highest ground that the model has."""
    posts_m = relief.posts_m()
    flown = shapely.union(site.area, shapely.Point(0, 0)).convex_hull.buffer(_BEYOND_M)
    under = shapely.contains_xy(flown, posts_m[..., 0], posts_m[..., 1])
    highest_m = world.aloft(posts_m[under], height_m)[:, 2].max() - height_m
    if np.isnan(relief.up_m[under]).any():
        highest_m = max(highest_m, np.nanmax(relief.up_m))
    return Span(float(world.ground_m(posts_m[under]).min()), float(highest_m))
