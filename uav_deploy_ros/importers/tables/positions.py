"""Where a table's rows are, from whichever columns give that."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np
import shapely

from uav_deploy_ros.importers import angles, grids, numbers
from uav_deploy_ros.importers.coordinates import projected, to_degrees
from uav_deploy_ros.importers.links import parse_link
from uav_deploy_ros.importers.tables.entries import Places
from uav_deploy_ros.importers.units import LENGTHS_M
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_GEOPOINT = re.compile(rf"({_NUMBER})(,? |,)({_NUMBER})(?:\2{_NUMBER}){{1,2}}")
_WKT = re.compile(r"(?:SRID=(\d{4,6});)?((?:MULTI)?POINT\b.*)", re.IGNORECASE)
_GAPS = (
    ";",
    "/",
    ", ",
    ",",
    r"(?<=[NS]) ?(?=\d)",
    r"(?<=[EW]) (?=\d)",
    r"(?<=[^A-Z ]) ?(?=[NSEW] ?\d)",
    " ",
)
_DATUMS = {
    "nad27": 4267, "ed50": 4230, "osgb36": 4277, "agd66": 4202, "agd84": 4203, "sad69": 4618,
    "tokyo": 4301, "gcj02": None, "bd09": None,
}  # fmt: skip
"""Those that lie tens or hundreds of metres from WGS 84, with their EPSG codes."""


def locate_rows(places: Places, axes: Sequence[str], separator: str, near: MapFrame | None) -> None:
    """Set the decimal mark, and `degrees` or `metres`."""
    places.mark = places.keys.decimal_mark or _decimal_mark(places, axes, separator)
    systems = grids.row_systems(places)
    if axes == ("position",):
        xy, own = _positions(places)
        systems = [first or second for first, second in zip(own, systems, strict=True)]
    elif axes[0] == "latitude" and not any(map(grids.is_projected, set(systems))):
        xy = angles.from_columns(places)
    else:
        roles = axes[::-1] if axes[0] == "latitude" else axes
        xy = np.column_stack([_lengths(places, role, any(systems)) for role in roles])
        if "utm_zone" in places.cells and not places.keys.crs:
            systems = grids.zone_systems(places, xy[:, 1])
    if not any(systems) and (axes[0] == "x_m" or _are_local(xy, axes, places)):
        too_far = np.flatnonzero(np.abs(xy) > 1e8)
        if len(too_far):
            raise places.error(too_far[0] // 2, axes[too_far[0] % 2], "is too far. Give metres")
        places.metres = xy
        return
    if not any(systems):
        systems = [_named_datum(places, axes[0])] * len(systems)
    places.degrees = to_degrees(
        xy, systems, places.path, places.locate, places.keys, places.notes, near
    )
    whole = [not (axis % 1).any() for axis in places.degrees.T]
    if axes[0] == "latitude" and any(whole) and "angle" not in places.keys.units:
        which = "place" if all(whole) else "latitude" if whole[0] else "longitude"
        places.guess(
            f"every {which} is a whole degree, which may be 100 km off. If minutes stand in other "
            "columns, name them `lat min` and `lon min`",
            "units: {angle: deg}",
        )


def _named_datum(places: Places, role: str) -> str | None:
    datum = next((name for name in _DATUMS if name in "".join(places.words(role))), None)
    if datum and not _DATUMS[datum]:
        raise InputError(
            f"{places.path}: {datum.upper()} shifts places by hundreds of metres, and has no "
            "public conversion. Export the file in WGS 84."
        )
    return datum and f"EPSG:{_DATUMS[datum]}"


def _decimal_mark(places: Places, axes: Sequence[str], separator: str) -> str | None:
    counted = chain(*(places.cells.get(role, ()) for role in ("data_mb", "count")))
    if axes == ("position",):
        return numbers.decimal_mark(counted)
    cells = [cells for role, cells in places.cells.items() if role.startswith(tuple(axes))]
    # Semicolons part the cells where the comma is the decimal mark.
    comma = separator == ";" and any("," in cell for cell in chain(*cells))
    return (
        numbers.decimal_mark(chain(*(each[:1000] for each in cells)), axes[0] == "latitude")
        or numbers.decimal_mark(counted)
        or ("," if comma else None)
    )


def _lengths(places: Places, role: str, projection: bool) -> Floats:
    """In metres, unless a projection brings its own unit."""
    if projection or "deg" in places.units[role].lower() or "°" in places.units[role]:
        return places.numbers(role)
    return places.numbers(role, LENGTHS_M, places.unit_of(role, "length", LENGTHS_M))


def _are_local(xy: Floats, axes: Sequence[str], places: Places) -> bool:
    """Whether columns that state no unit are metres from the base, as opposed to degrees."""
    if axes[0] not in ("x", "easting"):
        return False
    degrees = np.abs(xy).max() <= 180 and np.ptp(xy, axis=0).max() < 2 and bool((xy % 0.5).any())
    if np.abs(xy).max() > limits.RANGE_M / 2 or (axes[0] == "easting" and not degrees):
        raise projected(places.path, places.locate(0), *xy[0])
    if LENGTHS_M.keys() & set(places.words(axes[0])):
        return True
    first, second = (places.names[role][0] for role in axes)
    meaning = "longitude and latitude" if degrees else "metres east and north of the base"
    east, north = ("longitude", "latitude") if degrees else ("x_m", "y_m")
    places.guess(
        f"x and y are read as {meaning}", f"columns: {{{east}: {first}, {north}: {second}}}"
    )
    return not degrees


def _positions(places: Places) -> tuple[Floats, list[str | None]]:
    """x, y and the system of each row, from one column that holds a whole position."""
    name = places.names["position"][0]
    x_first = bool(re.search(r"(lon|lng).*lat|\bx\b.*\by\b", name, re.IGNORECASE))
    ordered = x_first or "lat" in name.lower() or places.keys.swapped is not None
    doubts: dict[str, str] = {}

    def parse(text: str) -> grids.GridPlace | tuple[str, str]:
        if link := parse_link(text.strip()[:4000]):
            return link
        text = numbers.tidy(text)[:400]
        if wkt := _WKT.fullmatch(text):
            return _point(wkt[2], wkt[1])
        if place := grids.parse_reference(text, doubts):
            return place
        if not ordered and (text.startswith("[") or re.fullmatch(r"[^, ]+,[^, ]+,[^, ]+", text)):
            doubts["each position is read as latitude, then longitude"] = "swapped: false"
        first, second = _halves(text)
        return (second, first) if x_first else (first, second)

    parsed = places.parse("position", parse)
    for what, keys in doubts.items():
        places.guess(what, keys)
    xy = np.empty((len(parsed), 2))
    systems: list[str | None] = [None] * len(parsed)
    pairs = {}
    for entry, each in enumerate(parsed):
        if isinstance(each, grids.GridPlace):
            xy[entry], systems[entry] = (each.x, each.y), places.keys.crs or each.system
        else:
            pairs[entry] = each
    if pairs:
        xy[list(pairs)] = angles.from_pairs(places, pairs, ("position", "position"))
    return xy, systems


def _point(text: str, code: str | None) -> grids.GridPlace:
    with np.errstate(all="ignore"):
        corners = shapely.get_coordinates(shapely.from_wkt(text, on_invalid="ignore"))
    if len(corners) != 1 or not np.isfinite(corners).all():
        raise ValueError("is not one point. Write it like POINT (144.9744 -37.8146)")
    x, y = corners[0].tolist()
    return grids.GridPlace(x, y, code and f"EPSG:{code}")


def _halves(text: str) -> tuple[str, str]:
    """Of "47.1, 8.5", and of a survey's "47.1 8.5 900 5", which adds altitude and accuracy."""
    text = re.sub(r"(?i)\b(lat|lon|lng|long)(itude|gitude)? ?[:=] ?", "", text.strip("()[] "))
    text = re.sub(r",([NSEW])(?=,|$)", r"\1", text)  # As in a sentence of NMEA.
    if (point := _GEOPOINT.fullmatch(text)) and "." in point[1]:
        return point[1], point[3]
    for gap in _GAPS:
        halves = re.split(gap, text)
        whole = all(half.strip("-").isdigit() for half in halves)
        if len(halves) == 2 and not whole and all(re.search(r"\d", half) for half in halves):
            return halves[0], halves[1]
    raise ValueError("is not a latitude and longitude. Write it like -37.8146, 144.9744")
