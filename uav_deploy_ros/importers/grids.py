"""Places on a map grid: MGRS, UTM, and the projection that a column names."""

import re
import warnings
from dataclasses import dataclass
from functools import lru_cache

from pyproj import CRS
from pyproj.exceptions import ProjError

from uav_deploy_ros.importers.tables.entries import Places
from uav_deploy_ros.model.arrays import Floats

_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_MGRS = re.compile(rf"((?:\d\d?[{_BANDS}]|[ABYZ])[A-HJ-NP-Z]{{2}})((?:\d\d){{1,5}})")
_METRES = r"(\d{5,8}(?:\.\d+)?) ?M? ?"
_UTM = re.compile(
    rf"(?:UTM ?)?(?:ZONE ?)?(\d\d? ?(?:NORTH|SOUTH|[{_BANDS}]))[ ,;/]*"
    rf"(?:E:? ?)?{_METRES}E?[ ,;/]+(?:N:? ?)?{_METRES}N?"
)
_BAND_M = 8 * 110_900
_BAND_SLACK_M = 60_000


@dataclass(frozen=True, slots=True)
class GridPlace:
    x: float
    y: float
    system: str | None


def parse_reference(text: str, doubts: dict[str, str]) -> GridPlace | None:
    """An MGRS or UTM reference, if that is what the text is. `doubts` gains guesses and keys."""
    text = re.sub(
        r"^(.{12,40}?)[ ,;]+(\d\d?[A-Z])$", r"\2 \1", text.upper()
    )  # The zone may be last.
    if utm := _UTM.fullmatch(text):
        return GridPlace(float(utm[2]), float(utm[3]), _utm(utm[1], float(utm[3]), doubts))
    square = _MGRS.fullmatch(text.replace(" ", ""))
    if not square:
        return None
    digits = len(square[2]) // 2
    if len({len(group) for group in re.findall(r"\d+", text[3:])}) > 1:
        raise ValueError("has more digits one way than the other. Correct it")
    import mgrs

    # A short reference names a square by its corner, and the place is best taken as its middle.
    east, north = (f"{half}5000"[:5] for half in (square[2][:digits], square[2][digits:]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # It only warns of a square outside its band.
            latitude, longitude = mgrs.MGRS().toLatLon(f"{square[1]}{east}{north}")
    except (mgrs.core.MGRSError, RuntimeWarning):
        raise ValueError("is no place on the MGRS grid. Check its letters") from None
    return GridPlace(longitude, latitude, "EPSG:4326")


def _utm(zone: str, northing_m: float, doubts: dict[str, str]) -> str:
    found = re.fullmatch(rf"(\d\d?)(?:\.0)? ?(NORTH|SOUTH|[{_BANDS}])", zone.strip().upper())
    if not found or not 1 <= int(found[1]) <= 60:
        raise ValueError("does not settle the projected zone. Write it like 55H or 55 south")
    side = found[2]
    south = side == "SOUTH" or side < "N"
    if len(side) == 1 and side != "N":
        bottom_m = (_BANDS.index(side) - _BANDS.index("N")) * _BAND_M + 1e7 * south
        height_m = _BAND_M * (1.5 if side == "X" else 1)
        fits = -_BAND_SLACK_M < northing_m - bottom_m < height_m + _BAND_SLACK_M
        if side == "S":  # The south to some programs, and a band north of the equator to others.
            south = not fits
            if fits:
                doubts["the zone's S is read as the band from 32° to 40° north"] = (
                    f"crs: EPSG:{32600 + int(found[1])}"
                )
        elif not fits:
            raise ValueError(f"has a northing outside the band {side}. Correct it")
    return f"EPSG:{(32700 if south else 32600) + int(found[1])}"


def zone_systems(places: Places, northings_m: Floats) -> list[str | None]:
    """Each row's projection, from its UTM zone."""
    zones, sides = places.cells["utm_zone"], places.cells.get("utm_side")
    if sides:
        bands = places.words("utm_side")[-1] in ("band", "letter")
        spelt = {} if bands else {"S": "south", "N": "north"}
        zones[:] = (
            zone if zone.strip()[-1:].isalpha() else f"{zone} {spelt.get(side.strip(), side)}"
            for zone, side in zip(zones, sides, strict=True)
        )
    doubts: dict[str, str] = {}
    northings = iter(northings_m.tolist())
    systems = places.parse("utm_zone", lambda zone: _utm(zone, next(northings), doubts))
    for what, keys in doubts.items():
        places.guess(what, keys)
    return list(systems)


def row_systems(places: Places) -> list[str | None]:
    """Each row's coordinate system, as the mission or a column names it."""
    if places.keys.crs or "crs" not in places.cells:
        return [places.keys.crs] * len(places.lines)
    return list(places.parse("crs", _epsg))


def _epsg(text: str) -> str:
    if code := re.fullmatch(r"(?:EPSG ?:* ?)?(\d{4,6})(\.0)?", text.strip().upper()):
        return f"EPSG:{code[1]}"
    if re.fullmatch(r"WGS ?84", text.strip().upper()):
        return "EPSG:4326"
    raise ValueError("is not an EPSG code. Write it like 32755")


@lru_cache(maxsize=256)
def is_projected(system: str | None) -> bool:
    try:
        return system is not None and CRS.from_user_input(system).is_projected
    except ProjError:
        return False
