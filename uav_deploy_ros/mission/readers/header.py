"""Finding a table's header, and what each of its columns means."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

Row = tuple[int, Sequence[str]]
"""A line number and the cells on it."""

HEADER_ROWS = 100
"""How far down the header may be."""
PLACE_COLUMNS = (
    ("latitude", "longitude"),
    ("x_m", "y_m"),
    ("x", "y"),
    ("easting", "northing"),
    ("position",),
)
"""The ways to give a place. A file that has several is read by the first."""

_PEOPLE = "clients people persons users population occupants residents personen personas personnes"
_NAMES = {
    "latitude": "latitude lat lattitude latitud latitudine breite breitengrad breedtegraad "
    "szerokosc enlem широта 纬度 緯度 위도",
    "longitude": "longitude lon long lng longtitude longitud longitudine lange laenge langengrad "
    "laengengrad lengtegraad dlugosc boylam долгота 经度 經度 経度 경도",
    "x_m": "xm eastm xmetres xmeters",
    "y_m": "ym northm ymetres ymeters",
    "x": "x xcoord xcoordinate pointx",
    "y": "y ycoord ycoordinate pointy",
    "easting": "easting eastingm east utme utmx utmeasting rechtswert",
    "northing": "northing northingm north utmn utmy utmnorthing hochwert",
    "position": "coordinates coordinate coords position location gps wkt geometry geom latlon "
    "latlng latlong latitudelongitude lonlat lnglat longlat longitudelatitude",
    "crs": "crs epsg srid",
    "utm_zone": "utmzone zone",
    "count": f"count counts headcount quantity qty anzahl cantidad 人数 количество {_PEOPLE}",
    "data_mb": "datamb datasizemb sizemb datavolumemb megabytes mb",
    "id": "id client clientid user userid track trackid device deviceid person personid name",
    "slot": "slot step",
    "time": "time times ts timestamp datetime seconds t",
}
_ROLES = {
    unicodedata.normalize("NFKD", name): role
    for role, names in _NAMES.items()
    for name in names.split()
}
_COUNTED = re.compile(
    rf"(number|num|no|n|total|est|estimated)?(of)?({_PEOPLE.replace(' ', '|')}|client|user|person)"
    r"(count)?"
)
_NOT_A_PLACE = {"error", "err", "accuracy", "precision", "sd", "std", "ref", "name", "term"}
_SIDES = {"hemisphere", "hem", "dir", "direction", "ref", "ns", "ew"}


@dataclass
class Sheet:
    """The rows below a header. They can be read once."""

    path: Path
    line: int
    header: Sequence[str]
    columns: dict[str, list[int]]
    """The columns that fit each role best."""
    rows: Iterator[Row]
    separator: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def place_roles(self) -> tuple[str, ...]:
        """The columns by which places are given, or none."""
        return next((roles for roles in PLACE_COLUMNS if self.columns.keys() >= set(roles)), ())

    def column(self, role: str) -> int:
        """The one column with this role."""
        first, *others = self.columns[role]
        if others:
            raise InputError(
                f"{self.path}, line {self.line}: both {quoted(self.header[first])} and "
                f"{quoted(self.header[others[0]])} could be the {role}. Rename or remove one."
            )
        return first


@lru_cache(maxsize=1024)
def role_of(name: str) -> tuple[str, int] | None:
    """What a column or property holds, and how sure that is: 0 for the documented name."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter)).casefold()
    words = re.findall(r"[^\W_]+", plain)
    joined = "".join(words)
    if joined in _ROLES:
        return _ROLES[joined], int("_".join(words) != _ROLES[joined])
    if _COUNTED.fullmatch(joined) and joined not in ("client", "user", "person"):
        return "count", 2
    axes = {_ROLES.get(word) for word in words} & {"latitude", "longitude"}
    if len(axes) == 1 and _SIDES.intersection(words):
        return f"{axes.pop()}_side", 2
    if axes and len(words) <= 5 and not _NOT_A_PLACE.intersection(words):
        return ("position" if len(axes) == 2 else str(axes.pop())), 2
    if words and _ROLES.get(words[0]) in ("count", "easting", "northing", "time") and "(" in name:
        return _ROLES[words[0]], 3
    return None


def columns_by_role(names: Iterable[str]) -> dict[str, list[int]]:
    """For each role, the columns whose names fit it best."""
    best: dict[str, tuple[int, list[int]]] = {}
    for column, name in enumerate(names):
        if name and (found := role_of(name)):
            role, rank = found
            if role not in best or rank < best[role][0]:
                best[role] = rank, []
            if rank == best[role][0]:
                best[role][1].append(column)
    return {role: columns for role, (_, columns) in best.items()}


def find_header(path: Path, rows: Sequence[Row]) -> Sheet | None:
    """The likeliest header among the first rows, as a table that has no rows yet."""
    tables = [
        Sheet(path, line, cells, columns_by_role(cells[: limits.COLUMNS]), iter(()))
        for line, cells in rows
    ]
    return min((table for table in tables if table.place_roles), key=doubt, default=None)


def doubt(table: Sheet) -> tuple[int, int]:
    """Sorts the real header before a title that mentions a location."""
    roles = table.place_roles
    return len(roles) == 1, table.line if len(roles) == 2 else -len(table.columns)


def no_header(path: Path, first_line: str) -> InputError:
    """The error for a table in which no row names the place columns."""
    return InputError(
        f"{path}: no row names the columns latitude and longitude, or x_m and y_m. "
        f"The file starts with {quoted(first_line)}. Add such a header, or rename the columns."
    )
