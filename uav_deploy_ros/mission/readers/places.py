"""Places with further values, from a table's rows or a layer's points alike."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.mission.readers import numbers
from uav_deploy_ros.mission.readers.coordinates import projected, to_degrees
from uav_deploy_ros.mission.readers.features import Feature, Layer
from uav_deploy_ros.mission.readers.header import Sheet, columns_by_role
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame

Value = TypeVar("Value")

_UNIT = re.compile(
    r"[(\[]?(°|(decimal )?deg(rees?)?|dd|dms|m|met(re|er)s|wgs ?84|units?|-*)[ _]?"
    r"(n|e|north|east)?[)\]]?",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"```|#($|[ #]|-?\d+[.,]\d|[A-Za-z][a-z])")
"""Not #N/A or #REF!, which stand for a value that is lost, nor #12, which is a name."""
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt):?", re.IGNORECASE)


@dataclass
class Places:
    """The entries of a file. Exactly one of `degrees` and `metres` is set once it is read."""

    path: Path
    unit: str = "line"
    lines: list[int] = field(default_factory=list)
    cells: dict[str, list[str]] = field(default_factory=dict)
    """The text of each role that the file has, for every entry."""
    notes: list[str] = field(default_factory=list)
    degrees: Floats | None = None
    metres: Floats | None = None
    mark: str | None = "."
    """The file's decimal mark, where that is known."""

    def locate(self, entry: int) -> str:
        """Where an entry is, for a message."""
        return f"{self.path}, {self.unit} {self.lines[entry]}"

    def error(self, entry: int, role: str, problem: str) -> InputError:
        """The error for one value."""
        text = self.cells[role][entry].strip()
        if not text:
            return InputError(f"{self.locate(entry)}: {role} is empty. Fill it in.")
        return InputError(f"{self.locate(entry)}: {role} {quoted(text)} {problem}.")

    def parse(self, role: str, parser: Callable[[str], Value]) -> list[Value]:
        """Every value of a role, by a parser that raises ValueError."""
        values: list[Value] = []
        try:
            values.extend(map(parser, self.cells[role]))
        except ValueError as problem:
            raise self.error(len(values), role, str(problem)) from None
        return values

    def numbers(self, role: str) -> Floats:
        """Every value of a role, as numbers."""
        plain = _plain(self.cells[role]) if self.mark != "," else None
        if plain is not None:
            return plain
        return np.array(self.parse(role, lambda text: numbers.parse_number(text, self.mark)))


def from_layer(
    layer: Layer, points: Sequence[Feature], roles: Sequence[str], near: MapFrame | None
) -> Places:
    """The given points of a layer, with the properties that have one of `roles`."""
    places = Places(layer.path, layer.unit, [point.number for point in points], {}, layer.notes)
    for entry, point in enumerate(points):
        if point.properties:
            values = list(point.properties.values())
            for role, columns in columns_by_role(point.properties).items():
                if role in roles:
                    if role not in places.cells:
                        places.cells[role] = [""] * len(points)
                    places.cells[role][entry] = values[columns[0]]
    xy = np.array([point.rings[0][0] for point in points])
    places.degrees, notes = to_degrees(xy, layer.crs, layer.path, places.locate, near)
    places.notes += notes
    return places


def from_table(table: Sheet, roles: Sequence[str], near: MapFrame | None) -> Places:
    """The rows of a table, with the columns that have one of `roles`."""
    axes = table.place_roles
    helpers = ["latitude_side", "longitude_side"]
    if axes[0] in ("x", "easting", "position"):
        helpers = ["crs", "utm_zone"] if axes[0] == "easting" else ["crs"]
    places = _collect(table, [role for role in (*axes, *helpers, *roles) if role in table.columns])
    counted = [places.cells[role] for role in ("data_mb", "count") if role in places.cells]
    if axes == ("position",):
        xy = _positions(places, table.header[table.column("position")])
        places.mark = numbers.decimal_mark(chain(*counted))
    else:
        cells = chain(*(places.cells[role] for role in axes))
        places.mark = (
            numbers.decimal_mark(cells, axes[0] == "latitude")
            or numbers.decimal_mark(chain(*counted))
            or (None if table.separator != ";" else _semicolon_mark(places, axes))
        )
        if axes[0] == "latitude":
            xy = _angles(places)
        else:
            xy = np.column_stack([places.numbers(role) for role in axes])
    crs = _crs(places)
    if axes[0] == "x_m" or (not crs and _are_local(xy, axes, places)):
        too_far = np.flatnonzero(np.abs(xy) > 1e8)
        if len(too_far):
            raise places.error(too_far[0] // 2, axes[too_far[0] % 2], "is too far. Give metres")
        places.metres = xy
    else:
        places.degrees, notes = to_degrees(xy, crs, table.path, places.locate, near)
        places.notes += notes
    return places


def _semicolon_mark(places: Places, axes: Sequence[str]) -> str | None:
    """Semicolons part the cells where the comma is the decimal mark."""
    return "," if any("," in cell for role in axes for cell in places.cells[role]) else None


def _collect(table: Sheet, roles: Sequence[str]) -> Places:
    places = Places(table.path, cells={role: [] for role in roles}, notes=table.notes)
    columns = [(table.column(role), places.cells[role]) for role in roles]
    axes = [table.column(role) for role in table.place_roles]
    width, total_line = len(table.header), None
    for line, cells in table.rows:
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        first = next(filter(None, map(str.strip, cells)), None)
        if first is None:
            continue
        if total_line is not None and not first.startswith("```"):
            raise InputError(f"{table.path}, line {total_line}: a total among the rows. Remove it.")
        if not first[-1].isdigit() or first[0] == "#":
            if _TOTAL.fullmatch(first):
                total_line = line
                places.notes.append(f"{table.path}, line {line}: the totals row is passed over.")
                continue
            if _is_decoration(first, [cells[axis].strip() for axis in axes], table, places):
                continue
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{table.path}, line {line}: has {len(cells)} cells, and the header has {width}. "
                "Name every column, and put quotes around a value that holds the separator, "
                "such as a number with a decimal comma."
            )
        if len(places.lines) == limits.CLIENTS:
            raise InputError(
                f"{table.path}: over the limit of {limits.CLIENTS:,} rows. "
                "Merge nearby places into one row with a count."
            )
        places.lines.append(line)
        for column, values in columns:
            values.append(cells[column])
    if not places.lines:
        raise InputError(f"{table.path}: has no rows below the header on line {table.line}.")
    return places


def _is_decoration(first: str, place: list[str], table: Sheet, places: Places) -> bool:
    """A comment, a row of units, or the header again where two files were joined."""
    if _COMMENT.match(first) and not all(re.match(r"[^#]*\d", cell) for cell in place):
        return True
    if not places.lines and all(place) and all(map(_UNIT.fullmatch, place)):
        return True
    names = [table.header[table.column(role)].strip() for role in table.place_roles]
    return [cell.lstrip("\ufeff") for cell in place] == names


def _plain(cells: list[str]) -> Floats | None:
    """The quick way, for a column that holds nothing but ordinary numbers."""
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in "".join(cells) else None


def _angles(places: Places) -> Floats:
    """Longitude and latitude, from their two columns."""
    for role in ("latitude", "longitude"):
        if sides := places.cells.get(f"{role}_side"):
            places.cells[role] = list(map(" ".join, zip(places.cells[role], sides, strict=True)))
    plain = [_plain(places.cells[role]) for role in ("longitude", "latitude")]
    if plain[0] is not None and plain[1] is not None:
        return np.column_stack([plain[0], plain[1]])
    latitudes = places.parse("latitude", numbers.parse_angle)
    longitudes = places.parse("longitude", numbers.parse_angle)
    return _by_letters(places, latitudes, longitudes)


def _positions(places: Places, name: str) -> Floats:
    """Longitude and latitude, from one column that holds both."""
    longitude_first = bool(re.search(r"(lon|lng).*lat", name, re.IGNORECASE))

    def parse(text: str) -> list[tuple[float, str]]:
        first, second, wkt = numbers.split_position(text)
        halves = (second, first) if wkt or longitude_first else (first, second)
        return [numbers.parse_angle(half) for half in halves]

    latitudes, longitudes = zip(*places.parse("position", parse), strict=True)
    return _by_letters(places, latitudes, longitudes)


def _by_letters(
    places: Places, latitudes: Sequence[tuple[float, str]], longitudes: Sequence[tuple[float, str]]
) -> Floats:
    """Hemisphere letters say which angle is which, whatever column it stands in."""
    xy, swapped = np.empty((len(latitudes), 2)), []
    for entry, ((y, y_side), (x, x_side)) in enumerate(zip(latitudes, longitudes, strict=True)):
        if y_side in ("E", "W") and x_side in ("N", "S"):
            x, y = y, x
            swapped.append(entry)
        elif y_side in ("E", "W") or x_side in ("N", "S"):
            raise InputError(
                f"{places.locate(entry)}: the hemisphere letters do not fit. "
                "A latitude takes N or S, and a longitude E or W."
            )
        xy[entry] = x, y
    if swapped:
        places.notes.append(
            f"{places.locate(swapped[0])}: latitude and longitude are read as swapped, as their "
            f"letters say ({len(swapped):,} rows in all)."
        )
    return xy


def _crs(places: Places) -> str | None:
    role = next((role for role in ("crs", "utm_zone") if role in places.cells), None)
    if role is None:
        return None
    names = places.parse(role, _epsg if role == "crs" else _utm)
    other = next((entry for entry, name in enumerate(names) if name != names[0]), None)
    if other is not None:
        raise places.error(other, role, "differs from the first row's. Export the file in WGS 84")
    return None if names[0] == "EPSG:4326" else names[0]


def _epsg(text: str) -> str:
    if code := re.fullmatch(r"(?:EPSG ?:* ?)?(\d{4,6})(\.0)?", text.strip().upper()):
        return f"EPSG:{code[1]}"
    raise ValueError("is not an EPSG code. Write it like 32755")


def _utm(text: str) -> str:
    zone = re.fullmatch(r"(\d\d?) ?(NORTH|SOUTH|[C-HJ-NP-RT-X])", text.strip().upper())
    if not zone or not 1 <= int(zone[1]) <= 60:
        # S is the south to some programs, and a band north of the equator to others.
        raise ValueError("does not settle the projected zone. Write it like 55H or 55 south")
    south = zone[2] == "SOUTH" or zone[2] < "N"
    return f"EPSG:{(32700 if south else 32600) + int(zone[1])}"


def _are_local(xy: Floats, axes: Sequence[str], places: Places) -> bool:
    """Whether columns that state no unit are metres from the base, as opposed to degrees."""
    if axes[0] not in ("x", "easting"):
        return False
    if np.abs(xy).max() > limits.RANGE_M / 2 or axes[0] == "easting":
        raise projected(places.locate(0), *xy[0])
    degrees = np.abs(xy).max() <= 180 and np.ptp(xy, axis=0).max() < 2 and bool((xy % 0.5).any())
    meaning = "longitude and latitude" if degrees else "metres east and north of the base"
    places.notes.append(
        f"{places.path}: x and y are read as {meaning}. "
        "Name them longitude and latitude, or x_m and y_m, to leave no doubt."
    )
    return not degrees
