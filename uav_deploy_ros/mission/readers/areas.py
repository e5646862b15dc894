"""The one reader of area files: outlines, holes and no-fly zones. No shape is dropped silently."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import Ring
from uav_deploy_ros.mission.file.text import brief
from uav_deploy_ros.mission.readers.coordinates import to_degrees
from uav_deploy_ros.mission.readers.features import Feature, Layer, circle, names_base
from uav_deploy_ros.mission.readers.numbers import parse_number
from uav_deploy_ros.mission.readers.source import read_source
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame

_CLOSING_GAP = 0.1
"""A line counts as an outline if its ends are within this share of its length of each other."""
_DETAILED, _DETAIL_M = 200, 1.0
"""A ring of more corners is thinned. Every node would pay for them, and no UAV flies so close."""
_MARK_IT = 'If it is a no-fly zone, put "no-fly" in its name.'


@dataclass(frozen=True)
class Area:
    """Rings of latitude and longitude. Holes are among the zones."""

    include: list[Ring]
    exclude: list[Ring]
    base: tuple[float, float, float | None] | None = None
    """Latitude, longitude and altitude of the launch point, if the file has one."""
    fenced: bool = False
    """The outline is a geofence, which nothing may be added to."""
    notes: tuple[str, ...] = ()


def read_area(path: Path, all_no_fly: bool = False, with_points: bool = False) -> Area:
    """Read KML, KMZ, GeoJSON, GPX or a `.plan`. With `all_no_fly`, every shape is a zone.

    `with_points` says that the points are read elsewhere, as clients, and need no note.
    """
    layer = _layer(Path(path))
    parts: list[BaseGeometry] = []
    named: list[Feature] = []
    exclude: list[Ring] = []
    base, frame = layer.home, None
    for feature, rings in _in_degrees(layer):
        place, no_fly = layer.place(feature), feature.no_fly or all_no_fly
        if feature.kind == "point" and not no_fly and base is None and names_base(feature.name):
            base = (rings[0][0, 0].item(), rings[0][0, 1].item(), None)
            continue
        if with_points and feature.kind == "point" and not (no_fly or _radius(feature)):
            continue
        rings = _outline(feature, rings, no_fly, place, layer.notes)
        if not rings:
            continue
        outer, *holes = (_ring(ring, place, layer.notes) for ring in rings)
        if no_fly:
            exclude.append(outer)
            if holes:
                layer.notes.append(f"{place}: the zone's holes cannot be reached, and are closed.")
            continue
        frame = frame or MapFrame(*outer[0])
        part = airspace.on_map(outer, frame)
        if np.abs(part.bounds).max() > 2 * limits.RANGE_M:
            raise InputError(
                f"{place}: reaches over {2 * limits.RANGE_M / 1000:g} km from the first corner in "
                "the file. Correct the stray corner, or keep one site in a file."
            )
        parts.append(part.difference(airspace.merged(holes, frame)))
        named.append(feature)
    include: list[Ring] = []
    if frame:
        for polygon in airspace.polygons(shapely.union_all(parts)):
            include.append(airspace.as_ring(polygon.exterior, frame))
            # Polygons that share a border leave hairline gaps, which are nobody's zones.
            holes_m = [
                hole for hole in polygon.interiors if shapely.Polygon(hole).area > hole.length / 8
            ]
            exclude += [airspace.as_ring(hole, frame) for hole in holes_m]
        _note_nested(layer, named, parts)
    if not (exclude if all_no_fly else include):
        found = "only no-fly zones" if exclude else "no polygon"
        reason = f" {layer.notes[0]}" if layer.notes else ""
        raise InputError(f"{path}: has {found}. Draw the outline as a polygon.{reason}")
    if max(len(include), len(exclude)) > limits.SHAPES:
        raise InputError(f"{path}: over the limit of {limits.SHAPES:,} rings. Simplify it.")
    return Area(include, exclude, base, layer.fenced, brief(layer.notes))


def _layer(path: Path) -> Layer:
    layer = read_source(path)
    if not isinstance(layer, Layer):
        raise InputError(
            f"{path}: is a table of places, not an outline. Use KML, KMZ, GeoJSON or a .plan, or "
            "name the same file in site.area and clients.file for an outline around the clients."
        )
    drawn = [feature for feature in layer.features if feature.kind != "point" or _radius(feature)]
    corners = sum(len(ring) for feature in drawn for ring in feature.rings)
    if len(drawn) > limits.SHAPES or corners > limits.CORNERS:
        raise InputError(
            f"{path}: has {len(drawn):,} shapes with {corners:,} corners, over the limit of "
            f"{limits.SHAPES:,} shapes or {limits.CORNERS:,} corners. Simplify it."
        )
    return layer


def _in_degrees(layer: Layer) -> Iterator[tuple[Feature, list[Floats]]]:
    """The file is converted as a whole, since one shape alone cannot show a swap."""
    owners = [feature for feature in layer.features for ring in feature.rings for _ in ring]
    if not owners:
        return
    xy = np.array([corner for each in layer.features for ring in each.rings for corner in ring])
    degrees, notes = to_degrees(xy, layer.crs, layer.path, lambda row: layer.place(owners[row]))
    layer.notes[:0] = notes
    start = 0
    for feature in layer.features:
        rings = []
        for ring in feature.rings:
            rings.append(degrees[start : start + len(ring)])
            start += len(ring)
        yield replace(feature, rings=[]), rings


def _radius(feature: Feature) -> float | None:
    """Web maps store a circle as a point with a radius."""
    for key, text in feature.properties.items():
        if key.lower() in ("radius", "radius_m"):
            try:
                radius_m = parse_number(text, ".")
            except ValueError:
                return None
            return radius_m if 0 < radius_m <= limits.RANGE_M else None
    return None


def _outline(
    feature: Feature, rings: list[Floats], no_fly: bool, place: str, notes: list[str]
) -> list[Floats]:
    """The rings that a feature stands for; none if it encloses nothing."""
    if feature.kind == "polygon":
        return rings
    latitude, longitude = rings[0][0].tolist()
    if feature.kind == "point" and (radius_m := _radius(feature)):
        return [np.array(circle((longitude, latitude), radius_m, no_fly))[:, ::-1]]
    if feature.kind == "line" and len(rings[0]) > 3:
        line_m = MapFrame(latitude, longitude).project(*rings[0].T)
        if np.hypot(*line_m[-1]) <= _CLOSING_GAP * shapely.LineString(line_m).length:
            notes.append(f"{place}: this line ends where it starts, and is read as a polygon.")
            return rings
    if no_fly:
        raise InputError(
            f"{place}: a no-fly zone must enclose an area, and this is a {feature.kind}. "
            "Draw a polygon around it."
        )
    notes.append(f"{place}: a {feature.kind} is not part of the area.")
    return []


def _ring(corners: Floats, place: str, notes: list[str]) -> Ring:
    ring = [(latitude, longitude) for latitude, longitude in corners.round(9).tolist()]
    ring = ring[:-1] if ring[0] == ring[-1] else ring
    frame = MapFrame(*corners[0].tolist())
    if len(ring) > _DETAILED:
        line_m = shapely.LineString(frame.project(*corners.T))
        kept_m = shapely.get_coordinates(line_m.simplify(_DETAIL_M, preserve_topology=False))
        if 3 < len(kept_m) < len(ring):
            notes.append(f"{place}: detail under {_DETAIL_M:g} m is smoothed away.")
            ring = [(north, east) for north, east in frame.unproject(kept_m).round(9).tolist()]
    if len(ring) > limits.CORNERS_FLOWN:
        raise InputError(
            f"{place}: over the limit of {limits.CORNERS_FLOWN:,} corners. Simplify it."
        )
    if len(set(ring)) < 3 or airspace.on_map(ring, frame).area < 0.01:
        raise InputError(f"{place}: a ring encloses nothing. Give it 3 corners, or remove it.")
    if not shapely.Polygon(frame.project(*np.transpose(ring))).is_valid:
        notes.append(
            f"{place}: the outline crosses itself, and is read as the loops that it makes."
        )
    return ring


def _note_nested(layer: Layer, features: list[Feature], parts: list[BaseGeometry]) -> None:
    """A polygon drawn inside another adds nothing, so it was probably meant as a zone."""
    inner, outer = shapely.STRtree(parts).query(parts, predicate="within")
    filled = [shapely.Polygon(each.exterior) for part in parts for each in airspace.polygons(part)]
    _, islands = shapely.STRtree(parts).query(filled, predicate="contains_properly")
    nested = set(inner[inner != outer].tolist())
    for index in sorted(nested | set(islands.tolist())):
        place = layer.place(features[index])
        if index in nested:
            layer.notes.insert(0, f"{place}: lies within another polygon and is flown. {_MARK_IT}")
        else:
            layer.notes.append(f"{place}: lies in a hole, which UAVs do not cross.")
