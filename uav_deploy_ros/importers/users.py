"""The one reader of client files, which every command uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_deploy_ros.importers.account import NO_KEYS, TableUse
from uav_deploy_ros.importers.formats.source import read_source
from uav_deploy_ros.importers.shapes.features import Feature, Layer
from uav_deploy_ros.importers.shapes.marks import is_zone, names_base
from uav_deploy_ros.importers.tables.counts import read_counts
from uav_deploy_ros.importers.tables.places import from_layer, from_table
from uav_deploy_ros.importers.units import BYTES_MB
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import brief, quoted
from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame


@dataclass(frozen=True, eq=False)
class Users:
    """One entry per row of a file. Either `degrees` or `metres` is set, never both."""

    path: Path
    degrees: Floats | None
    """Latitude and longitude, shape (rows, 2)."""
    metres: Floats | None
    """`x_m` and `y_m`, east and north of the base, shape (rows, 2)."""
    counts: NDArray[Any]
    """Clients at each place: 1 where the file gives no count. Whole, unless they are expected."""
    data_mb: Floats | None
    lines: Ints
    """Where each entry stands in the file."""
    use: TableUse
    notes: tuple[str, ...] = ()
    """What was converted or passed over, for the command to show as warnings."""
    unit: str = "line"
    """What `lines` counts: GeoJSON has features instead."""
    has_outline: bool = False
    """The file also holds polygons."""
    drawn: tuple[str, ...] = ()
    """Notes on the shapes that are no clients, which are idle if the file is the area too."""
    has_zones: bool = False
    names: Sequence[str] = ()
    """Of each place, if the file has any."""

    def __len__(self) -> int:
        return len(self.counts)

    def locate(self, entry: int) -> str:
        """Where an entry is, for a message."""
        return f"{self.path}, {self.unit} {self.lines[entry]}"

    def points_m(self, frame: MapFrame) -> Floats:
        """East and north of the frame's origin, shape (rows, 2)."""
        if self.degrees is not None:
            return frame.project(*self.degrees.T)
        assert self.metres is not None
        return self.metres


def read_users(
    path: Path, near: MapFrame | None = None, keys: FileKeys = NO_KEYS, expected: bool = False
) -> Users:
    """Read a client file. `near` is the site, if known, which settles swapped coordinates.

    `expected` numbers of people, as in a prior, may be fractions.
    """
    source, roles = read_source(Path(path), keys), ("count", "data_mb", "name")
    drawn: list[str] = []
    if isinstance(source, Layer):
        places = from_layer(source, _points(source, drawn), roles, near)
    else:
        places = from_table(source, roles, near)
    outlined = isinstance(source, Layer) and any(
        each.kind == "polygon" and source.stated(each) != "ignore" for each in source.features
    )
    counts, data_mb = read_counts(places, expected), None
    if "data_mb" in places.cells:
        unit = places.unit_of("data_mb", "data", BYTES_MB)
        if unit is None:
            name = quoted(places.names["data_mb"][0])
            places.guess(f"{name} is read as megabytes", "units: {data: MB}")
        data_mb = places.numbers("data_mb", BYTES_MB, unit)
        places.require("data_mb", (data_mb >= 0) & (data_mb <= 1e12), "must be from 0 to 1e12")
    return Users(
        places.path,
        places.degrees,
        places.metres,
        counts,
        data_mb,
        np.array(places.lines, dtype=np.int64),
        places.use(round(counts.sum().item(), 6)),
        brief(places.notes),
        places.unit,
        outlined,
        brief(drawn),
        isinstance(source, Layer) and any(_is_avoided(source, each) for each in source.features),
        places.cells.get("name", ()),
    )


def _is_avoided(layer: Layer, feature: Feature) -> bool:
    stated = layer.stated(feature)
    return stated == "avoid" or (stated is None and is_zone(feature))


def _points(layer: Layer, drawn: list[str]) -> list[Feature]:
    """One drawing often holds the whole job, with its base, its zones and their labels."""
    points, record = [], None
    for feature in layer.features:
        record = feature if feature.part == 0 else record
        if layer.stated(feature) == "ignore" or _is_avoided(layer, feature):
            continue
        if feature.kind != "point":
            drawn.append(f"{layer.place(feature)}: a {feature.kind} is not a client.")
        elif record is None or record.kind == "point":
            points.append(feature)
    if not points:
        raise InputError(
            f"{layer.path}: has no points or waypoints, which is what clients are. "
            "An outline belongs in site.area, and recorded tracks in clients.tracks."
        )
    bases = [point for point in points if names_base(point.name)]
    if len(bases) == 1 < len(points):
        drawn.append(f"{layer.place(bases[0])}: the base is not a client.")
        points = [point for point in points if point is not bases[0]]
    return points
