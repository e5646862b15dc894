"""The one reader of area files: outlines, holes and no-fly zones. No shape is dropped silently."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.account import NO_KEYS, ShapeUse, guess, in_yaml
from uav_deploy_ros.importers.formats.source import read_source
from uav_deploy_ros.importers.shapes.features import Layer
from uav_deploy_ros.importers.shapes.marks import (
    Mark,
    Marking,
    is_only_a_mark,
    is_zone,
    label_mark,
    marking,
    names_area,
    names_base,
)
from uav_deploy_ros.importers.shapes.outlines import Drawn, in_degrees, limit_shapes
from uav_deploy_ros.importers.shapes.radii import radius_m, stated_sizes
from uav_deploy_ros.importers.shapes.vicinity import NEAR_M, Vicinity
from uav_deploy_ros.importers.shapes.zones import Zone, near_zones
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys, Ring
from uav_deploy_ros.mission.file.text import Guess, brief, quoted
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

_STATED = {"fly": Mark.FLOWN, "avoid": Mark.ZONE}
_BY_THE_MISSION = "the mission says so"
_SHARED_EDGE_M = 2.0
"""Neighbours that are drawn by hand overlap by this much."""
_NOTED_ONE_BY_ONE = 10


@dataclass(frozen=True)
class Area:
    """Rings of latitude and longitude. Holes are among the zones."""

    include: list[Ring]
    zones: list[Zone] = field(compare=False)
    base: tuple[float, float, float | None] | None = None
    """Latitude, longitude and altitude of the launch point, if the file has one."""
    fenced: bool = False
    """The outline is a geofence, which nothing may be added to."""
    notes: tuple[str, ...] = ()
    uses: tuple[ShapeUse, ...] = field(default=(), compare=False)

    @property
    def exclude(self) -> list[Ring]:
        return [ring for zone in self.zones for ring in zone.rings]

    def vicinity(self, base: MapFrame | None, margin_m: float) -> Vicinity:
        """Of the outline and the base."""
        bases = [(base.latitude, base.longitude)] if base else [self.base[:2]] if self.base else []
        corners = [corner for ring in self.include for corner in ring]
        return Vicinity.around(np.array([*corners, *bases]), margin_m)


def read_zones(
    path: Path, vicinity: Vicinity, keys: FileKeys = NO_KEYS, only_marked: bool = False
) -> Area:
    """Read a file whose every shape is a zone, or `only_marked` ones among clients."""
    return zones_in(_layer(Path(path), keys), vicinity, only_marked)


def zones_in(layer: Layer, vicinity: Vicinity, only_marked: bool = False) -> Area:
    uses, shapes = list[ShapeUse](), []
    if not layer.features:
        raise _no_outline(layer, "no polygon")
    for shape in in_degrees(layer, MapFrame(*vicinity.site)):
        stated = layer.stated(shape.feature)
        if stated == "avoid" or (stated is None and (not only_marked or is_zone(shape.feature))):
            shapes.append(shape)
        elif not only_marked:
            shape.why = _BY_THE_MISSION
            uses.append(shape.used("passed over"))
    zones = near_zones(shapes, vicinity, uses)
    return Area([], zones, notes=brief(layer.notes), uses=tuple(uses))


def read_area(
    path: Path,
    keys: FileKeys = NO_KEYS,
    base: MapFrame | None = None,
    margin_m: float = NEAR_M,
    with_points: bool = False,
) -> Area:
    """Read an outline, with its zones up to `margin_m` from it and from the mission's `base`.

    `with_points` says that the points are read elsewhere, as clients, and need no note.
    """
    layer = _layer(Path(path), keys)
    reading = _Reading(layer, with_points)
    for shape in in_degrees(layer, None):
        reading.sort(shape)
    if launch := (base.latitude, base.longitude) if base else reading.base:
        reading.occupied.append(launch[:2])
    include, holes = reading.outline()
    vicinity = Area(include, [], reading.base).vicinity(base, margin_m)
    zones = near_zones(reading.zones, vicinity, reading.uses)
    zones += [Zone([hole], f"a hole of {path}", "") for hole in holes]
    _limit_rings(path, max(len(include), sum(len(zone.rings) for zone in zones)))
    notes = (*_all_named(reading.doubts), *_all_named(reading.unused), *brief(layer.notes))
    return Area(include, zones, reading.base, layer.fenced, notes, tuple(reading.uses))


def _limit_rings(path: Path, count: int) -> None:
    if count > limits.SHAPES:
        raise InputError(f"{path}: over the limit of {limits.SHAPES:,} rings. Simplify it.")


def _layer(path: Path, keys: FileKeys) -> Layer:
    layer = read_source(path, keys)
    if not isinstance(layer, Layer):
        raise InputError(
            f"{path}: is a table of places, not an outline. Use KML, KMZ, GeoJSON or a .plan, or "
            "name the same file in site.area and clients.file for an outline around the clients."
        )
    return layer


def _no_outline(layer: Layer, found: str, reasons: Sequence[str] = ()) -> InputError:
    reason = "".join(f" {text}" for text in [*reasons, *layer.notes][:1])
    return InputError(f"{layer.path}: has {found}. Draw the outline as a polygon.{reason}")


def _all_named(remarks: list[tuple[Drawn, str]]) -> list[str]:
    """However many there are, since the one that is left out could be a zone."""
    notes = [text for _, text in remarks[:_NOTED_ONE_BY_ONE]]
    if rest := [shape for shape, _ in remarks[_NOTED_ONE_BY_ONE:]]:
        names = dict.fromkeys(
            quoted(each.feature.name) if each.feature.name else each.layer.where(each.feature)
            for each in rest[: limits.SHAPES]
        )
        notes.append(f"{rest[0].layer.path}: {len(rest):,} more like these: {', '.join(names)}.")
    return notes


def _standing(shape: Drawn, part: BaseGeometry) -> tuple[bool, bool, float]:
    """Sorts what is likelier to be the area last. A zone may well be larger than it."""
    return names_area(shape.feature.name), shape.feature.kind != "point", part.area


class _Reading:
    """Sorts the shapes of an area file into those that are flown, avoided and passed over."""

    def __init__(self, layer: Layer, with_points: bool) -> None:
        self.base = layer.home
        self.zones: list[Drawn] = []
        self.uses: list[ShapeUse] = []
        self.doubts: list[tuple[Drawn, str]] = []
        self.unused: list[tuple[Drawn, str]] = []
        self.occupied: list[Sequence[float]] = []
        """Where clients or the base stand. A polygon around one is no zone unless it is marked."""
        self._layer, self._with_points = layer, with_points
        self._open: list[tuple[Drawn, Marking, BaseGeometry]] = []
        """The shapes that may be flown, each with what it encloses."""
        self._frame: MapFrame | None = None
        self._corners = self._holes = 0
        self._idle_folders = self._name_the_whole_job()

    def _name_the_whole_job(self) -> set[str]:
        """A folder that holds every shape, such as "Field and no-fly zones", marks none."""
        features = self._layer.features
        shared = set.intersection(*(set(each.folders) for each in features)) if features else set()
        marked = sorted(filter(label_mark, shared))
        if not marked or any(marking(each, shared).mark is Mark.ZONE for each in features):
            return shared
        idle = {folder for folder in marked if not is_only_a_mark(folder)}
        if idle == set(marked) and not self._layer.keys.shapes:
            what = f"{quoted(marked[0])} holds every shape, and is not read as marking zones. "
            what += "If they are all zones, name this file in site.no_fly"
            path, keys = self._layer.path, f"shapes: {{{in_yaml(marked[0])}: fly}}"
            self._layer.notes.append(guess(path, what, path, keys))
        return idle

    def sort(self, shape: Drawn) -> None:
        feature, stated = shape.feature, self._layer.stated(shape.feature)
        if stated == "ignore":
            shape.why = _BY_THE_MISSION
            self.uses.append(shape.used("passed over"))
            return
        is_point = feature.kind == "point"
        plain_point = is_point and not stated_sizes(feature, self._layer.keys)
        found = (
            Marking(_STATED[stated], _BY_THE_MISSION)
            if stated
            else marking(feature, self._idle_folders)
        )
        if is_point and self._with_points and found.mark is not Mark.ZONE:
            self.occupied.append(shape.rings[0][0].tolist())
        if found.mark is Mark.ZONE:
            shape.why = found.why
            self.zones.append(shape)
        elif is_point and self.base is None and names_base(feature.name):
            self.base = (shape.rings[0][0, 0].item(), shape.rings[0][0, 1].item(), None)
            self.uses.append(shape.used("base"))
        elif plain_point and (self._with_points or self._is_label(shape)):
            pass
        elif rings := shape.outline(self._radius_m(shape) if is_point else 0.0, no_fly=False):
            self._corners += sum(map(len, rings))
            self._holes += len(rings) - 1
            _limit_rings(self._layer.path, self._holes)
            limit_shapes(self._layer, len(self._open) + 1, self._corners)
            self._open.append((shape, found, self._enclosed(shape, rings)))
        else:
            shape.why = f"a {feature.kind}"
            what = f"a {feature.kind} is not part of the area"
            if found.mark is Mark.MENTION:
                self._doubt(shape, f"{what}, yet {found.why} speaks of a zone", "ignore")
            else:
                self.unused.append((shape, f"{shape.place}: {what}."))
            self.uses.append(shape.used("passed over"))

    def _radius_m(self, point: Drawn) -> float:
        size_m, doubt = radius_m(self._layer, point.feature)
        self.doubts += [(point, Guess(doubt))] * bool(doubt)
        return size_m

    def _doubt(self, shape: Drawn, what: str, use: str) -> None:
        self.doubts.append((shape, self._layer.guess(shape.feature, what, use)))

    def _is_label(self, point: Drawn) -> bool:
        return bool(self._open) and self._open[-1][0].record == point.record

    def _enclosed(self, shape: Drawn, rings: list[Floats]) -> BaseGeometry:
        self._frame = frame = self._frame or MapFrame(*rings[0][0].round(9).tolist())
        if np.abs(frame.project(*np.concatenate(rings).T)).max() > 2 * limits.RANGE_M:
            raise InputError(
                f"{shape.place}: reaches over {2 * limits.RANGE_M / 1000:g} km from the first "
                "corner in the file. Correct the stray corner, or keep one site in a file."
            )
        outer, *holes = map(shape.ring, rings)
        return airspace.on_map(outer, frame).difference(airspace.merged(holes, frame))

    def outline(self) -> tuple[list[Ring], list[Ring]]:
        """The outlines and the holes of all that is flown."""
        if not self._open or self._frame is None:
            reasons = [text for _, text in self.unused[:1]]
            for zone in self.zones[:1]:
                reasons = [f"{zone.place} is a zone by {zone.why}. {zone.to_settle('fly')}"]
            raise _no_outline(
                self._layer, "only no-fly zones" if self.zones else "no polygon", reasons
            )
        self._settle_mentions()
        self._settle_overlaps(self._frame)
        self.uses[:0] = [shape.used("flown") for shape, _, _ in self._open]
        include, holes = [], []
        for polygon in airspace.polygons(shapely.union_all([part for *_, part in self._open])):
            include.append(airspace.as_ring(polygon.exterior, self._frame))
            # Polygons that share a border leave hairline gaps, which are nobody's zones.
            real = (
                hole for hole in polygon.interiors if shapely.Polygon(hole).area > hole.length / 8
            )
            holes += [airspace.as_ring(hole, self._frame) for hole in real]
        if not include:
            raise _no_outline(self._layer, "no polygon that is more than its holes")
        return include, holes

    def _settle_mentions(self) -> None:
        """A shape that may be a zone is avoided, unless it is the likeliest to be the area."""
        likeliest, *_ = max(self._open, key=lambda each: _standing(each[0], each[2]))
        flown = []
        for shape, found, part in self._open:
            if found.mark is not Mark.MENTION:
                flown.append((shape, found, part))
            elif shape.record == likeliest.record:
                flown.append((shape, found, part))
                self._doubt(shape, f"is flown, although {found.why} speaks of a no-fly zone", "fly")
            else:
                shape.why = found.why
                self.zones.append(shape)
                self._doubt(shape, f"is avoided, because {found.why} speaks of a zone", "avoid")
        self._open = flown

    def _settle_overlaps(self, frame: MapFrame) -> None:
        """A polygon within another adds nothing to the area, so it was probably meant as a zone."""
        parts = [part for *_, part in self._open]
        index = shapely.STRtree(parts)
        ranks = [(*_standing(shape, part), -at) for at, (shape, _, part) in enumerate(self._open)]
        filled = [
            shapely.Polygon(one.exterior) for part in parts for one in airspace.polygons(part)
        ]
        islands = set(index.query(filled, predicate="contains_properly")[1].tolist())
        flown, occupied_m = list(self._open), frame.project(*np.reshape(self.occupied, (-1, 2)).T)
        for at, (shape, found, part) in enumerate(self._open):
            core = part.buffer(-min(_SHARED_EDGE_M, part.area / max(part.length, 1e-9)))
            others = (n for n in index.query(core, predicate="intersects").tolist() if n != at)
            over = max(others, key=ranks.__getitem__, default=None)
            if over is None and at in islands:
                shape.note("lies in a hole, which UAVs do not cross.")
            if over is None or ranks[over] < ranks[at] or found.why == _BY_THE_MISSION:
                continue
            other, name = self._open[over][0], self._open[over][0].feature.name
            named = f"another polygon{f' ({quoted(name)})' if name else ''}"
            twins = other.record == shape.record or parts[over].area < 1.1 * part.area
            meant = found.mark is Mark.FLOWN or names_area(shape.feature.name) or twins
            meant |= shapely.intersects_xy(part, *occupied_m.T).any()
            if self._layer.fenced:
                what = "overlaps another fence. Both are flown whole; PX4 allows only their overlap"
                self._doubt(shape, what, "fly")
            elif parts[over].covers(core) and not meant:
                flown.remove(self._open[at])
                shape.why = "it lies within another polygon"
                self.zones.append(shape)
                self._doubt(shape, f"lies within {named}, so it is avoided, not flown", "avoid")
            elif other.record != shape.record:
                advice = 'If it is a no-fly zone, put "no-fly" in its name'
                self._doubt(shape, f"overlaps {named} and is flown. {advice}", "fly")
        self._open = flown
