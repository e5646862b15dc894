"""The no-fly zones near a site, from a file that may hold a whole country's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.account import ShapeUse, in_yaml, to_settle
from uav_deploy_ros.importers.coordinates import nearest_m
from uav_deploy_ros.importers.shapes.marks import is_unrestricted
from uav_deploy_ros.importers.shapes.outlines import Drawn, limit_shapes
from uav_deploy_ros.importers.shapes.radii import other_length_m, radius_m, stated_sizes
from uav_deploy_ros.importers.shapes.vicinity import Vicinity
from uav_deploy_ros.mission.file.schema import Ring
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.words import counted

_LABEL_OFFSET_M = 300.0
"""A point with a zone's name is its label up to this far outside it."""
_USUAL_ZONE_M = 10_000.0
"""Few zones around an airfield reach further."""


@dataclass(frozen=True)
class Zone:
    rings: list[Ring]
    place: str
    """Where it stands in its file, for a message."""
    advice: str
    """How a crew has it ignored."""


def near_zones(shapes: Sequence[Drawn], vicinity: Vicinity, uses: list[ShapeUse]) -> list[Zone]:
    """Those shapes that are near, cut off where they leave the vicinity."""
    frame = MapFrame(*vicinity.site)
    zones: list[Zone] = []
    kept: list[tuple[Drawn, BaseGeometry]] = []
    far: list[Drawn] = []
    labels, corners = [], 0
    for shape in shapes:
        size_m, doubt = radius_m(shape.layer, shape.feature)
        # With a doubtful unit, a circle that seems far may not be.
        if not vicinity.may_touch(shape.rings[0], size_m * (1852 if doubt else 1.03)):
            far.append(shape)
        elif is_unrestricted(shape.feature) and not shape.layer.stated(shape.feature):
            shape.why = "the file gives it no restriction"
            shape.note(f"is passed over, since {shape.why}. {shape.to_settle('avoid')}")
            uses.append(shape.used("passed over"))
        elif doubt:
            raise InputError(doubt)
        elif not (outline := shape.outline(size_m, no_fly=True)):
            labels.append(shape)
        elif parts := vicinity.clip(outline, shape.place):
            corners += sum(len(ring) for part in parts for ring in part)
            limit_shapes(shape.layer, len(kept) + 1, corners)
            own = [r for p in parts for r in _without_holes(shape, list(map(shape.ring, p)), frame)]
            zones.append(Zone(own, shape.place, shape.to_settle("ignore")))
            kept.append((shape, airspace.merged(own, frame)))
            uses.append(shape.used("avoided"))
        else:
            far.append(shape)
    _pass_labels(labels, kept, far, frame, uses)
    _doubt_far_points(far, [shape for shape, _ in kept], vicinity)
    if far:
        gap_m = nearest_m(np.concatenate([shape.rings[0][:1] for shape in far]), frame)
        far[0].layer.notes.append(
            f"{far[0].layer.path}: left out for being over {vicinity.margin_m / 1000:g} km from "
            f"the site: {counted(len(far), 'zone')}."
            + (not kept)
            * f" None is nearer than about {gap_m / 1000:,.0f} km: is it the right file?"
        )
    return zones


def _doubt_far_points(far: list[Drawn], kept: list[Drawn], vicinity: Vicinity) -> None:
    """A point with no radius may stand for a zone of any size, unless it labels a polygon."""
    polygons = [shape for shape in (*far, *kept) if shape.feature.kind == "polygon"]
    labelled = {shape.record for shape in polygons} | {s.feature.name for s in polygons} - {""}
    for shape in far:
        point, layer = shape.feature, shape.layer
        if point.kind == "point" and not stated_sizes(point, layer.keys):
            length_m, _ = other_length_m(point)
            if vicinity.may_touch(shape.rings[0], length_m) and shape.record not in labelled:
                raise _encloses_nothing(shape)
            if vicinity.may_touch(shape.rings[0], _USUAL_ZONE_M) and labelled.isdisjoint(
                (shape.record, point.name)
            ):
                what = "is a zone with no radius, and is taken not to reach the site"
                layer.notes.append(layer.guess(point, what, "ignore"))


def _encloses_nothing(shape: Drawn) -> InputError:
    length_m, key = other_length_m(shape.feature)
    advice = shape.to_settle("ignore")
    if length_m:
        settled = to_settle(shape.layer.path, f"columns: {{radius: {in_yaml(key)}}}")
        advice = f"Its {quoted(key)} may be that radius. {settled}"
    return InputError(
        f"{shape.place}: a no-fly zone must enclose an area, and this is a {shape.feature.kind}. "
        f"Draw a polygon around it, or give a point a radius. {advice}"
    )


def _without_holes(shape: Drawn, rings: list[Ring], frame: MapFrame) -> list[Ring]:
    """A hole with the site in it stays open, by cutting the zone in two through it."""
    outer, *holes = rings
    around = [hole for hole in holes if shapely.contains_xy(airspace.on_map(hole, frame), 0, 0)]
    if len(holes) > len(around):
        shape.note("the zone's holes cannot be reached, and are closed.")
    if not around:
        return [outer]
    zone = airspace.on_map(outer, frame).difference(airspace.merged(around, frame))
    west, south, east, north = zone.bounds
    halves = [zone.intersection(shapely.box(side, south, 0, north)) for side in (west, east)]
    parts = (part for half in halves for part in airspace.polygons(half))
    return [airspace.as_ring(part.exterior, frame) for part in parts]


def _pass_labels(
    labels: list[Drawn],
    kept: list[tuple[Drawn, BaseGeometry]],
    far: list[Drawn],
    frame: MapFrame,
    uses: list[ShapeUse],
) -> None:
    """A point or an open line encloses nothing, so it must belong to a zone that does."""
    if not labels:
        return
    limit_shapes(labels[0].layer, len(labels), 0)
    records = {shape.record for shape in far if shape.feature.kind == "polygon"}
    records |= {shape.record for shape, _ in kept}
    index = shapely.STRtree([zone for _, zone in kept])
    for label in labels:
        points_m = frame.project(*label.rings[0].T)
        drawn = shapely.LineString(points_m) if len(points_m) > 1 else shapely.Point(points_m[0])
        nearby = map(kept.__getitem__, index.query(drawn.envelope.buffer(_LABEL_OFFSET_M)))
        if label.record not in records and not any(_labels(label, drawn, *each) for each in nearby):
            raise _encloses_nothing(label)
        label.why = "the label of a zone"
        uses.append(label.used("passed over"))
    labels[0].note(f"is read as the label of its zone ({len(labels):,} such in all).")


def _labels(label: Drawn, drawn: BaseGeometry, owner: Drawn, zone: BaseGeometry) -> bool:
    named = label.feature.name and label.feature.name == owner.feature.name
    offset_m = _LABEL_OFFSET_M if named and not drawn.length else 1.0
    near = zone.distance(drawn) <= offset_m
    return bool(near and (not drawn.length or zone.buffer(offset_m).covers(drawn)))
