"""The one reader of client files, which every command uses."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import brief
from uav_deploy_ros.mission.readers.features import Feature, Layer, names_base
from uav_deploy_ros.mission.readers.places import Places, from_layer, from_table
from uav_deploy_ros.mission.readers.source import read_source
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame

NOT_A_CLIENT = "is not a client"
"""Ends the note on a shape that belongs to the area."""


@dataclass(frozen=True, eq=False)
class Users:
    """One entry per row of a file. Either `degrees` or `metres` is set, never both."""

    path: Path
    degrees: Floats | None
    """Latitude and longitude, shape (rows, 2)."""
    metres: Floats | None
    """`x_m` and `y_m`, east and north of the base, shape (rows, 2)."""
    counts: Ints
    """Clients at each place: 1 where the file gives no count."""
    data_mb: Floats | None
    lines: Ints
    """Where each entry stands in the file."""
    notes: tuple[str, ...] = ()
    """What was converted or passed over, for the command to show as warnings."""
    unit: str = "line"
    """What `lines` counts: GeoJSON has features instead."""
    has_outline: bool = False
    """The file also holds polygons."""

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


def read_users(path: Path, near: MapFrame | None = None) -> Users:
    """Read a client file. `near` is the site, if known, which settles swapped coordinates."""
    source, roles = read_source(Path(path)), ("count", "data_mb")
    if isinstance(source, Layer):
        places = from_layer(source, _points(source), roles, near)
    else:
        places = from_table(source, roles, near)
    drawn = isinstance(source, Layer) and any(each.kind == "polygon" for each in source.features)
    counts = _counts(places)
    data_mb = places.numbers("data_mb") if "data_mb" in places.cells else None
    if data_mb is not None:
        _require(places, "data_mb", (data_mb >= 0) & (data_mb <= 1e12), "must be from 0 to 1e12")
    lines, notes = np.array(places.lines, dtype=np.int64), brief(places.notes)
    return Users(
        places.path,
        places.degrees,
        places.metres,
        counts,
        data_mb,
        lines,
        notes,
        places.unit,
        drawn,
    )


def _points(layer: Layer) -> list[Feature]:
    points = [feature for feature in layer.features if feature.kind == "point"]
    others = [feature for feature in layer.features if feature.kind != "point"]
    if not points:
        raise InputError(
            f"{layer.path}: has no points or waypoints, which is what clients are. "
            "An outline belongs in site.area, and recorded tracks in clients.tracks."
        )
    layer.notes += [f"{layer.place(each)}: a {each.kind} {NOT_A_CLIENT}." for each in others]
    # One drawing often holds the whole job.
    bases = [point for point in points if names_base(point.name)]
    if len(bases) == 1 < len(points):
        layer.notes.append(f"{layer.place(bases[0])}: the base {NOT_A_CLIENT}.")
        points = [point for point in points if point is not bases[0]]
    return points


def _counts(places: Places) -> Ints:
    cells = places.cells.get("count")
    if cells is None:
        return np.ones(len(places.lines), dtype=np.int64)
    blank = [entry for entry, cell in enumerate(cells) if not cell.strip()]
    for entry in blank:
        cells[entry] = "1"
    if blank:
        places.notes.append(
            f"{places.locate(blank[0])}: no count, so 1 is taken ({len(blank):,} such in all)."
        )
    counts = places.numbers("count")
    _require(places, "count", (counts >= 0) & (counts % 1 == 0), "must be a whole number from 0")
    within = np.minimum(counts, limits.CLIENTS + 1).cumsum() <= limits.CLIENTS
    _require(places, "count", within, f"takes the total over the limit of {limits.CLIENTS:,}")
    return counts.astype(np.int64)


def _require(places: Places, role: str, good: Bools, problem: str) -> None:
    if not good.all():
        raise places.error(int(np.argmin(good)), role, f"{problem}. Correct it")
