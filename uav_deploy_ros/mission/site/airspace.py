"""Where UAVs may be: outlines in `map` metres, and the room for pads inside them."""

from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.file.schema import Outline, Ring
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M, Site


def polygons(shape: BaseGeometry) -> list[shapely.Polygon]:
    """The parts of a shape that have an area."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def on_map(ring: Ring, frame: MapFrame) -> BaseGeometry:
    """What a ring encloses. One that crosses itself becomes its several loops."""
    polygon = shapely.Polygon(frame.project(*np.transpose(ring)))
    return shapely.union_all(polygons(shapely.make_valid(polygon)))


def merged(rings: Iterable[Ring], frame: MapFrame) -> BaseGeometry:
    """All that the rings enclose."""
    return shapely.union_all([on_map(ring, frame) for ring in rings])


def as_ring(line: BaseGeometry, frame: MapFrame) -> Ring:
    """A closed line on the map as latitudes and longitudes, to about 0.1 mm."""
    corners = frame.unproject(shapely.get_coordinates(line)[:-1]).round(9)
    return [(latitude, longitude) for latitude, longitude in corners.tolist()]


def flyable(outline: Outline, frame: MapFrame) -> tuple[BaseGeometry, tuple[BaseGeometry, ...]]:
    """The area with its corridors and without its zones, and the zones."""
    zones = tuple(part for ring in outline.exclude for part in polygons(on_map(ring, frame)))
    area = merged([*outline.include, *outline.corridors], frame)
    return shapely.union_all(polygons(area.difference(shapely.union_all(zones)))), zones


def box_around(points_m: Floats, spacing_m: float) -> BaseGeometry:
    """The area of a grid of rows and columns."""
    margin_m = max(spacing_m / 2, EDGE_CLEARANCE_M + 1)
    return shapely.box(*(points_m.min(axis=0) - margin_m), *(points_m.max(axis=0) + margin_m))


def core(area: BaseGeometry) -> BaseGeometry:
    """The part of an area that keeps the clearance from its edge, ready for many queries."""
    # Arcs become chords, which cut up to 1.5 cm into the clearance.
    inner = area.buffer(-EDGE_CLEARANCE_M - 0.05, quad_segs=16)
    shapely.prepare(inner)
    return inner


def inside(site: Site, points_m: Floats) -> Bools:
    """Whether each point is in the area, or as good as on its edge."""
    return np.asarray(shapely.contains_xy(site.area.buffer(1.0), *points_m.T))


def lines_within(inner: BaseGeometry, starts_m: Floats, ends_m: Floats) -> Bools:
    """Whether each straight line stays in `inner`."""
    pairs = np.stack(np.broadcast_arrays(starts_m, ends_m), axis=1)
    if not len(pairs):
        return np.zeros(0, dtype=bool)
    return np.asarray(shapely.covers(inner, shapely.linestrings(pairs)))


def pad_places_m(min_separation_m: float) -> Floats:
    """Every place that a pad may take in the open, nearest to the base first."""
    lattice = HexGrid.rectangle(33, 33).centres * (1.5 * min_separation_m + 10)
    order = np.argsort(np.hypot(*lattice.T).round(3), kind="stable")
    return np.asarray(lattice[order[1:]])


def usable_pads_m(site: Site, min_separation_m: float, reach_m: float) -> Floats:
    """The pads within `reach_m` of the base from which a UAV can fly straight to its cell."""
    places_m = pad_places_m(min_separation_m)
    places_m = places_m[np.hypot(*places_m.T) <= reach_m]
    clear = lines_within(core(site.area), places_m, site.centres_m[site.grid.base])
    return np.asarray(places_m[clear])
