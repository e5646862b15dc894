"""GeoJSON as RFC 7946 has it: outlines run anticlockwise, and are cut at the date line."""

import json
from collections.abc import Iterable

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry
from shapely.ops import orient

from uav_deploy_ros.mission.export.drawing import Shape, in_degrees
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.site import Site

FORMAT_VERSION = 1
_WORLD = shapely.box(-180, -90, 180, 90)
_POLE_NEAR_DEG = 89.5
_POLAR_PIECES = 200


def write_geojson(shapes: Iterable[Shape], scenario: Scenario) -> str:
    """One feature for each shape."""
    features = [
        {
            "type": "Feature",
            "properties": {"kind": shape.kind, "name": shape.name, **shape.properties},
            "geometry": mapping(orient(_on_the_globe(shape.geometry, scenario.site))),
        }
        for shape in shapes
    ]
    collection = {"type": "FeatureCollection", "format_version": FORMAT_VERSION}
    return json.dumps({**collection, "features": features}) + "\n"


def _on_the_globe(geometry_m: BaseGeometry, site: Site) -> BaseGeometry:
    if abs(site.frame.latitude) > _POLE_NEAR_DEG:  # Where a straight edge is a curve in degrees.
        geometry_m = geometry_m.segmentize(max(1.0, geometry_m.length / _POLAR_PIECES))
    geometry = in_degrees(geometry_m, site)
    west, _, east, _ = geometry.bounds
    if east - west <= 180:
        return geometry
    if not isinstance(geometry, shapely.Polygon):
        parts = shapely.get_parts(_cut(shapely.LineString(_unwrapped(geometry))))
        return shapely.multilinestrings([part for part in parts if part.length])
    outer, *holes = map(_enclosed, shapely.get_rings(geometry))
    return shapely.multipolygons(airspace.polygons(outer.difference(shapely.union_all(holes))))


def _unwrapped(line: BaseGeometry) -> Floats:
    longitudes, latitudes = shapely.get_coordinates(line).T
    return np.column_stack([np.unwrap(longitudes, period=360), latitudes])


def _enclosed(ring: BaseGeometry) -> BaseGeometry:
    """A ring that goes once around the Earth holds the pole."""
    corners = _unwrapped(ring)
    (first, latitude), last = corners[0], corners[-1, 0]
    if abs(last - first) > 180:
        pole = np.copysign(90, latitude)
        corners = np.vstack([corners, (last, pole), (first, pole)])
    whole = shapely.union_all(airspace.polygons(shapely.make_valid(shapely.Polygon(corners))))
    return shapely.union_all(airspace.polygons(_cut(whole)), grid_size=1e-7)


def _cut(geometry: BaseGeometry) -> BaseGeometry:
    """Each turn of longitudes, moved back to between -180 and 180."""
    west, _, east, _ = geometry.bounds if not geometry.is_empty else (0, 0, 0, 0)
    turns = range(360 * round(west / 360), 360 * round(east / 360) + 1, 360)
    parts = (translate(geometry, -turn).intersection(_WORLD) for turn in turns)
    return shapely.geometrycollections(shapely.get_parts(list(parts)))
