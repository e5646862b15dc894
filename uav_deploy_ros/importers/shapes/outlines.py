"""From a file's shapes to rings of latitude and longitude that can be flown by."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from uav_deploy_ros.importers import grids
from uav_deploy_ros.importers.account import ShapeUse, Use
from uav_deploy_ros.importers.coordinates import layer_degrees, unproject
from uav_deploy_ros.importers.shapes.features import Feature, Layer, circle
from uav_deploy_ros.importers.shapes.vicinity import LONG_EDGE_M, with_short_edges
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import Ring
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

_CLOSING_GAP = 0.1
"""A line counts as an outline if its ends are within this share of its length of each other."""
_DETAILED, _DETAIL_M = 200, 1.0
"""A ring of more corners is thinned. Every node would pay for them, and no UAV flies so close."""
_MOST_PIECES = 1000


@dataclass(eq=False)
class Drawn:
    """A feature with its corners in degrees, and what becomes of it."""

    layer: Layer
    feature: Feature
    rings: list[Floats]
    record: int
    """Shared by the shapes of one placemark."""
    why: str = ""

    @property
    def place(self) -> str:
        return self.layer.place(self.feature)

    def used(self, use: Use) -> ShapeUse:
        where = self.layer.where(self.feature)
        return ShapeUse(str(self.layer.path), where, self.feature.name, use, self.why)

    def to_settle(self, use: str) -> str:
        return self.layer.to_settle(self.feature, use)

    def outline(self, radius_m: float, no_fly: bool) -> list[Floats]:
        """The rings that it stands for; none if it encloses nothing."""
        kind, rings = self.feature.kind, self.rings
        latitude, longitude = rings[0][0].tolist()
        if radius_m:
            size = f"{'radius' if kind == 'point' else 'buffer'} {radius_m:,.0f} m"
            self.why = ", ".join(filter(None, (self.why, size)))
            if kind == "point":
                return [np.array(circle((longitude, latitude), radius_m, no_fly))[:, ::-1]]
            return self._widened(radius_m)
        if kind == "polygon":
            return self._along_its_grid()
        if kind == "line" and len(rings[0]) > 3:
            line_m = MapFrame(latitude, longitude).project(*rings[0].T)
            if np.hypot(*line_m[-1]) <= _CLOSING_GAP * shapely.LineString(line_m).length:
                self.note("this line ends where it starts, and is read as a polygon.")
                return self._along_its_grid()
        return []

    def _widened(self, buffer_m: float) -> list[Floats]:
        frame = MapFrame(*self.rings[0][0].tolist())
        if rings := self.outline(0.0, no_fly=True):
            outer, *holes = map(self.ring, rings)
            shape = airspace.on_map(outer, frame).difference(airspace.merged(holes, frame))
        else:
            line_m = frame.project(*self.rings[0].T)
            shape = shapely.LineString([*line_m, line_m[-1]])
        wider = shape.buffer(1.02 * buffer_m, quad_segs=4)  # Its arcs are chords.
        wider = wider if wider.geom_type == "Polygon" else wider.convex_hull
        return [frame.unproject(ring.coords) for ring in shapely.get_rings(wider)]

    def _along_its_grid(self) -> list[Floats]:
        """In a projected file, an edge is straight on that map."""
        system, rings = self.layer.system(self.feature), list(self.rings)
        for at, corners in enumerate(self.feature.rings if grids.is_projected(system) else ()):
            line = shapely.LineString([*corners, corners[0]])
            xy = shapely.get_coordinates(
                line.segmentize(max(LONG_EDGE_M, line.length / _MOST_PIECES))
                if line.length > LONG_EDGE_M
                else line
            )
            if len(xy) > len(corners) + 1:
                xy = xy[:, ::-1] if self.layer.keys.swapped else xy
                rings[at] = unproject(xy, str(system), self.layer.path, lambda _: self.place)
        return rings

    def note(self, text: str) -> None:
        self.layer.notes.append(f"{self.place}: {text}")

    def ring(self, given: Floats) -> Ring:
        """One of its outlines or holes, as the mission will have it."""
        corners = with_short_edges(given, self.place)
        frame = MapFrame(*corners[0].tolist())
        if len(corners) > _DETAILED:
            line_m = shapely.LineString(frame.project(*corners.T))
            kept_m = shapely.get_coordinates(line_m.simplify(_DETAIL_M, preserve_topology=False))
            if 3 < len(kept_m) < len(given):
                self.note(f"detail under {_DETAIL_M:g} m is smoothed away.")
                corners = frame.unproject(kept_m)
        ring = [(latitude, longitude) for latitude, longitude in corners.round(9).tolist()]
        ring = ring[:-1] if ring[0] == ring[-1] else ring
        if len(ring) > limits.CORNERS_FLOWN:
            raise InputError(
                f"{self.place}: over the limit of {limits.CORNERS_FLOWN:,} corners. Simplify it."
            )
        if len(set(ring)) < 3 or airspace.on_map(ring, frame).area < 0.01:
            raise InputError(
                f"{self.place}: a ring encloses nothing. Give it 3 corners, or remove it."
            )
        if not shapely.Polygon(frame.project(*np.transpose(ring))).is_valid:
            self.note("the outline crosses itself, and is read as the loops that it makes.")
        return ring


def in_degrees(layer: Layer, near: MapFrame | None) -> Iterator[Drawn]:
    """Every shape of a layer."""
    degrees = layer_degrees(layer, layer.features, near) if layer.features else np.empty((0, 2))
    start = record = 0
    for feature in layer.features:
        rings = []
        for ring in feature.rings:
            rings.append(degrees[start : start + len(ring)])
            start += len(ring)
        record += feature.part == 0
        yield Drawn(layer, feature, rings, record)


def limit_shapes(layer: Layer, shapes: int, corners: int) -> None:
    if shapes > limits.SHAPES or corners > limits.CORNERS:
        raise InputError(
            f"{layer.path}: has at least {shapes:,} shapes with {corners:,} corners at the site, "
            f"over the limit of {limits.SHAPES:,} shapes or {limits.CORNERS:,} corners. "
            "Simplify it."
        )
