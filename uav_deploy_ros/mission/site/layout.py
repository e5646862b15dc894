"""Laying cells over an outline.

A cell exists where its centre keeps the clearance from every edge and a chain from the base can
reach it. Two touching cells are neighbours where the line between them keeps the clearance too.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import GridKeys, Mission, Outline, SiteKeys
from uav_deploy_ros.mission.site import airspace, corridors, derive
from uav_deploy_ros.mission.site.lattice import Lattice
from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.hexgrid import ROW_PITCH, HexGrid
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M

BASE_SHIFT_M = 3 * EDGE_CLEARANCE_M
"""How far from the base a UAV may hover over its cell. A base further from room is outside."""
_NODES = 2_000_000


def lay_out(mission: Mission, outline: Outline) -> SiteKeys:
    """The site with its spacing, cells and corridors.

    A spacing that is left out shrinks from the radio's until the area holds the fleet.
    """
    stated = mission.site.cell_spacing_m
    wanted = 2 if mission.planner.stacking else mission.fleet.uavs + 1
    best, most = None, 0
    for spacing_m in [stated] if stated else _spacings_m(mission, derive.spacing_m(mission)):
        keys = _lay(mission, outline, spacing_m)
        cells = _cells(keys)
        if cells > most:
            best, most = keys, cells
        if cells >= wanted:
            break
    assert best is not None
    if most == 1 and not (mission.planner.stacking and _is_one_cell(best)):
        raise KeyProblem(
            "site.base" if mission.site.states("base") else "site.area",
            _alone(mission, outline, best),
        )
    return best


def _spacings_m(mission: Mission, widest_m: float) -> Iterator[float]:
    spacing_m = widest_m
    while spacing_m >= derive.least_spacing_m(mission):
        yield spacing_m
        spacing_m = derive.round_down(0.9 * spacing_m)


def _cells(keys: SiteKeys) -> int:
    return sum(last + 1 - first for _, first, last in keys.grid.runs) if keys.grid else 0


def _is_one_cell(keys: SiteKeys) -> bool:
    assert isinstance(keys.area, Outline) and keys.cell_spacing_m
    bounds_m = airspace.merged(keys.area.include, keys.base.frame).bounds
    return bool(np.abs(bounds_m).max() <= keys.cell_spacing_m)


def _alone(mission: Mission, outline: Outline, keys: SiteKeys) -> str:
    spacing_m = keys.cell_spacing_m or 0.0
    smaller_m = _spacings_m(mission, derive.round_down(0.9 * spacing_m))
    working_m = next((m for m in smaller_m if _cells(_lay(mission, outline, m)) > 1), None)
    return (
        f"no cell {spacing_m:g} m from the base can be reached while keeping "
        f"{EDGE_CLEARANCE_M:g} m inside the area. Move the base to where there is more room, "
        + (f"or use site.cell_spacing_m: {working_m:g}." if working_m else "or widen the area.")
    )


def _lay(mission: Mission, outline: Outline, spacing_m: float) -> SiteKeys:
    keys, fleet, frame = mission.site, mission.fleet, mission.site.base.frame
    outline = outline.with_keys(corridors=[])
    area, zone_list = airspace.flyable(outline, frame)
    zones = shapely.union_all(zone_list)
    _refuse_misplaced(outline, area, zones, frame)
    if area.area > 2 * limits.CELLS * ROW_PITCH * spacing_m**2:
        raise _too_many_cells(area, spacing_m)
    added: list[BaseGeometry] = []
    parts = airspace.polygons(airspace.merged(outline.include, frame))
    hover_m = _hover_m(area)
    if hover_m is None and keys.corridors:
        added.append(corridors.launch_site(fleet.uavs, fleet.min_separation_m, zones))
        area = area.union(added[0].difference(zones))
        hover_m = _hover_m(area)
    elif hover_m is not None:
        parts = [part for part in parts if not shapely.contains_xy(part, *hover_m)]
    if hover_m is None:
        raise KeyProblem(
            "site.base",
            f"has no place within {BASE_SHIFT_M:g} m that is {EDGE_CLEARANCE_M:g} m inside the "
            "area. Move it to open ground in the area"
            + ("." if keys.corridors else ", or let UAVs fly out to it with site.corridors: true."),
        )
    if parts and keys.corridors:
        half_width_m = EDGE_CLEARANCE_M + fleet.min_separation_m + 3
        added += corridors.join(parts, area, zones, spacing_m, hover_m, half_width_m)
    if added:
        rings = [each.exterior for shape in added for each in airspace.polygons(shape)]
        if len(rings) > limits.SHAPES:
            raise KeyProblem("site.area", "needs too many corridors. Draw one outline around it.")
        outline = outline.with_keys(corridors=[airspace.as_ring(ring, frame) for ring in rings])
        area, _ = airspace.flyable(outline, frame)
    grid = _grid(area, spacing_m, hover_m, fleet.min_separation_m + 2)
    return keys.with_keys(area=outline, cell_spacing_m=spacing_m, grid=grid)


def _refuse_misplaced(
    outline: Outline, area: BaseGeometry, zones: BaseGeometry, frame: MapFrame
) -> None:
    corners = np.concatenate(outline.include)
    distances_m = np.hypot(*frame.project(*corners.T).T)
    if distances_m.max() > limits.RANGE_M:
        latitude, longitude = corners[distances_m.argmax()]
        swapped = abs(longitude - frame.latitude) + abs(latitude - frame.longitude) < 2
        raise KeyProblem(
            "site.base",
            f"is {distances_m.max() / 1000:,.0f} km from the area's corner at latitude "
            f"{latitude:.5f}, longitude {longitude:.5f}. "
            + (
                "Latitude and longitude look swapped in one of the two; exchange them."
                if swapped
                else "Check the signs, or leave the base out to have it placed in the area."
            ),
        )
    if area.is_empty:
        raise KeyProblem("site.area", "lies wholly within no-fly zones. Correct the zones.")
    if shapely.contains_xy(zones.buffer(-0.5), 0, 0):
        raise KeyProblem("site.base", "is in a no-fly zone or a hole of the area. Move it out.")


def _too_many_cells(area: BaseGeometry, spacing_m: float) -> KeyProblem:
    fitting_m = max(1.2 * spacing_m, 1.1 * math.sqrt(area.area / limits.CELLS / ROW_PITCH))
    return KeyProblem(
        "site.cell_spacing_m",
        f"at {spacing_m:g} m, the area of {area.area / 1e6:,.1f} km2 is over the limit of "
        f"{limits.CELLS:,} cells. Use {math.ceil(fitting_m)} m or more, or a smaller area.",
    )


def _hover_m(area: BaseGeometry) -> Floats | None:
    """The nearest place to the base that keeps the clearance, if it is near."""
    inner, base = airspace.core(area), shapely.Point(0, 0)
    if inner.contains(base):
        return np.zeros(2)
    inner = inner.buffer(-0.5)
    if inner.is_empty or inner.distance(base) > BASE_SHIFT_M:
        return None
    return np.asarray(shapely.get_coordinates(shapely.shortest_line(base, inner))[1].round(2))


def _grid(area: BaseGeometry, spacing_m: float, hover_m: Floats, apart_m: float) -> GridKeys:
    lattice, inner = Lattice.over(area.bounds, spacing_m), airspace.core(area)
    if lattice.size > _NODES:
        raise _too_many_cells(area.envelope, spacing_m)
    points_m = lattice.points_m()
    points_m[lattice.base] = hover_m
    fits = shapely.contains_xy(inner, *points_m.T) & (np.hypot(*(points_m - hover_m).T) >= apart_m)
    fits[lattice.base] = True
    nodes = np.flatnonzero(fits)
    pairs = lattice.touching(nodes)
    walls = pairs[~airspace.lines_within(inner, points_m[pairs[:, 0]], points_m[pairs[:, 1]])]
    everything = HexGrid(*_numbered(lattice, nodes, walls))
    nodes = nodes[everything.hops >= 0]
    if len(nodes) > limits.CELLS:
        raise _too_many_cells(area, spacing_m)
    places, base, closed = _numbered(lattice, nodes, walls[np.isin(walls, nodes).all(axis=1)])
    runs: list[tuple[int, int, int]] = []
    for row, column in places:
        continues = bool(runs) and runs[-1][::2] == (row, column - 1)
        runs.append((row, runs.pop()[1] if continues else column, column))
    return GridKeys(runs=runs, base=base, walls=closed, base_hover_m=tuple(hover_m.tolist()))


def _numbered(
    lattice: Lattice, nodes: Ints, walls: Ints
) -> tuple[list[tuple[int, int]], int, list[tuple[int, int]]]:
    """The places, base and walls of a `HexGrid` of these nodes."""
    places = lattice.places(nodes)
    first_row, first_column = places.min(axis=0)
    places -= (first_row // 2 * 2, first_column)  # Odd rows must stay odd.
    return (
        [(row, column) for row, column in places.tolist()],
        int(np.searchsorted(nodes, lattice.base)),
        sorted((a, b) for a, b in np.searchsorted(nodes, walls).tolist()),
    )
