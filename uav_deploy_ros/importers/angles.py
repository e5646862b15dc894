"""Latitudes and longitudes in all their spellings, with what their headers say of them."""

import re
from collections.abc import Mapping

import numpy as np

from uav_deploy_ros.importers.account import to_settle
from uav_deploy_ros.importers.numbers import SIDES, parse_angle, tidy
from uav_deploy_ros.importers.tables.entries import Places, plain_numbers
from uav_deploy_ros.importers.units import ANGLES_DEG, PACKED
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError

_AXES = ("latitude", "longitude")
_UNITS: dict[str, object] = {**ANGLES_DEG, **{name: (parts,) for name, parts in PACKED.items()}}
_UNBROKEN = re.compile(r"([-+NSEW]? ?)(\d{1,7})([.,]\d+)?(?:e0)?( ?[NSEW]?)")


def from_columns(places: Places) -> Floats:
    """Longitude and latitude, from their columns."""
    for at, axis in enumerate(_AXES):
        _join_parts(places, axis, at)
    if meant := _meaning_of_o(places):
        cells = places.cells["longitude"]
        cells[:] = (re.sub(r"(?<![A-Za-z])O(?![A-Za-z])", meant, cell) for cell in cells)
    unit = places.unit_of("latitude", "angle", _UNITS)
    plain = [plain_numbers(places.cells[axis]) for axis in _AXES]
    if plain[0] is not None and plain[1] is not None and _need_no_parsing(plain[0], plain[1], unit):
        xy = np.column_stack([plain[1], plain[0]])
    else:
        pairs = zip(*(places.cells[axis] for axis in _AXES), strict=True)
        xy = from_pairs(places, dict(enumerate(pairs)), _AXES, scale=False)
    for at, axis in enumerate(reversed(_AXES)):
        xy[:, at] = _by_header(places, axis, xy[:, at].clip(-1e100, 1e100) * _factor(places, axis))
    if unit is None and (np.abs(xy) <= (np.pi, np.pi / 2)).all():
        places.notes.append(
            f"{places.path}: these places are in the Gulf of Guinea, unless they are radians. "
            + to_settle(places.path, "units: {angle: rad}")
        )
    return xy


def _meaning_of_o(places: Places) -> str | None:
    """Oeste and Ovest, or Ost and Oost, where the column's name shows the language."""
    words = places.words("longitude")
    if {"longitud", "longitudine"}.intersection(words):
        return "W"
    return "E" if any(word.startswith(("lange", "laenge", "lengte")) for word in words) else None


def _need_no_parsing(latitudes: Floats, longitudes: Floats, unit: str | None) -> bool:
    return unit in ANGLES_DEG or (unit is None and np.abs([latitudes, longitudes]).max() <= 360)


def _factor(places: Places, role: str) -> float:
    unit = places.unit_of(role, "angle", _UNITS)
    if unit is None and role in _AXES:  # It is often stated for one of the two only.
        unit = places.unit_of(_AXES[role == "latitude"], "angle", _UNITS)
    factor = ANGLES_DEG.get(unit or "deg", 1.0)
    if factor != 1 and "angle" not in places.keys.units:
        places.notes.append(f"{places.path}: angles are converted from {unit}, as the file says.")
    return factor


def _join_parts(places: Places, axis: str, at: int) -> None:
    """Put degrees, minutes, seconds and the letter from their own columns into one text."""
    cells = places.cells
    parts = [cells[role] for role in (f"{axis}_minutes", f"{axis}_seconds") if role in cells]
    if parts:
        for entry, minutes in enumerate(parts[0]):
            if not minutes.strip():
                raise places.error(entry, f"{axis}_minutes", "")
        rows = zip(cells[axis], *parts, strict=True)
        cells[axis] = [" ".join(map(_without_exponent, row)) for row in rows]
    sides = cells.get(f"{axis}_side") or [
        both.strip()[-1:] if at else both.strip()[:1] for both in cells.get("both_sides", ())
    ]
    if sides:
        cells[axis] = list(map(" ".join, zip(cells[axis], sides, strict=True)))


def _without_exponent(text: str) -> str:
    if re.fullmatch(r"(?i) *[-+]?\d+(\.\d+)?e[-+]?\d+ *", text):
        return f"{float(text):f}"
    return text


def _by_header(places: Places, axis: str, degrees: Floats) -> Floats:
    """`Longitude (°W)` counts westwards, except where a value has a letter of its own."""
    said = {SIDES.get(word) for word in places.words(axis)}
    if axis == "longitude" and "o" in places.words(axis):
        if not (meant := _meaning_of_o(places)):
            raise InputError(
                f"{places.path}: the O of {quoted(places.names[axis][0])} is east in German and "
                "west in French. Use E or W."
            )
        said.add(meant)
    forwards, backwards = ("N", "S") if axis == "latitude" else ("E", "W")
    if backwards not in said or forwards in said:
        return degrees
    name = quoted(f"{places.names[axis][0]} {places.units[axis]}".strip())
    bare = np.array([not _side(cell) for cell in places.cells[axis]])
    side = "south" if backwards == "S" else "west"
    if (degrees[bare] < 0).all():
        if bare.any():
            places.notes.append(f"{places.path}: the minus signs in {name} are read as {side} too.")
        return degrees
    places.notes.append(f"{places.path}: {name} is read as degrees {side}, as its name says.")
    return np.where(bare, -degrees, degrees)


def _side(text: str) -> str:
    """The hemisphere that a text states, if it states one."""
    try:
        return parse_angle(text)[1]
    except ValueError:
        return ""


def from_pairs(
    places: Places, pairs: Mapping[int, tuple[str, str]], roles: tuple[str, str], scale: bool = True
) -> Floats:
    """Longitude and latitude, from the texts of latitude and longitude of these entries.

    Hemisphere letters say which angle is which, whatever column it stands in.
    """
    xy, swapped = np.empty((len(pairs), 2)), []
    for row, (entry, texts) in enumerate(_unpacked(places, pairs, roles[0]).items()):
        parsed = []
        for role, text in zip(roles, texts, strict=True):
            try:
                parsed.append(parse_angle(text))
            except ValueError as problem:
                raise places.error(entry, role, str(problem)) from None
        (y, y_side), (x, x_side) = parsed
        if y_side in ("E", "W") and x_side in ("N", "S"):
            x, y = y, x
            swapped.append(entry)
        elif y_side in ("E", "W") or x_side in ("N", "S"):
            raise InputError(
                f"{places.locate(entry)}: the hemisphere letters do not fit. "
                "A latitude takes N or S, and a longitude E or W."
            )
        xy[row] = x, y
    if swapped:
        places.notes.append(
            f"{places.locate(swapped[0])}: latitude and longitude are read as swapped, as their "
            f"letters say ({len(swapped):,} rows in all)."
        )
    return xy.clip(-1e100, 1e100) * _factor(places, roles[0]) if scale else xy


def _unpacked(
    places: Places, pairs: Mapping[int, tuple[str, str]], role: str
) -> Mapping[int, tuple[str, str]]:
    """4630.072 as 46 30.072, and 463004.3 as 46 30 04.3, if every row is written so.

    A spreadsheet drops leading zeros, so it takes both angles of a place to tell the form.
    """
    unit = places.unit_of(role, "angle", _UNITS)
    if unit is not None and unit not in PACKED:
        return pairs
    spaced, forms = {}, set()
    for entry, texts in pairs.items():
        if unit == "mmss":  # A surveyor's 46.3004 is 46° 30′ 04″.
            texts = _point_moved(texts[0]), _point_moved(texts[1])
        north, east = (_UNBROKEN.fullmatch(tidy(text)) for text in texts)
        if not (north and east):
            if unit:
                raise places.error(entry, role, f"or its other half is not written as {unit}")
            return pairs
        parts = PACKED[unit] if unit else _parts(north, east)
        if not parts:
            return pairs
        forms.add("ddmmss" if parts == 3 else "ddmm")
        spaced[entry] = _spaced(north, parts), _spaced(east, parts)
    if unit is None:
        form = max(forms)
        meaning = "degrees, minutes and seconds" if form == "ddmmss" else "degrees and minutes"
        places.guess(f"angles are read as {meaning} with no gaps", f"units: {{angle: {form}}}")
    return spaced


def _point_moved(text: str) -> str:
    def move(found: re.Match[str]) -> str:
        digits = found[1].ljust(5, "0")
        return f"{digits[:4]}.{digits[4:]}"

    return re.sub(r"[.,](\d*)", move, text if re.search("[.,]", text) else f"{text}.")


def _parts(north: re.Match[str], east: re.Match[str]) -> int:
    if re.search("[EW]", north[0]):
        north, east = east, north
    lettered = bool(re.search("[NS]", north[0])) or "0" in (north[2][0], east[2][0])
    if len(north[2]) > 6:
        return 0
    if len(north[2]) > 4 or len(east[2]) > 5:
        return 3 if lettered else 0  # Bare, they could be metres on a national grid.
    fits = all(int(each[2][-2:]) < 60 for each in (north, east)) and int(north[2]) <= 9000
    wide = len(north[2]) == 4 or len(east[2]) > 3 or int(north[2]) > 180
    return 2 if wide and (lettered or (fits and bool(north[3]))) else 0


def _spaced(angle: re.Match[str], parts: int) -> str:
    digits = angle[2].zfill(2 * parts - 1)
    groups = [digits[:-2], digits[-2:]] if parts == 2 else [digits[:-4], digits[-4:-2], digits[-2:]]
    return f"{angle[1]}{' '.join(groups)}{angle[3] or ''}{angle[4]}"
