"""Airspace that joins the base to an area that it is not in, and separate polygons to each other.

Corridors follow the lattice, so each one holds a chain of cells for the relays.
"""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.mission.site.lattice import Lattice
from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M

_ROUTING_NODES = 250_000
_DETOUR_CELLS = 6
_INSIDE_COST = 0.2
"""A step inside the area against one outside, so that corridors cross at the narrowest gap."""


def launch_site(uavs: int, min_separation_m: float, zones: BaseGeometry) -> BaseGeometry:
    """A disc about the base with room for every pad."""
    places_m = airspace.pad_places_m(min_separation_m)
    free = ~shapely.intersects(_near(zones), shapely.points(places_m))
    farthest_m = np.hypot(*places_m[free][:uavs].T).max(initial=0)
    return shapely.Point(0, 0).buffer(1.05 * (farthest_m + EDGE_CLEARANCE_M + 1), quad_segs=3)


def join(
    parts: list[shapely.Polygon],
    area: BaseGeometry,
    zones: BaseGeometry,
    spacing_m: float,
    hover_m: Floats,
    half_width_m: float,
) -> list[BaseGeometry]:
    """Corridors from the base to each part, around the zones. A part behind zones gets none."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra

    lattice = Lattice.over(area.bounds, spacing_m, _DETOUR_CELLS)
    if lattice.size > _ROUTING_NODES:
        raise KeyProblem(
            "site.area",
            f"the base and the polygons are too far apart to join with cells of {spacing_m:g} m. "
            "Fly each polygon from a base of its own, or use wider cells.",
        )
    points_m = lattice.points_m()
    points_m[lattice.base] = hover_m
    blocked, inner = _near(zones), airspace.core(area)
    pairs = lattice.touching(np.arange(lattice.size))
    lines = shapely.linestrings(points_m[pairs])
    inside = shapely.covers(inner, lines)
    usable = inside | ~shapely.intersects(blocked, lines)
    costs = np.where(inside, _INSIDE_COST, 1.0)[usable]
    graph = coo_matrix((costs, pairs[usable].T.astype(np.int32)), (lattice.size, lattice.size))
    totals, previous = dijkstra(graph.tocsr(), False, lattice.base, return_predecessors=True)
    index = shapely.STRtree(shapely.points(points_m))
    steps: dict[int, int] = {}
    spurs = []
    for part in parts:
        goals = _goals(part, inner, index, points_m, totals, spacing_m)
        if len(goals) and not shapely.contains_xy(part, *points_m[goals].T).any():
            # So that the airspace is one piece, as a fence must be.
            spurs.append(shapely.shortest_line(shapely.multipoints(points_m[goals]), part))
        for node in goals.tolist():
            while node != lattice.base and node not in steps:
                steps[node] = int(previous[node])
                node = steps[node]
    ends_m = points_m[np.array(list(steps.items()), dtype=np.int64).reshape(-1, 2)]
    ends_m = ends_m[~airspace.lines_within(inner, ends_m[:, 0], ends_m[:, 1])]
    routes = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(ends_m))))
    return [
        route.simplify(0.01).buffer(half_width_m, cap_style="square", join_style="mitre")
        for route in (*routes, *spurs)
    ]


def _near(zones: BaseGeometry) -> BaseGeometry:
    near = zones.buffer(EDGE_CLEARANCE_M + 0.2, quad_segs=16)
    shapely.prepare(near)
    return near


def _goals(
    part: shapely.Polygon,
    inner: BaseGeometry,
    index: shapely.STRtree,
    points_m: Floats,
    totals: Floats,
    spacing_m: float,
) -> Ints:
    """The nearest cell of a part. One too small to hold a cell is covered from cells beside it."""
    nodes: Ints = index.query(part, predicate="contains")
    nodes = nodes[shapely.contains_xy(inner, *points_m[nodes].T) & np.isfinite(totals[nodes])]
    if len(nodes):
        return np.array([nodes[totals[nodes].argmin()]])
    nodes = index.query(part.buffer(spacing_m / math.sqrt(3)), predicate="contains")
    return np.asarray(nodes[np.isfinite(totals[nodes])])
